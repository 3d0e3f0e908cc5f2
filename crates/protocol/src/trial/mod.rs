//! A trial of `hub`, in three steps that know nothing of each other: a [`HubPlan`] deals the rows
//! out, any driver runs the hub and its callers on the batches, and the [`Deal`] completes the record.

mod deal;
mod instants;
mod plan;

pub use deal::Deal;
pub use instants::{Instant, Instants};
pub use plan::{HubOptions, HubPlan};

//! How a role meets the outside: queues, with one view for the role and one for its driver.
//!
//! Each role is written as straight-line `async` code, which the compiler turns into a state
//! machine. There is no runtime: a role pauses only in [`Links`], and [`crate::Agent`] resumes it.

mod handle;
mod links;
mod queues;

pub use handle::Handle;
pub(crate) use links::{Due, Links, Received, due};
pub(crate) use queues::{LinkTerms, Sequencing};
pub use queues::{Outbox, Snapshot};

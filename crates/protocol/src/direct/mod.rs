//! The `direct` protocol: each agent's whole share of the optimum, summed once under masks that
//! cancel (secure aggregation after Bonawitz et al., CCS 2017, without its dropout recovery).

mod check;
mod coordinator;
mod division;
mod inquiry;
mod keys;
mod member;
mod options;
mod part;
mod plan;
mod sum;
mod terms;

pub use coordinator::{Coordinator, Muster};
pub use inquiry::{Inquiry, Scope};
pub(crate) use member::Member;
pub use options::DirectOptions;
pub use plan::DirectPlan;
pub use sum::WORDS_IN_A_MESSAGE;
pub use terms::{DirectTerms, Rules};

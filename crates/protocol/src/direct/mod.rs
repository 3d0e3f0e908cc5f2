//! The `direct` protocol: each agent's whole share of the optimum, summed once under masks that
//! cancel (secure aggregation after Bonawitz et al., CCS 2017, without its dropout recovery).

mod check;
mod checked_network;
mod coordinator;
mod keys;
mod member;
mod options;
mod part;
mod partition;
mod plan;
mod sequence;
mod sum;
mod terms;

pub use coordinator::{Coordinator, ValidCensus};
pub(crate) use member::Member;
pub use options::DirectOptions;
pub use plan::DirectPlan;
pub use sequence::{Carrier, Conclusion, Frozen, coordinate};
pub use sum::WORDS_IN_A_MESSAGE;
pub use terms::{DirectTerms, Rules};

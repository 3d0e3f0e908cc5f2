//! The planner and the agents' state machines of blindfix, free of I/O.
//!
//! A [`Plan`] is made from public data and gives each agent a [`Brief`]. An [`Agent`] joins that
//! brief with its private measurements; from then on it takes messages in and hands messages out.
//! Whoever drives it supplies the transport, the randomness and the keys.
//! `docs/protocol.md` has the mathematics.

// Each group of modules imports only from the groups above it.

// The vocabulary of every protocol.
mod census;
mod credentials;
mod digest;
mod estimate;
mod fault;
mod measurements;
mod message;
mod order;
mod plan_input;
mod refusal;
mod reveal;
mod schedule;
mod traffic;

// How a role talks to its neighbours and its driver, and what `sealed` and `paper` share.
mod exchange;
mod iterative;

// One folder for each protocol.
mod direct;
pub mod hub;
mod paper;
mod sealed;

// What a trial of `hub` does around its runs.
mod trial;

// One arm for each protocol.
mod agent;
mod brief;
mod choices;
mod epoch;
mod options;
mod outcome;
mod plan;

pub use agent::{Agent, Equipment};
pub use blindfix_paillier::{Integer, KeySize};
pub use brief::Brief;
pub use census::{Attendance, Census, Exclusion, Holders, Holdings, LeftOut, SignedKey};
pub use choices::{Choices, Mode, Planned, Task, TrialPlan};
pub use credentials::{Credentials, Signature};
pub use digest::Digest;
pub use direct::{
    Carrier, Conclusion, Coordinator, DirectOptions, DirectPlan, DirectTerms, Frozen, Rules,
    ValidCensus, WORDS_IN_A_MESSAGE, coordinate,
};
pub use epoch::Epoch;
pub use estimate::Estimate;
pub use exchange::{Handle, Outbox, Snapshot};
pub use fault::Fault;
pub use iterative::{
    KeySource, Linear, Neighbour, NotInvertible, Place, Relation, Residues, Scheme,
};
pub use measurements::{Limits, MeasurementSource};
pub use message::{Body, Endorsement, Kind, Label, Message, OfferedKey, OfferedReading};
pub use options::{Method, Options, Protocol};
pub use order::{Answer, Check, Freeze, Learned, Order, Pass, Residual};
pub use outcome::Outcome;
pub use paper::{Growth, PaperOptions, PaperPlan, PaperTerms, ResetWeight};
pub use plan::{PLANNER_VERSION, Plan, ProtocolPlan};
pub use refusal::{Refusal, check_tolerance};
pub use reveal::Reveal;
pub use schedule::{Phase, Schedule, Sequence};
pub use sealed::{LeaderRow, SealedOptions, SealedPlan, SealedTerms};
pub use traffic::Traffic;
pub use trial::{Deal, HubOptions, HubPlan, Instant, Instants};

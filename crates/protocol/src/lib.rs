//! The planner and the agents' state machines of blindfix, free of I/O.
//!
//! A [`Plan`] is made from public data and gives each agent a [`Brief`]. An [`Agent`] joins that
//! brief with its private measurements; from then on it takes messages in and hands messages out.
//! Whoever drives it supplies the transport, the randomness and the leader's key.
//! `docs/protocol.md` has the mathematics.

mod agent;
mod arithmetic;
mod brief;
mod fault;
mod handle;
mod mail;
mod message;
mod options;
mod paper;
mod plan;
mod port;
mod readings;
mod schedule;
mod sealed;
mod session;
mod step;

pub use agent::{Agent, Estimate, Outbox, Snapshot};
pub use arithmetic::{Linear, NotInvertible, Residues, Scheme};
pub use blindfix_paillier::{Integer, KeySize};
pub use brief::{Brief, Growth, LeaderRow, Neighbour, PaperTerms, Relation, SealedTerms, Terms};
pub use fault::Fault;
pub use handle::Handle;
pub use message::{Kind, Label, Message, Payload};
pub use options::{Method, Options, PaperOptions, Protocol, ResetWeight, Reveal, SealedOptions};
pub use plan::{Details, PaperPlan, Plan, Refusal, SealedPlan, Traffic};
pub use schedule::{Phase, Schedule, Sequence};
pub use session::KeySource;

//! `hub`: each agent moves itself by a secret pad, the hub adjusts the moved network like any other,
//! and each agent takes its pad off the answer.
//!
//! A [`Caller`] is one agent's side and a [`Hub`] the other. Neither touches a socket or a clock:
//! their drivers carry [`ToHub`] and [`FromHub`] in order over one connection, and say what time it is.

mod adjust;
mod areas;
mod caller;
mod directory;
mod keys;
mod message;
mod punctuality;
mod record;
mod series;
mod server;
mod terms;
#[cfg(test)]
mod tests;
mod timeline;
mod trial;

pub use areas::{
    Area, AreaAnswer, AreaResult, AreaSubmission, AreasRecord, AreasTrial, FromOthers,
    MAX_SHARED_COORDINATES, MAX_WEIGHTS, PointTest, SharedPointTest, SharedPoints, Tie, TrialArea,
};
pub use caller::{Caller, CallerOutput, CallerSetup, OwnResult, SentAccuracy};
pub use message::{
    Confirmation, FromHub, KeyId, KeyNews, MAX_NEIGHBOURS, MovedAnchor, MovedEstimate,
    MovedReading, OwnChecks, OwnTest, Reply, Submission, ToHub, Uncounted,
};
pub use record::{AgentOutcome, EpochRecord};
pub use server::{Hub, HubOutput};
pub use terms::{HubTerms, Nanos, Now, Period, Roster, SECOND};
pub use timeline::{Batch, OwnAnchor, Sighting, TimedReading, Timeline};
pub use trial::Trial;

//! What an epoch or a run leaves with the hub's operator.

use blindfix_network::{Covariance, Design, Fit};

use super::areas::AreasRecord;
use super::message::Uncounted;
use super::terms::Nanos;
use crate::estimate::Estimate;

/// One epoch or run, whether or not it gave estimates. `Debug` leaves out the values.
#[derive(Clone, Debug, Default)]
pub struct EpochRecord {
    /// The epoch or run.
    pub number: u64,
    /// Every agent of the roster, in its order.
    pub agents: Vec<(String, AgentOutcome)>,
    /// The agents that got an estimate, with the readings and anchors that were adjusted.
    pub design: Option<Design>,
    /// The checks of those. Subjects are numbered as in `design`.
    pub fit: Option<Fit>,
    /// The readings that did not count, as who measured whom.
    pub uncounted: Vec<(String, String, Uncounted)>,
    /// The agents whose clocks are off, and how far ahead of the hub's.
    pub clocks: Vec<(String, Nanos)>,
    /// Why nobody got an estimate, if that has one cause.
    pub failure: Option<String>,
    /// How long after it was due, or was asked for, it closed.
    pub delay: Nanos,
    /// How many epochs just before it the hub passed over.
    pub skipped: u64,
    /// On a graph of areas, in the place of `design`, `fit` and `uncounted`.
    pub areas: Option<AreasRecord>,
}

/// What became of one agent.
#[derive(Clone, Debug, PartialEq)]
pub enum AgentOutcome {
    /// It has its estimate, and its owner hands that over.
    Exported(Estimate),
    /// It has its estimate, which is this accurate, and keeps it.
    Kept(Covariance),
    /// It is an area, and has what it needs to finish its estimates.
    Answered,
    /// It sent in time but has no estimate, for this reason.
    LeftOut(String),
    /// It is connected, but nothing came from it in time.
    Late,
    /// It is not connected.
    Absent,
}

impl AgentOutcome {
    /// Why it has no estimate, if it has none.
    pub fn why_not(&self) -> Option<&str> {
        match self {
            Self::Exported(_) | Self::Kept(_) | Self::Answered => None,
            Self::LeftOut(why) => Some(why),
            Self::Late => Some("it did not send in time"),
            Self::Absent => Some("it is not connected to the hub"),
        }
    }
}

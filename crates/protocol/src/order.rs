//! What a launcher asks of an agent, and what the agent answers when it has done it.

use std::fmt;

use crate::estimate::Estimate;
use crate::schedule::Phase;

/// One piece of a run, which all agents are told to do at about the same time.
#[derive(Clone, Debug)]
pub enum Order {
    /// A phase of `sealed` or `paper`.
    Phase(Phase),
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Phase(phase) => write!(f, "the phase {phase:?}"),
        }
    }
}

/// How an agent finished an [`Order`].
#[derive(Clone, Debug)]
pub enum Answer {
    /// It has nothing to tell.
    Done,
    /// It has learned its estimate.
    Estimate(Estimate),
}

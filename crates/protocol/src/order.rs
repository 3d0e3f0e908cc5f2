//! What a launcher asks of an agent, and what the agent answers when it has done it.

use std::fmt;
use std::sync::Arc;

use blindfix_network::{Statistics, Test, Vector};

use crate::census::{Census, Exclusion, Holdings, SignedKey};
use crate::estimate::Estimate;
use crate::fault::Fault;
use crate::schedule::Phase;

/// One piece of a run, which all agents are told to do at about the same time.
#[derive(Clone, Debug)]
pub enum Order {
    /// A phase of `sealed` or `paper`.
    Phase(Phase),
    /// Under `direct`: take the readings as they are now, and say which there are.
    Freeze(Freeze),
    /// Under `direct`: sum the shares of those readings.
    Pass(Pass),
}

/// The start of a single run, or of an epoch.
#[derive(Clone, Copy, Debug)]
pub struct Freeze {
    /// The epoch's number, in tracking.
    pub epoch: Option<u64>,
    /// Whether the launcher lacks the agent's one-time key.
    pub send_key: bool,
}

/// One masked sum.
#[derive(Clone, Debug)]
pub struct Pass {
    /// An agent accepts only rising numbers, so that no mask serves twice.
    pub number: u32,
    /// Whether it serves only to look for blunders, so that its estimates go to no one.
    pub provisional: bool,
    /// The same for every agent.
    pub census: Arc<Census>,
    /// The keys of partners, by their numbers in the graph, that the agent does not yet have.
    pub keys: Vec<(usize, SignedKey)>,
}

impl fmt::Display for Order {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Phase(phase) => write!(f, "the phase {phase:?}"),
            Self::Freeze(_) => f.write_str("a census"),
            Self::Pass(pass) => write!(f, "pass {}", pass.number),
        }
    }
}

/// How an agent finished an [`Order`].
#[derive(Clone, Debug)]
pub enum Answer {
    /// It has nothing to tell.
    Done,
    /// It has learned its estimate.
    Estimated(Learned),
    /// It has done a provisional pass, and discloses this of its check.
    Checked(Statistics),
    /// It has frozen its readings, for this epoch if there is one.
    Holdings(Option<u64>, Holdings),
    /// The census gives it no estimate.
    LeftOut(Exclusion),
    /// It could not do this order, but is ready for the next.
    Failed(Fault),
    /// The next order came while it was still waiting for its neighbours.
    GivenUp,
}

impl Answer {
    /// What the launcher is told of a check.
    pub fn disclosed(&self) -> Option<&Statistics> {
        match self {
            Self::Checked(statistics) => Some(statistics),
            Self::Estimated(result) => Some(&result.check.as_ref()?.statistics),
            _ => None,
        }
    }
}

/// What an agent has learned, for its owner.
#[derive(Clone, Debug)]
pub struct Learned {
    /// Its estimate.
    pub estimate: Estimate,
    /// The agents of its graph that the census gave no estimate.
    pub left_out: Vec<String>,
    /// How the readings fit, if they were checked.
    pub check: Option<Check>,
}

/// One agent's result of the private check.
#[derive(Clone, Debug)]
pub struct Check {
    /// For the launcher: the sums of the agent's part, and its own suspects by the graph's numbers.
    pub statistics: Statistics,
    /// For the owner alone.
    pub residuals: Vec<Residual>,
}

/// How one of an agent's own readings, or its uncertain anchor, fits the estimates.
#[derive(Clone, Debug)]
pub struct Residual {
    /// The edge's first end, or the anchor.
    pub from: String,
    /// Its second end, or the anchor again.
    pub to: String,
    /// What the estimates give, less what was read.
    pub residual: Vector,
    /// What that says of the reading.
    pub test: Test,
    /// Whether it was named to the launcher.
    pub suspect: bool,
}

impl From<Estimate> for Answer {
    fn from(estimate: Estimate) -> Self {
        Self::Estimated(Learned {
            estimate,
            left_out: Vec::new(),
            check: None,
        })
    }
}

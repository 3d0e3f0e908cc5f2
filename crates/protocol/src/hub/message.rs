//! What travels between an agent and the hub. Names come as text, since rosters need not agree.

use blindfix_network::{AnchorAccuracy, Covariance, Words};

use super::areas::{AreaAnswer, AreaSubmission};
use super::terms::Nanos;
use crate::census::SignedKey;
use crate::estimate::Estimate;

/// The most agents that one agent may measure, see or list at a time.
pub const MAX_NEIGHBOURS: usize = 10_000;

/// The first bytes of a one-time key, which tell it from the same agent's other keys.
pub type KeyId = [u8; 8];

/// From an agent to the hub. `Debug` leaves out the words and an exported estimate.
#[derive(Clone, PartialEq)]
pub enum ToHub {
    /// First on each connection, and again with each new key.
    Hello {
        /// The digest of the agent's terms.
        terms: [u8; 32],
        /// Its one-time key.
        key: SignedKey,
    },
    /// Asks for these agents' keys, now and whenever they change. Each gets a [`KeyNews`].
    Want(Vec<String>),
    /// The one message up of an epoch or a run.
    Submission(Submission),
    /// The agent cannot take part in this run, for a reason that only its owner's log gives.
    Decline(u64),
    /// Follows each reply with an estimate, if the submission said that the owner exports.
    Export {
        /// The epoch or run.
        number: u64,
        /// `None` if the agent refused the result.
        value: Option<Vec<f64>>,
    },
    /// An area's one message up of a run.
    Area(AreaSubmission),
    /// Follows each [`AreaAnswer`], if the area's owner exports.
    AreaExport {
        /// The run.
        number: u64,
        /// Its estimates, inner ones included; none if it could not finish.
        points: Vec<(String, Estimate)>,
    },
}

impl std::fmt::Debug for ToHub {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Hello { .. } => write!(f, "Hello"),
            Self::Want(names) => write!(f, "Want({names:?})"),
            Self::Submission(submission) => submission.fmt(f),
            Self::Decline(number) => write!(f, "Decline({number})"),
            Self::Area(submission) => submission.fmt(f),
            Self::Export { number, .. } | Self::AreaExport { number, .. } => {
                write!(f, "Export({number})")
            }
        }
    }
}

/// An agent's words for one epoch or run, all moved by its pad p. S(a, b) is the stream from a to b.
#[derive(Clone, Debug, PartialEq)]
pub struct Submission {
    /// The epoch or run.
    pub number: u64,
    /// The sender's own key.
    pub key: KeyId,
    /// The sender's wall clock, so that the hub can tell it if that is off.
    pub clock: Nanos,
    /// Whether its owner hands the estimate to the hub's operator.
    pub exports: bool,
    /// By rising name.
    pub confirmations: Vec<Confirmation>,
    /// By rising name.
    pub readings: Vec<MovedReading>,
    /// If it gives a value of its own.
    pub anchor: Option<MovedAnchor>,
}

/// Lets one neighbour's reading of the sender count.
#[derive(Clone, Debug, PartialEq)]
pub struct Confirmation {
    /// Who is confirmed.
    pub neighbour: String,
    /// Which of its keys the stream comes from.
    pub key: KeyId,
    /// `p + S(sender, neighbour)`.
    pub words: Words,
}

/// A reading, which means nothing without its neighbour's confirmation.
#[derive(Clone, Debug, PartialEq)]
pub struct MovedReading {
    /// Who was measured.
    pub neighbour: String,
    /// Which of its keys the stream comes from.
    pub key: KeyId,
    /// `(x_neighbour - x_sender) - p - S(neighbour, sender)`.
    pub words: Words,
    /// The reading's accuracy.
    pub covariance: Covariance,
}

/// An anchor's value.
#[derive(Clone, Debug, PartialEq)]
pub struct MovedAnchor {
    /// `value + p` on the axes that it gives, and zero on the others.
    pub words: Words,
    /// Which those are, and how accurate.
    pub accuracy: AnchorAccuracy,
}

/// Zero on the axes that an anchor does not give, where a moved value would be the bare pad.
pub(super) fn on_given_axes(moved: Words, accuracy: &AnchorAccuracy) -> Words {
    Words(std::array::from_fn(|axis| {
        if accuracy.gives(axis) {
            moved.0[axis]
        } else {
            0
        }
    }))
}

/// From the hub to an agent.
#[derive(Clone, Debug, PartialEq)]
pub enum FromHub {
    /// Keys that the agent asked for, or their replacements.
    Keys(Vec<KeyNews>),
    /// Without a period: asks for the readings that the agent holds.
    Request {
        /// The run, which must rise on each connection.
        number: u64,
        /// The keys that have changed since the agent was last told.
        keys: Vec<KeyNews>,
    },
    /// The one message down of an epoch or a run.
    Reply(Reply),
    /// The same for an area, unless the run gives it nothing.
    AreaAnswer {
        /// The run.
        number: u64,
        /// What the others say of its shared points.
        answer: AreaAnswer,
    },
}

/// Another agent's key.
#[derive(Clone, Debug, PartialEq)]
pub struct KeyNews {
    /// Whose it is.
    pub agent: String,
    /// Or why the hub has none.
    pub key: Result<SignedKey, String>,
}

/// What became of one submission.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    /// The epoch or run.
    pub number: u64,
    /// Or why there is none.
    pub estimate: Result<MovedEstimate, String>,
    /// The agent's readings that did not count.
    pub uncounted: Vec<(String, Uncounted)>,
    /// Who measured the agent, and whether the agent had confirmed them.
    pub measured_by: Vec<(String, bool)>,
}

impl Reply {
    pub(super) fn without_estimate(number: u64, why: impl Into<String>) -> Self {
        Self {
            number,
            estimate: Err(why.into()),
            uncounted: Vec::new(),
            measured_by: Vec::new(),
        }
    }
}

/// An estimate that still carries its agent's pad.
#[derive(Clone, Debug, PartialEq)]
pub struct MovedEstimate {
    /// `estimate + p`.
    pub words: Words,
    /// The estimate's accuracy.
    pub covariance: Covariance,
    /// How well the readings agree.
    pub checks: OwnChecks,
}

/// The checks of the whole network, and the tests of one agent's own readings.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnChecks {
    /// Absent without degrees of freedom.
    pub variance_factor: Option<f64>,
    /// How many more numbers were measured than estimated.
    pub degrees_of_freedom: usize,
    /// Whether the variance factor is too high, or anyone's reading is a suspect.
    pub failed: bool,
    /// One for each of the agent's readings that counted or was rejected, and for its anchor.
    pub tests: Vec<OwnTest>,
}

/// The test of one reading or anchor. `Debug` leaves out the residual.
#[derive(Clone, PartialEq)]
pub struct OwnTest {
    /// Who was measured, or the agent itself for its anchor.
    pub neighbour: String,
    /// The estimate less the value; empty for a fixed anchor.
    pub residual: Vec<f64>,
    /// How far the sum of squares falls without it.
    pub statistic: f64,
    /// The degrees of freedom of that; 0 if nothing checks it.
    pub freedom: usize,
    /// Whether it looks wrong.
    pub suspect: bool,
}

impl std::fmt::Debug for OwnTest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_struct("OwnTest");
        shown
            .field("neighbour", &self.neighbour)
            .finish_non_exhaustive()
    }
}

/// Why a reading did not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Uncounted {
    /// The neighbour sent no word for this agent. The hub does not say whether it sent at all.
    NotConfirmed,
    /// One of the two had just made a new key.
    KeysDiffer,
    /// The checks singled it out as a blunder.
    Rejected,
    /// The agent had no good key of the neighbour's, and left the reading out.
    NoKey,
}

impl Uncounted {
    /// Completes "the reading of NAME did not count, because".
    pub fn reason(self) -> &'static str {
        match self {
            Self::NotConfirmed => {
                "that agent did not confirm it: it was absent, or has not measured, seen or listed this one"
            }
            Self::KeysDiffer => "one of the two had just made a new key",
            Self::Rejected => "it was rejected as a blunder",
            Self::NoKey => "this agent has no good key of that one",
        }
    }
}

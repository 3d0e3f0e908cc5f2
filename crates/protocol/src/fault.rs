//! Why an agent stops a run. No variant holds a private number: the text goes to the launcher.

use crate::message::{Kind, Label};

/// Why an agent refused or stopped a run.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[expect(missing_docs, reason = "each variant's message is its documentation")]
pub enum Fault {
    #[error("the plan is invalid: {0}")]
    InvalidBrief(&'static str),
    #[error("the launcher asked for {0} out of turn")]
    OutOfTurn(String),
    #[error("{0}")]
    NoMeasurements(String),
    #[error(
        "its reading of the edge to {neighbour:?} exceeds the bound of {bound}; check the reading, or raise the bound"
    )]
    ReadingOutOfBound { neighbour: String, bound: f64 },
    #[error("its anchor value exceeds the bound of {bound}; raise the bound")]
    AnchorOutOfBound { bound: f64 },
    #[error(
        "the graph makes it an anchor, but it has no anchor value; give it one, or correct the graph"
    )]
    AnchorMissing,
    #[error(
        "it has an anchor value, but the graph does not make it an anchor; correct one of them"
    )]
    AnchorUnexpected,
    #[error("its measurements have {found} axes, but the graph has {expected}")]
    WrongAxes { expected: usize, found: usize },
    #[error(
        "neither end has a reading of the edge between {agent:?} and {neighbour:?}; add one, or take the edge out of the graph"
    )]
    Unmeasured { agent: String, neighbour: String },
    #[error(
        "the two readings of the edge between {agent:?} and {neighbour:?} are more than 10 sigma apart; check their signs (value = x_to - x_from)"
    )]
    ReadingsDisagree { agent: String, neighbour: String },
    #[error(
        "it has pinned the graph and so needs the leader's signature on the key, which agent {agent:?} is too old to give or pass on; upgrade blindfix there"
    )]
    UnsignedKey { agent: String },
    #[error("neighbour {neighbour:?} sent {got} where {expected} was due")]
    Unexpected {
        neighbour: String,
        expected: Label,
        got: Label,
    },
    #[error("neighbour {neighbour:?} sent {got} after its last message")]
    Surplus { neighbour: String, got: Label },
    #[error("neighbour {neighbour:?} sent {kind} that {problem}")]
    Malformed {
        neighbour: String,
        kind: Kind,
        problem: &'static str,
    },
    #[error("neighbour {neighbour:?} ran ahead: more than {limit} of its messages are waiting")]
    RanAhead { neighbour: String, limit: usize },
    #[error(
        "a round could overflow the plaintext space; lower --k-iter or --scale, or raise --key-bits"
    )]
    Overflow,
    #[error(
        "the result is larger than any readings within the bound can explain, so a party has deviated from the protocol"
    )]
    Implausible,
    #[error(
        "a ciphertext of its own is not invertible, so the public key is not a true Paillier key"
    )]
    BadKey,
    #[error("its identity cannot sign; make a new one with `blindfix identity --force`")]
    CannotSign,
    #[error("the launcher's census {0}")]
    InvalidCensus(&'static str),
    #[error(
        "agent {agent:?} is absent, and the graph allows no absences; `blindfix graph --min-agents K` would"
    )]
    AgentAbsent { agent: String },
    #[error(
        "the graph makes agent {agent:?} an anchor, but it has no anchor value; give it one, or correct the graph"
    )]
    AnchorAbsent { agent: String },
    #[error("the one-time key of agent {agent:?} {problem}")]
    BadPartnerKey {
        agent: String,
        problem: &'static str,
    },
    #[error(
        "the masks do not cancel, so the agents were told different things or a message was damaged"
    )]
    MasksDoNotCancel,
    #[error("agent {agent:?} did not give a usable result of the check")]
    NoCheck { agent: String },
    #[error(transparent)]
    Network(#[from] blindfix_network::Error),
}

impl Fault {
    /// Whether it tells something of the agent's own estimate. Such a fault comes only at the end
    /// of a run, and is for no one who may not see that estimate.
    pub fn depends_on_the_estimate(&self) -> bool {
        matches!(self, Self::Implausible | Self::Overflow)
    }
}

/// Refuses a brief of which something does not hold.
pub(crate) fn require(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds {
        Ok(())
    } else {
        Err(Fault::InvalidBrief(otherwise))
    }
}

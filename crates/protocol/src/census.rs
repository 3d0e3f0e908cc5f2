//! Who takes part in one pass of `direct`, and who holds which reading. All of it is public.

use crate::credentials::Signature;

/// What the launcher has gathered from the agents, and sends to each of them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Census {
    /// For each agent of the graph.
    pub agents: Vec<Attendance>,
    /// For each edge of the graph.
    pub edges: Vec<Holders>,
}

/// Whether an agent takes part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attendance {
    /// It does not, and its edges leave the problem.
    Absent,
    /// It does, without an anchor value.
    Present,
    /// It does, and holds its anchor value.
    Anchored,
}

/// Which ends of an edge hold a reading of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Holders {
    /// The end that it is measured from.
    pub from: bool,
    /// The end that it is measured to.
    pub to: bool,
}

impl Census {
    /// One byte for each agent: 0 absent, 1 present, 2 anchored.
    pub fn agent_bytes(&self) -> Vec<u8> {
        self.agents.iter().map(|&agent| agent as u8).collect()
    }

    /// One byte for each edge: 1 if its first end holds a reading, plus 2 if its second does.
    pub fn edge_bytes(&self) -> Vec<u8> {
        let byte = |holders: &Holders| u8::from(holders.from) | u8::from(holders.to) << 1;
        self.edges.iter().map(byte).collect()
    }

    /// The census with those bytes, if they all mean something.
    pub fn from_bytes(agents: &[u8], edges: &[u8]) -> Option<Self> {
        let states = [
            Attendance::Absent,
            Attendance::Present,
            Attendance::Anchored,
        ];
        let holders = |&byte: &u8| {
            (byte < 4).then_some(Holders {
                from: byte & 1 > 0,
                to: byte & 2 > 0,
            })
        };
        Some(Self {
            agents: agents
                .iter()
                .map(|&byte| states.get(usize::from(byte)).copied())
                .collect::<Option<_>>()?,
            edges: edges.iter().map(holders).collect::<Option<_>>()?,
        })
    }
}

impl Holders {
    /// Whether the edge is measured at all.
    pub fn any(self) -> bool {
        self.from || self.to
    }

    /// Whether each end has a reading of its own.
    pub fn both(self) -> bool {
        self.from && self.to
    }

    /// Whether one end holds a reading: the first if `is_from`, and otherwise the second.
    pub(crate) fn at(self, is_from: bool) -> bool {
        if is_from { self.from } else { self.to }
    }
}

/// One agent's entries for a census.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holdings {
    /// For each neighbour, whether the agent holds a reading of the edge to it.
    pub readings: Vec<bool>,
    /// Whether it holds an anchor value.
    pub anchor: bool,
    /// Its key for this run, if it was asked for it.
    pub key: Option<SignedKey>,
}

/// A one-time X25519 public key, with its agent's word for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignedKey {
    /// The key.
    pub public: [u8; 32],
    /// By the agent's identity.
    pub signature: Signature,
}

/// Why an agent gets no estimate from a census.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Exclusion {
    /// It is not in the census.
    #[error("it did not take part")]
    Absent,
    /// No reading joins it to anyone.
    #[error("none of its edges was measured")]
    Alone,
    /// Its part is below the graph's `min_agents`.
    #[error(
        "readings join it to only {others} other agents, and the graph asks for {needed} together"
    )]
    TooFew {
        /// The other agents of its part.
        others: usize,
        /// The graph's `min_agents`.
        needed: u32,
    },
    /// Its part lacks an anchor on an axis that the graph anchors.
    #[error("no readings join it to an anchor on every anchored axis")]
    NoAnchor,
    /// An axis has no anchor, so only one part can have an origin.
    #[error("it is not in the largest part of the network, whose mean is the origin")]
    NotLargest,
}

/// An agent that a run did without. Under `direct` it is still in the plan's topology.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LeftOut {
    /// Its name.
    pub agent: String,
    /// The reason, as a clause that begins in lower case.
    pub why: String,
}

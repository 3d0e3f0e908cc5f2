//! One agent's place in an iteration: its edges, the tree and the schedule. All of it is public.

use blindfix_network::MAX_AXES;
use blindfix_paillier::{Integer, KeySize};

use crate::exchange::LinkTerms;
use crate::fault::{Fault, require};
use crate::refusal::is_positive;
use crate::schedule::Schedule;

/// What an agent needs to know of a `sealed` or `paper` run, apart from that protocol's terms.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    /// The agent's name.
    pub name: String,
    /// The leader's name.
    pub leader: String,
    /// How many agents take part (n).
    pub agents: u32,
    /// How many numbers make a state.
    pub axes: usize,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// The size of the leader's key.
    pub key_size: KeySize,
    /// Whether this agent is held at a known value.
    pub anchor: bool,
    /// Its neighbours. Messages are addressed by position in this list.
    pub neighbours: Vec<Neighbour>,
    /// Steps and rounds.
    pub schedule: Schedule,
    /// The standard deviation that the agent's estimate will have, if it learns one.
    pub std_dev: f64,
}

/// One edge, seen from one end.
#[derive(Clone, Debug, PartialEq)]
pub struct Neighbour {
    /// The agent at the other end.
    pub name: String,
    /// The accuracy of the edge's reading.
    pub sigma: f64,
    /// The edge's integer weight: W under `sealed`, and the rounded s·a under `paper`.
    pub weight: Integer,
    /// The edge's place in the tree.
    pub relation: Relation,
}

/// What a neighbour is to an agent in the breadth-first tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    /// It is one hop nearer the leader.
    Parent,
    /// It reaches the leader through this agent.
    Child {
        /// How many agents in its subtree, itself included, are not anchors.
        unknowns: u32,
    },
    /// The edge is not in the tree.
    Peer,
}

impl Place {
    /// The position of this agent's parent. The leader has none.
    pub fn parent(&self) -> Option<usize> {
        self.neighbours
            .iter()
            .position(|neighbour| neighbour.relation == Relation::Parent)
    }

    /// The same, for a role that only a follower has.
    pub(crate) fn follower_parent(&self) -> Result<usize, Fault> {
        self.parent()
            .ok_or(Fault::InvalidBrief("a follower has no parent"))
    }

    /// The weight of each of this agent's edges.
    pub(crate) fn weights(&self) -> impl Iterator<Item = &Integer> {
        self.neighbours.iter().map(|neighbour| &neighbour.weight)
    }

    pub(crate) fn links(&self) -> Vec<LinkTerms> {
        const IN_STEP: usize = 4;
        let link = |neighbour: &Neighbour| LinkTerms {
            neighbour: neighbour.name.clone(),
            backlog: match neighbour.relation {
                Relation::Peer => IN_STEP,
                // Tree edges also relay one message for each agent beyond them.
                Relation::Parent | Relation::Child { .. } => IN_STEP + self.agents as usize,
            },
        };
        self.neighbours.iter().map(link).collect()
    }

    /// Each child's position, with the unknowns in its subtree.
    pub(crate) fn children(&self) -> Vec<(usize, u32)> {
        let child = |(position, neighbour): (usize, &Neighbour)| match neighbour.relation {
            Relation::Child { unknowns } => Some((position, unknowns)),
            _ => None,
        };
        self.neighbours
            .iter()
            .enumerate()
            .filter_map(child)
            .collect()
    }

    /// Refuses a place that no planner would make, since a daemon's comes over the network.
    pub(crate) fn check(&self) -> Result<(), Fault> {
        let parents = self
            .neighbours
            .iter()
            .filter(|n| n.relation == Relation::Parent)
            .count();
        let children = self.children();
        let beyond: u64 = children
            .iter()
            .map(|&(_, unknowns)| u64::from(unknowns))
            .sum();
        let agents = self.agents as usize;
        require(
            (1..=MAX_AXES).contains(&self.axes),
            "it needs one to three axes",
        )?;
        require(
            is_positive(self.bound),
            "its bound is not a positive number",
        )?;
        require(agents <= 1 << 24, "it has too many agents")?;
        require(
            (1..agents).contains(&self.neighbours.len()),
            "its neighbours do not fit its agents",
        )?;
        require(
            parents <= 1 && beyond < u64::from(self.agents),
            "its tree is not a tree",
        )?;
        require(
            parents == 1 || children.len() == self.neighbours.len(),
            "a neighbour of the leader is not its child",
        )?;
        require(self.schedule.round_length >= 1, "its rounds are empty")?;
        require(
            self.neighbours
                .iter()
                .all(|n| is_positive(n.sigma) && self.fits(&n.weight)),
            "a sigma or a weight is out of range",
        )
    }

    pub(crate) fn fits(&self, number: &Integer) -> bool {
        number.bits() < self.key_size.bits()
    }
}

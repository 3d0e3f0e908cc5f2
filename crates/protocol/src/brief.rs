//! One agent's share of a plan. All of it is public.

use blindfix_network::MAX_AXES;
use blindfix_paillier::{Integer, KeySize};

use crate::fault::Fault;
use crate::options::{Protocol, Reveal};
use crate::plan::{GUARD_BITS, MOST_STEPS};
use crate::schedule::Schedule;

/// Everything that one agent needs to know about a run, apart from its own measurements.
#[derive(Clone, Debug, PartialEq)]
pub struct Brief {
    /// The agent's name.
    pub name: String,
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
    /// What depends on the protocol.
    pub terms: Terms,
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

/// The part of a [`Brief`] that depends on the protocol.
#[derive(Clone, Debug, PartialEq)]
pub enum Terms {
    /// For `sealed`.
    Sealed(SealedTerms),
    /// For `paper`.
    Paper(PaperTerms),
}

/// One agent's coefficients under `sealed`.
#[derive(Clone, Debug, PartialEq)]
pub struct SealedTerms {
    /// How strongly this agent answers its residual (g); zero for an anchor.
    pub gain: Integer,
    /// How much of its velocity it keeps (M).
    pub momentum: Integer,
    /// A step multiplies the scale by two to this power (B).
    pub shift: u32,
    /// Bits after the binary point of a reading (F).
    pub fraction: u32,
    /// How many of those bits are cut off before anyone reads a result.
    pub guard: u32,
    /// Whether any agent is an anchor. If none is, the estimates are mean-free.
    pub anchored: bool,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// The guaranteed distance from the least-squares solution.
    pub tolerance: f64,
    /// No readings within the bound give a larger estimate than this.
    pub largest_estimate: f64,
    /// For the leader's neighbours only, who follow its step on the pads.
    pub leader_row: Option<LeaderRow>,
}

/// The leader's coefficients, as one of its neighbours knows them.
#[derive(Clone, Debug, PartialEq)]
pub struct LeaderRow {
    /// The leader's gain.
    pub gain: Integer,
    /// The weight of each of the leader's edges.
    pub weights: Vec<Integer>,
    /// Which of those edges leads to this agent. The first leads to the deputy.
    pub position: usize,
}

/// One agent's coefficients under `paper`.
#[derive(Clone, Debug, PartialEq)]
pub struct PaperTerms {
    /// The scaling factor (s).
    pub scale: u64,
    /// The step size.
    pub alpha: f64,
    /// The rounded weight of the agent's own state.
    pub own_weight: Integer,
    /// The reset's weight (w).
    pub reset_weight: f64,
    /// The stopping rule's threshold.
    pub stop_below: Option<f64>,
    /// For the leader's overflow check.
    pub growth: Growth,
}

/// Public limits on how large the paper's integer states can become.
#[derive(Clone, Debug, PartialEq)]
pub struct Growth {
    /// A step multiplies the largest state by at most this: the norm of the rounded s·A.
    pub norm: Integer,
    /// No agent's rounded s²·b is larger.
    pub drive: Integer,
    /// After a reset, no state lies farther than this from the leader's copy.
    pub spread: Integer,
}

impl Growth {
    /// How many of `steps` steps keep every state below `limit`, from states up to `start`.
    pub(crate) fn safe_steps(
        &self,
        scale: u64,
        start: Integer,
        limit: &Integer,
        steps: u32,
    ) -> u32 {
        let scale = Integer::from(scale);
        let (mut state, mut drive) = (start, self.drive.clone());
        for taken in 0..steps {
            state = &(&self.norm * &state) + &drive;
            if state >= *limit {
                return taken;
            }
            drive = &drive * &scale;
        }
        steps
    }
}

impl Brief {
    /// The protocol that this brief is for.
    pub fn protocol(&self) -> Protocol {
        match self.terms {
            Terms::Sealed(_) => Protocol::Sealed,
            Terms::Paper(_) => Protocol::Paper,
        }
    }

    /// Who learns an estimate.
    pub fn reveal(&self) -> Reveal {
        match &self.terms {
            Terms::Sealed(terms) => terms.reveal,
            Terms::Paper(_) => Reveal::Leader,
        }
    }

    /// The position of this agent's parent. The leader has none.
    pub fn parent(&self) -> Option<usize> {
        self.neighbours
            .iter()
            .position(|neighbour| neighbour.relation == Relation::Parent)
    }

    /// The most messages that can be in flight from an honest neighbour, or to it.
    pub fn backlog(&self, neighbour: usize) -> usize {
        const IN_STEP: usize = 4;
        match self.neighbours[neighbour].relation {
            Relation::Peer => IN_STEP,
            // Tree edges also relay one message for each agent beyond them.
            Relation::Parent | Relation::Child { .. } => IN_STEP + self.agents as usize,
        }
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

    /// Refuses a brief that no planner would make, since a daemon's comes over the network.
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
        )?;
        match &self.terms {
            Terms::Sealed(terms) => self.check_sealed(terms),
            Terms::Paper(terms) => self.check_paper(terms),
        }
    }

    fn check_sealed(&self, terms: &SealedTerms) -> Result<(), Fault> {
        let round_bits = u64::from(self.schedule.round_length) * u64::from(terms.shift);
        require(
            round_bits + u64::from(terms.fraction) < u64::from(self.key_size.bits()),
            "a round does not fit the plaintext space",
        )?;
        require(
            terms.shift >= 1 && (GUARD_BITS..=terms.fraction).contains(&terms.guard),
            "its bit counts are out of range",
        )?;
        require(
            self.fits(&terms.gain) && self.fits(&terms.momentum),
            "a coefficient is too large",
        )?;
        require(
            terms.anchored || !self.anchor,
            "it has an anchor and yet is mean-free",
        )?;
        require(
            self.anchor == terms.gain.is_zero(),
            "only an anchor's gain is zero",
        )?;
        require(
            is_positive(terms.tolerance) && is_positive(terms.largest_estimate),
            "its tolerance is not a positive number",
        )?;
        let Some(row) = &terms.leader_row else {
            return Ok(());
        };
        require(
            self.parent().is_some()
                && row.position < row.weights.len()
                && row.weights.len() < self.agents as usize
                && row
                    .weights
                    .iter()
                    .chain([&row.gain])
                    .all(|number| self.fits(number)),
            "the leader's coefficients are out of range",
        )
    }

    fn check_paper(&self, terms: &PaperTerms) -> Result<(), Fault> {
        let growth = &terms.growth;
        require(self.schedule.steps <= MOST_STEPS, "it has too many steps")?;
        require(!self.anchor, "the paper's protocol has no anchors")?;
        require(
            terms.scale >= 1 && is_positive(terms.alpha),
            "its scale or step size is out of range",
        )?;
        require(
            u64::from(self.schedule.round_length) * u64::from(terms.scale.ilog2())
                < u64::from(self.key_size.bits()),
            "a round does not fit the plaintext space",
        )?;
        require(
            terms.reset_weight >= 0.0 && terms.reset_weight.is_finite(),
            "its reset weight is out of range",
        )?;
        require(
            [
                &terms.own_weight,
                &growth.norm,
                &growth.drive,
                &growth.spread,
            ]
            .into_iter()
            .all(|number| self.fits(number)),
            "a coefficient is too large",
        )
    }

    fn fits(&self, number: &Integer) -> bool {
        number.bits() < self.key_size.bits()
    }
}

pub(crate) fn is_positive(number: f64) -> bool {
    number > 0.0 && number.is_finite()
}

fn require(holds: bool, otherwise: &'static str) -> Result<(), Fault> {
    if holds {
        Ok(())
    } else {
        Err(Fault::InvalidBrief(otherwise))
    }
}

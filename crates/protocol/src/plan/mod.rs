//! The planner. It reads public data only: the topology, the sigmas, the anchors and the bound.

mod paper;
mod refusal;
mod sealed;
mod traffic;

use blindfix_network::limits::check_bound;
use blindfix_network::{Link, Topology, Tree};
use blindfix_paillier::KeySize;

use crate::brief::{Brief, Neighbour, Relation, Terms};
use crate::options::{Method, Options, Protocol, Reveal};
use crate::schedule::Schedule;

pub(crate) use paper::MOST_STEPS;
pub use paper::PaperPlan;
pub use refusal::Refusal;
pub use sealed::SealedPlan;
pub(crate) use sealed::{FINEST_RELATIVE_TOLERANCE, GUARD_BITS};
pub use traffic::Traffic;

/// What a run will do, cost and guarantee.
#[derive(Clone, Debug)]
pub struct Plan {
    topology: Topology,
    tree: Tree,
    bound: f64,
    key_size: KeySize,
    details: Details,
    /// For each agent, how many in its subtree are not anchors.
    unknowns: Vec<u32>,
}

/// The part of a [`Plan`] that depends on the protocol.
#[derive(Clone, Debug)]
pub enum Details {
    /// For `sealed`.
    Sealed(SealedPlan),
    /// For `paper`.
    Paper(PaperPlan),
}

impl Plan {
    /// Plans a run led by agent number `leader`, for readings and anchor values up to `bound`.
    pub fn new(
        topology: Topology,
        leader: usize,
        bound: f64,
        options: &Options,
    ) -> Result<Self, Refusal> {
        check_bound(bound)?;
        let tree = Tree::new(&topology, leader);
        let key_size = options.key_size;
        let details = match &options.method {
            Method::Sealed(options) => {
                Details::Sealed(SealedPlan::new(&topology, bound, key_size, options)?)
            }
            Method::Paper(options) => {
                Details::Paper(PaperPlan::new(&topology, &tree, bound, key_size, options)?)
            }
        };
        let mut unknowns = vec![0; topology.agents()];
        for &agent in tree.order().iter().rev() {
            let below: u32 = tree
                .children(agent)
                .iter()
                .map(|&child| unknowns[child])
                .sum();
            unknowns[agent] = below + u32::from(!topology.is_anchor(agent));
        }
        Ok(Self {
            topology,
            tree,
            bound,
            key_size,
            details,
            unknowns,
        })
    }

    /// The network.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The breadth-first tree, whose root is the leader.
    pub fn tree(&self) -> &Tree {
        &self.tree
    }

    /// The limit on the size of every reading and anchor value.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The size of the leader's key.
    pub fn key_size(&self) -> KeySize {
        self.key_size
    }

    /// What depends on the protocol.
    pub fn details(&self) -> &Details {
        &self.details
    }

    /// The protocol's name.
    pub fn protocol(&self) -> Protocol {
        match self.details {
            Details::Sealed(_) => Protocol::Sealed,
            Details::Paper(_) => Protocol::Paper,
        }
    }

    /// Steps and rounds. Only the paper's stopping rule can make a run shorter.
    pub fn schedule(&self) -> Schedule {
        match &self.details {
            Details::Sealed(plan) => plan.schedule,
            Details::Paper(plan) => plan.schedule,
        }
    }

    /// For each agent that learns an estimate, its standard deviation; zero for the others.
    pub fn standard_deviations(&self) -> Result<Vec<f64>, Refusal> {
        let agents = self.topology.agents();
        let revealed: Vec<usize> = match &self.details {
            Details::Sealed(plan) if plan.reveal == Reveal::All => (0..agents).collect(),
            _ => vec![self.tree.root()],
        };
        let mut all = vec![0.0; agents];
        for (&agent, deviation) in revealed
            .iter()
            .zip(self.topology.standard_deviations(&revealed)?)
        {
            all[agent] = deviation;
        }
        Ok(all)
    }

    /// What the user should know before this plan runs.
    pub fn warnings(&self) -> Vec<String> {
        match &self.details {
            Details::Sealed(plan) if plan.schedule.steps == 0 => {
                vec!["every agent is an anchor, so there is nothing to estimate".to_owned()]
            }
            Details::Sealed(_) => Vec::new(),
            Details::Paper(plan) => plan.lost_edges(&self.topology).into_iter().collect(),
        }
    }

    /// One agent's share. Its neighbours are in the order of [`Topology::links`].
    pub fn brief(&self, agent: usize) -> Brief {
        let topology = &self.topology;
        let (weights, terms) = match &self.details {
            Details::Sealed(plan) => (
                &plan.weights,
                Terms::Sealed(plan.terms(topology, &self.tree, agent)),
            ),
            Details::Paper(plan) => (&plan.weights, Terms::Paper(plan.terms(agent))),
        };
        let neighbour = |link: &Link| Neighbour {
            name: topology.name(link.agent).to_owned(),
            sigma: topology.edges()[link.edge].sigma,
            weight: weights[link.edge].clone(),
            relation: if self.tree.parent(agent) == Some(link.agent) {
                Relation::Parent
            } else if self.tree.parent(link.agent) == Some(agent) {
                Relation::Child {
                    unknowns: self.unknowns[link.agent],
                }
            } else {
                Relation::Peer
            },
        };
        Brief {
            name: topology.name(agent).to_owned(),
            agents: topology.agents() as u32,
            axes: topology.axes(),
            bound: self.bound,
            key_size: self.key_size,
            anchor: topology.is_anchor(agent),
            neighbours: topology.links(agent).iter().map(neighbour).collect(),
            schedule: self.schedule(),
            terms,
        }
    }
}

//! The planner. It reads public data only: the topology, the sigmas, the anchors and the bound.

use std::sync::Arc;

use blindfix_network::limits::check_bound;
use blindfix_network::{Topology, Tree};
use blindfix_paillier::KeySize;

use crate::brief::Brief;
use crate::direct::DirectPlan;
use crate::options::{Method, Options, Protocol};
use crate::paper::PaperPlan;
use crate::plan_input::PlanInput;
use crate::refusal::Refusal;
use crate::reveal::Reveal;
use crate::schedule::Schedule;
use crate::sealed::{SealedPlan, slowness};
use crate::traffic::Traffic;

/// Names the function from a graph and options to a plan, which a pinned daemon repeats bit for
/// bit. So planning uses no floating-point function whose result depends on the platform, and a
/// release that plans differently must raise this number and keep the earlier planners.
pub const PLANNER_VERSION: u32 = 1;

/// What a run will do, cost and guarantee.
#[derive(Clone, Debug)]
pub struct Plan {
    input: PlanInput,
    options: Options,
    protocol: ProtocolPlan,
}

/// The part of a [`Plan`] that depends on the protocol.
#[derive(Clone, Debug)]
pub enum ProtocolPlan {
    /// For `sealed`.
    Sealed(SealedPlan),
    /// For `paper`.
    Paper(PaperPlan),
    /// For `direct`.
    Direct(DirectPlan),
}

impl Plan {
    /// Plans a run led by agent number `leader`, for readings and anchor values up to `bound`.
    pub fn new(
        topology: impl Into<Arc<Topology>>,
        leader: usize,
        bound: f64,
        options: &Options,
    ) -> Result<Self, Refusal> {
        check_bound(bound)?;
        let topology = topology.into();
        let input = PlanInput {
            tree: Tree::new(&topology, leader),
            topology,
            bound,
            key_size: options.key_size,
        };
        let protocol = match &options.method {
            Method::Sealed(options) => ProtocolPlan::Sealed(SealedPlan::new(&input, options)?),
            Method::Paper(options) => ProtocolPlan::Paper(PaperPlan::new(&input, options)?),
            Method::Direct(options) => ProtocolPlan::Direct(DirectPlan::new(&input, options)?),
            Method::Hub(_) => return Err(Refusal::NeedsHubGraph),
        };
        Ok(Self {
            input,
            options: options.clone(),
            protocol,
        })
    }

    /// The network.
    pub fn topology(&self) -> &Topology {
        &self.input.topology
    }

    /// The breadth-first tree, whose root is the leader.
    pub fn tree(&self) -> &Tree {
        &self.input.tree
    }

    /// The limit on the size of every reading and anchor value.
    pub fn bound(&self) -> f64 {
        self.input.bound
    }

    /// The size of the leader's key.
    pub fn key_size(&self) -> KeySize {
        self.input.key_size
    }

    /// What it was made with.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// What depends on the protocol.
    pub fn for_protocol(&self) -> &ProtocolPlan {
        &self.protocol
    }

    /// The protocol's name.
    pub fn protocol(&self) -> Protocol {
        match self.protocol {
            ProtocolPlan::Sealed(_) => Protocol::Sealed,
            ProtocolPlan::Paper(_) => Protocol::Paper,
            ProtocolPlan::Direct(_) => Protocol::Direct,
        }
    }

    /// Who learns an estimate.
    pub fn reveal(&self) -> Reveal {
        match &self.protocol {
            ProtocolPlan::Sealed(plan) => plan.reveal,
            ProtocolPlan::Paper(_) => Reveal::Leader,
            ProtocolPlan::Direct(plan) => plan.rules.options().reveal,
        }
    }

    /// How far an estimate may lie from the least-squares solution, if that is guaranteed.
    pub fn tolerance(&self) -> Option<f64> {
        match &self.protocol {
            ProtocolPlan::Sealed(plan) => Some(plan.tolerance),
            ProtocolPlan::Paper(_) => None,
            ProtocolPlan::Direct(plan) => Some(plan.rules.options().tolerance),
        }
    }

    /// Steps and rounds. Only the paper's stopping rule can make a run shorter.
    pub fn schedule(&self) -> Schedule {
        match &self.protocol {
            ProtocolPlan::Sealed(plan) => plan.placement.schedule,
            ProtocolPlan::Paper(plan) => plan.placement.schedule,
            ProtocolPlan::Direct(_) => Schedule {
                steps: 0,
                round_length: 1,
            },
        }
    }

    /// The traffic of a run that takes every planned step.
    pub fn traffic(&self) -> Traffic {
        match &self.protocol {
            ProtocolPlan::Sealed(plan) => plan.traffic(&self.input),
            ProtocolPlan::Paper(plan) => plan.traffic(&self.input),
            ProtocolPlan::Direct(plan) => plan.traffic,
        }
    }

    /// What the user should know before this plan runs.
    pub fn warnings(&self) -> Vec<String> {
        Vec::from_iter(match &self.protocol {
            ProtocolPlan::Sealed(plan) => plan.warning().or_else(|| slowness(&self.input, plan)),
            ProtocolPlan::Paper(plan) => plan.warning(self.topology()),
            ProtocolPlan::Direct(plan) => plan.warning(),
        })
    }

    /// One agent's share. Its neighbours are in the order of [`Topology::links`].
    pub fn brief(&self, agent: usize) -> Brief {
        match &self.protocol {
            ProtocolPlan::Sealed(plan) => {
                let (place, terms) = plan.brief(&self.input, agent);
                Brief::Sealed(place, terms)
            }
            ProtocolPlan::Paper(plan) => {
                let (place, terms) = plan.brief(&self.input, agent);
                Brief::Paper(place, terms)
            }
            ProtocolPlan::Direct(plan) => Brief::Direct(plan.brief(agent)),
        }
    }
}

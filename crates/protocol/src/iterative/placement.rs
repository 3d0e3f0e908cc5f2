//! Every agent's place in an iteration, as the planner holds it.

use blindfix_network::Adjacent;
use blindfix_paillier::Integer;

use super::place::{Neighbour, Place, Relation};
use crate::plan_input::PlanInput;
use crate::refusal::Refusal;
use crate::reveal::Reveal;
use crate::schedule::Schedule;
use crate::traffic::Traffic;

#[derive(Clone, Debug)]
pub(crate) struct Placement {
    pub schedule: Schedule,
    /// For each edge.
    pub weights: Vec<Integer>,
    /// For each agent, how many in its subtree are not anchors.
    unknowns: Vec<u32>,
    /// For each agent; zero for one that learns no estimate.
    std_devs: Vec<f64>,
}

impl Placement {
    pub fn new(
        PlanInput { topology, tree, .. }: &PlanInput,
        schedule: Schedule,
        weights: Vec<Integer>,
        reveal: Reveal,
    ) -> Result<Self, Refusal> {
        let mut unknowns = vec![0; topology.agents()];
        for &agent in tree.order().iter().rev() {
            let below: u32 = tree.children(agent).iter().map(|&at| unknowns[at]).sum();
            unknowns[agent] = below + u32::from(!topology.is_anchor(agent));
        }
        let revealed = match reveal {
            Reveal::All => tree.order(),
            Reveal::Leader => &tree.order()[..1],
        };
        let mut std_devs = vec![0.0; topology.agents()];
        for (&agent, std_dev) in revealed.iter().zip(topology.planned_deviations(revealed)?) {
            std_devs[agent] = std_dev;
        }
        Ok(Self {
            schedule,
            weights,
            unknowns,
            std_devs,
        })
    }

    pub fn place(&self, input: &PlanInput, agent: usize) -> Place {
        let PlanInput { topology, tree, .. } = input;
        let neighbour = |link: &Adjacent| Neighbour {
            name: topology.name(link.agent).to_owned(),
            sigma: topology.edges()[link.edge].sigma(),
            weight: self.weights[link.edge].clone(),
            relation: if tree.parent(agent) == Some(link.agent) {
                Relation::Parent
            } else if tree.parent(link.agent) == Some(agent) {
                Relation::Child {
                    unknowns: self.unknowns[link.agent],
                }
            } else {
                Relation::Peer
            },
        };
        Place {
            name: topology.name(agent).to_owned(),
            leader: topology.name(tree.root()).to_owned(),
            agents: topology.agents() as u32,
            axes: topology.axes(),
            bound: input.bound,
            key_size: input.key_size,
            anchor: topology.is_anchor(agent),
            neighbours: topology.links(agent).iter().map(neighbour).collect(),
            schedule: self.schedule,
            std_dev: self.std_devs[agent],
        }
    }

    pub fn resets(&self) -> u64 {
        self.schedule.rounds().saturating_sub(1).into()
    }

    /// The readings, the public key, the steps, and each agent's one private number on each axis.
    pub fn traffic(&self, input: &PlanInput) -> Traffic {
        let topology = &input.topology;
        let (agents, axes) = (topology.agents() as u64, topology.axes() as u64);
        let directed_edges = 2 * topology.edges().len() as u64;
        let mut traffic = Traffic {
            messages: directed_edges + agents - 1,
            encryptions: axes * agents,
            ..Traffic::default()
        };
        let states = directed_edges * u64::from(self.schedule.steps);
        traffic.add_ciphertexts(states, axes, input.key_size);
        traffic
    }
}

//! The parts into which a census divides the graph, and who is left out of them.

use std::cmp::Reverse;

use blindfix_network::{Topology, connected_parts};

use super::part::{Part, PartRules};
use crate::census::{Attendance, Census, Exclusion};
use crate::fault::Fault;

/// A census without who holds each reading: all that the parts depend on.
#[derive(PartialEq)]
pub(super) struct Shape {
    agents: Vec<Attendance>,
    measured: Vec<bool>,
}

impl Shape {
    pub fn of(census: &Census) -> Self {
        Self {
            agents: census.agents.clone(),
            measured: census.edges.iter().map(|holders| holders.any()).collect(),
        }
    }
}

pub(super) struct Partition {
    shape: Shape,
    /// Those that get a result.
    parts: Vec<Part>,
    /// For each agent, its part and its number there.
    places: Vec<Result<(usize, usize), Exclusion>>,
}

impl Partition {
    pub fn new(graph: &Topology, shape: Shape, rules: &PartRules) -> Result<Self, Fault> {
        let mut places = vec![Err(Exclusion::Absent); graph.agents()];
        let mut exclude =
            |agents: &[usize], why| agents.iter().for_each(|&agent| places[agent] = Err(why));
        let needed = rules.options.min_agents.unwrap_or(2);
        let is_anchored = |agents: &[usize], axis| {
            let gives = |&agent: &usize| {
                shape.agents[agent] == Attendance::Anchored
                    && graph.anchor(agent).is_some_and(|anchor| anchor.gives(axis))
            };
            agents.iter().any(gives)
        };
        let (anchored, floating): (Vec<_>, Vec<_>) =
            (0..graph.axes()).partition(|&axis| graph.axis_is_anchored(axis));

        let mut groups = connected_groups(graph, &shape);
        groups.retain(|agents| {
            if agents.len() == 1 {
                exclude(agents, Exclusion::Alone);
            } else if agents.len() < needed as usize {
                exclude(
                    agents,
                    Exclusion::TooFew {
                        others: agents.len() - 1,
                        needed,
                    },
                );
            } else if !anchored.iter().all(|&axis| is_anchored(agents, axis)) {
                exclude(agents, Exclusion::NoAnchor);
            } else {
                return true;
            }
            false
        });
        if !floating.is_empty() {
            // The sort is stable, so of two equals the one with the earliest agent wins.
            groups.sort_by_key(|agents| Reverse(agents.len()));
            groups
                .iter()
                .skip(1)
                .for_each(|agents| exclude(agents, Exclusion::NotLargest));
            groups.truncate(1);
        }

        let mut edges = vec![Vec::new(); groups.len()];
        for (part, agents) in groups.iter().enumerate() {
            for (member, &agent) in agents.iter().enumerate() {
                places[agent] = Ok((part, member));
            }
        }
        for (index, edge) in graph.edges().iter().enumerate() {
            if let (true, Ok((part, _))) = (shape.measured[index], places[edge.from]) {
                edges[part].push(index);
            }
        }
        let part = |(agents, edges): (Vec<usize>, Vec<usize>)| {
            let topology = graph.subnetwork(&agents, &edges, |agent| {
                shape.agents[agent] == Attendance::Anchored
            })?;
            Ok(Part::new(topology, agents, edges, rules.clone()))
        };
        let parts = groups
            .into_iter()
            .zip(edges)
            .map(part)
            .collect::<Result<_, Fault>>()?;
        Ok(Self {
            shape,
            parts,
            places,
        })
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// An agent's part and its number there, or why it has none.
    pub fn place(&self, agent: usize) -> Result<(&Part, usize), Exclusion> {
        self.places[agent].map(|(part, member)| (&self.parts[part], member))
    }
}

/// The agents that measured edges join, each group in the graph's order, by their earliest agents.
fn connected_groups(graph: &Topology, shape: &Shape) -> Vec<Vec<usize>> {
    let is_there = |agent: usize| shape.agents[agent] != Attendance::Absent;
    let edges = graph.edges().iter().zip(&shape.measured);
    let ends = edges.filter_map(|(edge, &measured)| measured.then_some((edge.from, edge.to)));
    let joined = ends.filter(|&(from, to)| is_there(from) && is_there(to));
    let mut groups = connected_parts(graph.agents(), joined);
    groups.retain(|agents| is_there(agents[0]));
    groups
}

//! The normal equations of a network, factorised. They hold public data only.

use std::ops::Range;
use std::sync::Arc;

use super::factor::{Diagonal, Factor, Load};
use super::pattern::Pattern;
use crate::matrix::{self, Column, Matrix};
use crate::{Error, Link, MAX_AXES, Topology};

/// A measurement of `x_to - x_from`: an edge, or an uncertain anchor as an edge from the ground.
pub struct Observation {
    pub from: usize,
    pub to: usize,
    pub weight: Matrix,
}

/// An axis without an anchor makes the equations singular, so one agent is tied to zero on it by
/// one more edge. That changes a solution only by a constant, if the forces sum to zero.
#[derive(Clone, Copy)]
pub enum Tie {
    /// The agent with the strongest edges, which amplifies rounding least.
    Strongest,
    /// The agent that is eliminated last.
    Central,
}

/// States and forces are one [`Column`] for each *node*: the agents, then the ground, which is
/// fixed at zero.
pub struct Equations {
    pub axes: usize,
    /// The edges in order, then the uncertain anchors.
    pub observations: Vec<Observation>,
    /// The observations at each node.
    pub links: Vec<Vec<Link>>,
    /// Each node's fixed axes.
    pub fixed: Vec<[bool; MAX_AXES]>,
    /// For each axis without an anchor, the agent that is tied.
    pub tied: [Option<usize>; MAX_AXES],
    blocks: Vec<Block>,
}

/// One factor, for all axes together or for those single axes whose equations are the same.
struct Block {
    factor: Factor,
    /// The first axis of each use.
    offsets: Vec<usize>,
}

impl Equations {
    pub fn new(topology: &Topology, tie: Tie) -> Result<Self, Error> {
        let mut equations = Self::unfactorised(topology);
        let axes = topology.axes();
        let mut weights = equations.observations.iter().map(|seen| &seen.weight);
        let width = if weights.all(matrix::is_diagonal) {
            1
        } else {
            axes
        };
        for axis in (0..axes).step_by(width) {
            let mut earlier = equations.blocks.iter().map(|block| block.offsets[0]);
            if let Some(block) = earlier.position(|other| equations.are_alike(axis, other)) {
                let block = &mut equations.blocks[block];
                equations.tied[axis] = equations.tied[block.offsets[0]];
                block.offsets.push(axis);
            } else {
                let factor = equations.factorise(topology, axis..axis + width, tie)?;
                let offsets = vec![axis];
                equations.blocks.push(Block { factor, offsets });
            }
        }
        Ok(equations)
    }

    fn unfactorised(topology: &Topology) -> Self {
        let (axes, ground) = (topology.axes(), topology.agents());
        let edges = topology.edges().iter().map(|edge| Observation {
            from: edge.from,
            to: edge.to,
            weight: edge.covariance.weight(axes),
        });
        let mut observations: Vec<Observation> = edges.collect();
        let agents = (0..ground).map(|agent| topology.links(agent).to_vec());
        let mut links: Vec<Vec<Link>> = agents.chain([Vec::new()]).collect();
        let mut fixed = vec![[false; MAX_AXES]; ground];
        fixed.push([true; MAX_AXES]);
        for (agent, anchor) in topology.anchors() {
            fixed[agent] = std::array::from_fn(|axis| axis < axes && anchor.fixes(axis));
            if anchor.is_uncertain() {
                let edge = observations.len();
                links[agent].push(Link {
                    agent: ground,
                    edge,
                });
                links[ground].push(Link { agent, edge });
                observations.push(Observation {
                    from: ground,
                    to: agent,
                    weight: anchor.covariance().weight(axes),
                });
            }
        }
        Self {
            axes,
            observations,
            links,
            fixed,
            tied: [None; MAX_AXES],
            blocks: Vec::new(),
        }
    }

    fn are_alike(&self, a: usize, b: usize) -> bool {
        let mut weights = self.observations.iter().map(|seen| &seen.weight);
        weights.all(|weight| weight[a][a] == weight[b][b])
            && self.fixed.iter().all(|fixed| fixed[a] == fixed[b])
    }

    fn factorise(
        &mut self,
        topology: &Topology,
        axes: Range<usize>,
        tie: Tie,
    ) -> Result<Factor, Error> {
        let first = axes.start;
        let is_free = |agent: usize, axis: usize| !self.fixed[agent][first + axis];
        let pattern = Arc::new(Pattern::new(topology, axes.len(), &is_free)?);
        let unknowns = pattern.agents.iter().zip(&pattern.axes);
        let mut sums: Vec<Column> = unknowns
            .map(|(&agent, axis)| self.axis_sums(agent, first + axis, axes.clone()))
            .collect();
        for axis in axes
            .clone()
            .filter(|&axis| !topology.axis_is_anchored(axis))
        {
            let strength = |row: usize| self.degree(pattern.agents[row])[axis][axis];
            let rows = (0..pattern.size()).filter(|&row| first + pattern.axes[row] == axis);
            let row = match tie {
                Tie::Strongest => rows.max_by(|&a, &b| strength(a).total_cmp(&strength(b))),
                Tie::Central => rows.max(),
            };
            let row = row.expect("every agent is free on an axis without an anchor");
            sums[row][axis - first] += strength(row);
            self.tied[axis] = Some(pattern.agents[row]);
        }
        let diagonal = match axes.len() {
            1 => Diagonal::RowSums(sums.iter().map(|sums| sums[0]).collect()),
            _ => Diagonal::AxisSums(sums),
        };
        let entry =
            |edge: usize, a: usize, b: usize| -self.observations[edge].weight[first + a][first + b];
        Ok(Factor::new(&pattern, diagonal, &entry))
    }

    /// The sum of one row's entries on each of `axes`: only edges with one end fixed are left in it.
    fn axis_sums(&self, agent: usize, axis: usize, axes: Range<usize>) -> Column {
        let mut sums = [0.0; MAX_AXES];
        for link in &self.links[agent] {
            let weights = &self.observations[link.edge].weight[axis];
            for (sum, other) in sums.iter_mut().zip(axes.clone()) {
                let [here, there] =
                    [agent, link.agent].map(|end| f64::from(self.fixed[end][other]));
                *sum += (there - here) * weights[other];
            }
        }
        sums
    }

    /// The node that uncertain anchors are measured from; also the number of agents.
    pub fn ground(&self) -> usize {
        self.links.len() - 1
    }

    /// The index of this agent's observation, if it is an uncertain anchor.
    pub fn anchor_observation(&self, agent: usize) -> Option<usize> {
        let link = self.links[agent].last()?;
        (link.agent == self.ground()).then_some(link.edge)
    }

    /// How many more numbers are measured than estimated.
    pub fn degrees_of_freedom(&self) -> usize {
        let measured =
            |seen: &Observation| (0..self.axes).filter(|&a| seen.weight[a][a] > 0.0).count();
        let unknown = |fixed: &[bool; MAX_AXES]| (0..self.axes).filter(|&a| !fixed[a]).count();
        self.observations.iter().map(measured).sum::<usize>() + self.tied.iter().flatten().count()
            - self.fixed.iter().map(unknown).sum::<usize>()
    }

    /// The sum of the weights at a node.
    pub fn degree(&self, node: usize) -> Matrix {
        self.links[node].iter().fold(matrix::ZERO, |sum, link| {
            matrix::sum(&sum, &self.observations[link.edge].weight)
        })
    }

    /// The sets of axes that are solved together.
    pub fn axis_groups(&self) -> impl Iterator<Item = Range<usize>> {
        let width = self.blocks[0].factor.pattern.width;
        (0..self.axes)
            .step_by(width)
            .map(move |axis| axis..axis + width)
    }

    /// How every node moves under these forces. Forces on fixed axes move nothing.
    pub fn response(&self, forces: &[Column]) -> Vec<Column> {
        let mut moves = vec![[0.0; MAX_AXES]; self.links.len()];
        for Block { factor, offsets } in &self.blocks {
            let unknowns = || factor.pattern.agents.iter().zip(&factor.pattern.axes);
            for first in offsets {
                let mut by_row: Vec<f64> = unknowns()
                    .map(|(&agent, axis)| forces[agent][first + axis])
                    .collect();
                factor.solve(&mut by_row);
                for ((&agent, axis), solved) in unknowns().zip(by_row) {
                    moves[agent][first + axis] = solved;
                }
            }
        }
        moves
    }

    /// The covariance of the estimate of what each of these observations measures (`A G A'`).
    pub fn observation_covariances(&self, observations: &[usize]) -> Vec<Matrix> {
        self.covariances_of(observations.len(), &|index| {
            let seen = &self.observations[observations[index]];
            let end = |node, sign: f64| (node, matrix::diagonal(|_| sign));
            vec![end(seen.from, -1.0), end(seen.to, 1.0)]
        })
    }

    /// The covariance of each of `count` combinations of the estimates, the sum of `M' x_node` over
    /// the terms that `terms` gives for it. Each M must treat alike the axes that the weights do.
    pub fn covariances_of(
        &self,
        count: usize,
        terms: &dyn Fn(usize) -> Vec<(usize, Matrix)>,
    ) -> Vec<Matrix> {
        let mut covariances = vec![matrix::ZERO; count];
        for Block { factor, offsets } in &self.blocks {
            let (width, first) = (factor.pattern.width, offsets[0]);
            let load = |index: usize| -> Load {
                let mut load = Vec::new();
                for (node, term) in terms(index)
                    .into_iter()
                    .filter(|term| term.0 != self.ground())
                {
                    load.extend((0..width).filter_map(|axis| {
                        let entries =
                            std::array::from_fn(|b| term[first + axis][(first + b) % MAX_AXES]);
                        Some((factor.pattern.row_of(node, axis)?, entries))
                    }));
                }
                load
            };
            let forms = factor.inverse_forms(&(0..count).map(load).collect::<Vec<_>>());
            for (covariance, form) in covariances.iter_mut().zip(forms) {
                for (&first, a) in offsets
                    .iter()
                    .flat_map(|first| (0..width).map(move |a| (first, a)))
                {
                    covariance[first + a][first..first + width].copy_from_slice(&form[a][..width]);
                }
            }
        }
        covariances
    }
}

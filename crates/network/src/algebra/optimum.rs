//! The weighted least-squares solution, refined until it has all its digits.

use std::collections::BinaryHeap;

use super::factor::Factor;
use super::pattern::Pattern;
use super::{degree, inverse_variances};
use crate::vector::largest;
use crate::{Edge, Error, Network, Vector};

/// Each pass reaches edges about 1e15 times weaker, and weights span at most 1e120.
const PASSES: usize = 10;
/// The most doubt that is accepted in a solution, relative to the readings.
const SETTLED: f64 = 1e-9;

pub fn optimum(network: &Network) -> Result<Vec<Vector>, Error> {
    let topology = network.topology();
    let pattern = Pattern::new(topology)?;
    let weights = inverse_variances(topology);
    let strength = |row: usize| degree(topology, &weights, pattern.agents[row]);
    let ground = (0..pattern.size()).max_by(|&a, &b| strength(a).total_cmp(&strength(b)));
    let factor = Factor::laplacian(&pattern, &weights, ground.unwrap_or(0));
    let solver = Solver {
        network,
        pattern: &pattern,
        weights: &weights,
        factor,
    };
    let axes: Vec<Vec<f64>> = (0..topology.axes())
        .map(|axis| solver.solve(axis))
        .collect::<Result<_, _>>()?;
    let estimate = |agent| Vector::from_fn(axes.len(), |axis| axes[axis][agent]);
    Ok((0..topology.agents()).map(estimate).collect())
}

struct Solver<'a> {
    network: &'a Network,
    pattern: &'a Pattern<'a>,
    weights: &'a [f64],
    factor: Factor<'a>,
}

impl Solver<'_> {
    fn solve(&self, axis: usize) -> Result<Vec<f64>, Error> {
        let topology = self.network.topology();
        let readings: Vec<f64> = (0..self.weights.len())
            .map(|edge| self.network.reading(edge).as_slice()[axis])
            .collect();
        let mut states = self.start(axis, &readings);
        let misfit =
            |(edge, reading): (&Edge, &f64)| reading - (states[edge.to] - states[edge.from]);
        let mut misfits: Vec<f64> = topology.edges().iter().zip(&readings).map(misfit).collect();
        // Kept apart from the states, whose last digit may be coarser than a correction.
        let mut total = vec![0.0; states.len()];
        let (mut last, mut travelled) = (0.0, 0.0);
        let scale = largest(&readings).max(largest(&misfits));
        for _ in 0..PASSES {
            let correction = self.correction(&misfits);
            for (misfit, edge) in misfits.iter_mut().zip(topology.edges()) {
                *misfit -= correction[edge.to] - correction[edge.from];
            }
            total
                .iter_mut()
                .zip(&correction)
                .for_each(|(total, step)| *total += step);
            last = largest(&correction);
            travelled += last;
        }
        states
            .iter_mut()
            .zip(total)
            .for_each(|(state, total)| *state += total);
        if !topology.has_anchors() {
            let mean = compensated_sum(states.iter().copied()) / states.len() as f64;
            states.iter_mut().for_each(|state| *state -= mean);
        }
        let doubt = last + f64::EPSILON * travelled + self.blind_spot(&misfits);
        if doubt <= SETTLED * scale {
            return Ok(states);
        }
        Err(Error::new(
            "the network is too ill-conditioned to solve in floating point; \
             look for a sigma that is far too large or too small",
        ))
    }

    /// Readings added up outwards from the anchors, strongest edge first (Prim's algorithm), so
    /// that only small misfits on weaker edges are left to solve.
    fn start(&self, axis: usize, readings: &[f64]) -> Vec<f64> {
        let topology = self.network.topology();
        let anchor = |agent| {
            self.network
                .anchor(agent)
                .map(|value| value.as_slice()[axis])
        };
        let mut states: Vec<Option<f64>> = (0..topology.agents()).map(anchor).collect();
        if !topology.has_anchors() {
            states[0] = Some(0.0);
        }
        // Positive numbers are in the same order as their bits.
        let exits = |agent: usize| {
            let links = topology.links(agent).iter();
            links.map(move |link| {
                (
                    self.weights[link.edge].to_bits(),
                    link.edge,
                    agent,
                    link.agent,
                )
            })
        };
        let known = (0..states.len()).filter(|&agent| states[agent].is_some());
        let mut frontier: BinaryHeap<_> = known.flat_map(exits).collect();
        while let Some((_, edge, near, far)) = frontier.pop() {
            if states[far].is_none() {
                states[far] =
                    states[near].map(|state| state + self.sign(edge, far) * readings[edge]);
                frontier.extend(exits(far));
            }
        }
        states.into_iter().flatten().collect()
    }

    /// The sign of an agent's state in an edge's reading.
    fn sign(&self, edge: usize, agent: usize) -> f64 {
        if self.network.topology().edges()[edge].to == agent {
            1.0
        } else {
            -1.0
        }
    }

    /// How hard each of an agent's edges pulls on its state.
    fn pulls(&self, agent: usize, misfits: &[f64]) -> impl Iterator<Item = f64> {
        let links = self.network.topology().links(agent).iter();
        links.map(move |link| {
            self.sign(link.edge, agent) * self.weights[link.edge] * misfits[link.edge]
        })
    }

    /// How every state moves under these forces.
    fn response(&self, force: &dyn Fn(usize) -> f64) -> Vec<f64> {
        let mut by_row: Vec<f64> = self
            .pattern
            .agents
            .iter()
            .map(|&agent| force(agent))
            .collect();
        self.factor.solve(&mut by_row);
        let rows = self.pattern.row_of.iter();
        rows.map(|row| row.map_or(0.0, |row| by_row[row])).collect()
    }

    /// The change of every state that best explains the edges' misfits.
    fn correction(&self, misfits: &[f64]) -> Vec<f64> {
        self.response(&|agent| compensated_sum(self.pulls(agent, misfits)))
    }

    /// The largest error that rounding could hide from a correction.
    fn blind_spot(&self, misfits: &[f64]) -> f64 {
        largest(&self.response(&|agent| {
            let net = compensated_sum(self.pulls(agent, misfits)).abs();
            let gross: f64 = self.pulls(agent, misfits).map(f64::abs).sum();
            f64::EPSILON * (net + f64::EPSILON * gross)
        }))
    }
}

/// A sum as if in twice the precision: strong edges' pulls cancel, and weak ones must survive that.
fn compensated_sum(terms: impl Iterator<Item = f64>) -> f64 {
    let (mut sum, mut lost) = (0.0, 0.0);
    for term in terms {
        let next: f64 = sum + term;
        let added = next - sum;
        lost += (sum - (next - added)) + (term - added);
        sum = next;
    }
    sum + lost
}

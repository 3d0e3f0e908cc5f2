//! The weighted least-squares solution, refined until it has all its digits.

use super::factor::Factor;
use super::pattern::Pattern;
use super::{degree, inverse_variances};
use crate::vector::largest;
use crate::{Error, Network, Vector};

/// Each pass reaches edges about 1e15 times weaker, and weights span at most 1e120.
const PASSES: usize = 10;
/// How small the last correction must be, relative to the data.
const SETTLED: f64 = 1e-13;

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
            |(edge, reading): (&crate::Edge, &f64)| reading - (states[edge.to] - states[edge.from]);
        let mut misfits: Vec<f64> = topology.edges().iter().zip(&readings).map(misfit).collect();
        // Kept apart from the states, whose last digit may be coarser than a correction.
        let mut total = vec![0.0; states.len()];
        let mut last = 0.0;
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
        }
        states
            .iter_mut()
            .zip(total)
            .for_each(|(state, total)| *state += total);
        if !topology.has_anchors() {
            let mean = compensated_sum(states.iter().copied()) / states.len() as f64;
            states.iter_mut().for_each(|state| *state -= mean);
        }
        if last.is_finite() && last <= SETTLED * largest(&readings).max(largest(&states)) {
            return Ok(states);
        }
        Err(Error::new(
            "the network is too ill-conditioned to solve in floating point; \
             look for a sigma that is far too large or too small",
        ))
    }

    /// Readings added up outwards from the anchors, so that only their misfits are left to solve.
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
        let known = states
            .iter()
            .enumerate()
            .filter_map(|(agent, state)| Some((agent, (*state)?)));
        let mut queue: std::collections::VecDeque<(usize, f64)> = known.collect();
        while let Some((agent, state)) = queue.pop_front() {
            for link in topology.links(agent) {
                if states[link.agent].is_none() {
                    let reached = state + self.sign(link.edge, link.agent) * readings[link.edge];
                    states[link.agent] = Some(reached);
                    queue.push_back((link.agent, reached));
                }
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

    /// The change of every state that best explains the edges' misfits.
    fn correction(&self, misfits: &[f64]) -> Vec<f64> {
        let pull = |&agent: &usize| {
            let edges = self
                .network
                .topology()
                .links(agent)
                .iter()
                .map(|link| link.edge);
            compensated_sum(
                edges.map(|edge| self.sign(edge, agent) * self.weights[edge] * misfits[edge]),
            )
        };
        let mut by_row: Vec<f64> = self.pattern.agents.iter().map(pull).collect();
        self.factor.solve(&mut by_row);
        self.pattern
            .row_of
            .iter()
            .map(|row| row.map_or(0.0, |row| by_row[row]))
            .collect()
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

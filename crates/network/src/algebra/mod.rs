//! Linear algebra on a network's weighted Laplacian, in the clear.
//!
//! Everything rests on one sparse L D L^T factorisation. It is written here because it needs two
//! things that general solvers lack: pivots formed without subtraction, so that weights may span
//! any range, and a bound on its own rounding, so that the signs of its pivots are a proof.

mod deviations;
mod equations;
mod factor;
mod lanczos;
mod optimum;
mod pattern;
mod spectrum;

pub use equations::{Equations, Observation, Tie};
pub use optimum::{Solution, solve};
pub use spectrum::Spectrum;

use crate::Topology;

/// The sum of the weights of an agent's edges.
fn degree(topology: &Topology, weights: &[f64], agent: usize) -> f64 {
    topology
        .links(agent)
        .iter()
        .map(|link| weights[link.edge])
        .sum()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

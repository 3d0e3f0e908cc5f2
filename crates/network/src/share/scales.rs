//! The sizes that a share's arithmetic must span, from public data.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::wide::split;
use crate::adjustment::Equations;
use crate::limits::{FINEST_RELATIVE_TOLERANCE, check_bound};
use crate::{Error, Topology};

/// Sums of words are read as signed, and one more bit is spare.
const WORD_BITS: i32 = 126;

/// Exponents are of 2, and every size is in steps of the grid.
#[derive(Clone, Copy)]
pub struct Scales {
    /// The exponent of a word's unit.
    pub unit: i32,
    /// The exponent of the grid that states are kept on.
    pub grid: i32,
    /// The exponent of a number of which every weight is a multiple.
    pub weight: i32,
    /// The largest `|r|_1` that proves a share accurate enough.
    pub residual_limit: f64,
    /// How far corrections may move a state in all.
    pub state_limit: f64,
    /// The width in which no residual of such states overflows.
    pub bits: i32,
}

impl Scales {
    pub fn new(
        topology: &Topology,
        equations: &Equations,
        bound: f64,
        tolerance: f64,
        agents_in_graph: usize,
    ) -> Result<Self, Error> {
        check_bound(bound)?;
        let budget = tolerance / (4 * agents_in_graph) as f64;
        if !(budget.is_finite() && budget >= 1e-200) {
            return Err(Error::new(format!(
                "the tolerance must be a positive number, and not vanishingly small, but is \
                 {tolerance:?}; give the largest error that an estimate may have"
            )));
        }
        if tolerance < bound * FINEST_RELATIVE_TOLERANCE {
            return Err(Error::new(format!(
                "a tolerance of {tolerance:e} is finer than floating point can hold beside a bound \
                 of {bound:e}; use a tolerance of at least {:.1e}, or subtract a common offset \
                 from the anchors and lower the bound",
                bound * FINEST_RELATIVE_TOLERANCE * 1.05
            )));
        }
        // So far beyond every value, a coarser unit would only widen the integers.
        let budget = budget.min(bound / FINEST_RELATIVE_TOLERANCE);
        let weights = || {
            let all = equations.terms.iter();
            all.flat_map(|seen| seen.weight.as_flattened())
                .filter(|&&weight| weight != 0.0)
        };
        let total_weight: f64 = weights().map(|weight| weight.abs()).sum();
        let farthest = (0..equations.axes).map(|axis| farthest_variance(topology, equations, axis));
        let farthest = farthest.fold(0.0, f64::max);
        let conditioning = (farthest * total_weight).max(1.0);

        let unit = libm::ilogb(budget);
        let reach = 2.0 * bound * (1.0 + 3.0 * conditioning.sqrt());
        if libm::ilogb(reach) - unit >= WORD_BITS {
            return Err(Error::new(
                "the sigmas differ so widely that a share might not fit its 128 bits at this \
                 tolerance; look for a sigma that is far too large or too small, or use a coarser \
                 tolerance or a lower bound",
            ));
        }
        // Rounding values and states to the grid is as a residual of under 10 steps times the total
        // weight. So it takes under a tenth of the budget, and the residual may take half.
        let grid = libm::ilogb(budget.min(bound)) - libm::ilogb(conditioning) - 9;
        // Rounding in the first correction can throw a weakly tied part far beyond `reach`.
        let overshoot = libm::ilogb(bound) + libm::ilogb(conditioning) - 48;
        let state_bits = (libm::ilogb(reach).max(overshoot) + 8).max(unit + 1) - grid;
        let lowest_bit = |&weight: &f64| {
            let (mantissa, exponent) = split(weight);
            exponent + mantissa.trailing_zeros() as i32
        };
        let weight = weights().map(lowest_bit).min().unwrap_or(0);
        let weight_bits = libm::ilogb(total_weight.max(f64::MIN_POSITIVE)) + 1 - weight;
        Ok(Self {
            unit,
            grid,
            weight,
            residual_limit: libm::scalbn(budget, -grid) / (4.0 * farthest),
            state_limit: libm::scalbn(1.0, state_bits),
            // The states are also summed, for their mean.
            bits: state_bits + weight_bits.max(topology.agents().ilog2() as i32) + 4,
        })
    }
}

/// The longest of the shortest paths to the datum, with variances as lengths.
/// No entry of the estimates' covariance exceeds the largest of these over the axes.
fn farthest_variance(topology: &Topology, equations: &Equations, axis: usize) -> f64 {
    let start = |agent: usize| match topology.anchor(agent) {
        Some(anchor) if anchor.gives(axis) => Some(anchor.covariance().entry(axis, axis).abs()),
        _ => equations
            .held(axis)
            .any(|held| held == agent)
            .then_some(0.0),
    };
    let agents = 0..topology.agents();
    let mut nearest: Vec<f64> = agents
        .map(|agent| start(agent).unwrap_or(f64::INFINITY))
        .collect();
    // Positive numbers are in the same order as their bits.
    let entry = |(agent, variance): (usize, &f64)| Reverse((variance.to_bits(), agent));
    let mut frontier: BinaryHeap<_> = nearest.iter().enumerate().map(entry).collect();
    while let Some(Reverse((bits, agent))) = frontier.pop() {
        if bits != nearest[agent].to_bits() {
            continue;
        }
        for link in topology.links(agent) {
            let variance =
                nearest[agent] + topology.edges()[link.edge].covariance.entry(axis, axis);
            if variance < nearest[link.agent] {
                nearest[link.agent] = variance;
                frontier.push(entry((link.agent, &variance)));
            }
        }
    }
    nearest.into_iter().fold(0.0, f64::max)
}

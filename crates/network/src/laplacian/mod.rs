//! What the planners of `sealed` and `paper` need to know of a network's weighted Laplacian.
//!
//! Pinned daemons compare plans bit for bit, so no result here may change by a rounding.

mod deviations;
mod lanczos;
mod spectrum;

use std::sync::Arc;

pub use spectrum::Spectrum;

use crate::algebra::{Diagonal, Factor, Lower, Pattern, Role, Shape};
use crate::{Error, Topology};

/// The Laplacian's rows and columns for the agents that are not anchors.
struct Laplacian<'a> {
    topology: &'a Topology,
    /// One for each edge.
    weights: &'a [f64],
    pattern: Arc<Pattern>,
    /// The two rows and the index of each edge that touches no anchor.
    pairs: Vec<(usize, usize, usize)>,
}

impl<'a> Laplacian<'a> {
    fn new(topology: &'a Topology, weights: &'a [f64]) -> Result<Self, Error> {
        let role = |agent| match topology.is_anchor(agent) {
            true => Role::Fixed,
            false => Role::Eliminated,
        };
        let roles: Vec<Role> = (0..topology.agents()).map(role).collect();
        let ends = topology.edges().iter().map(|edge| (edge.from, edge.to));
        let shape = Shape {
            width: 1,
            padded: false,
            copies: 1,
        };
        let pattern = Pattern::new(&roles, ends, shape)?;
        let mut pairs = Vec::new();
        for (row, &agent) in pattern.points.iter().enumerate() {
            for link in topology.links(agent) {
                let later = pattern.row_of(link.agent).filter(|&other| other > row);
                pairs.extend(later.map(|other| (row, other, link.edge)));
            }
        }
        Ok(Self {
            topology,
            weights,
            pattern: Arc::new(pattern),
            pairs,
        })
    }

    /// The sum of the weights of an agent's edges.
    fn degree(&self, agent: usize) -> f64 {
        let links = self.topology.links(agent).iter();
        links.map(|link| self.weights[link.edge]).sum()
    }

    /// Factorises a matrix that has `entries` where the Laplacian has its `pairs`.
    fn factor_like(&self, entries: impl Iterator<Item = f64>, diagonal: Diagonal) -> Factor {
        let mut lower = Lower::zero(&self.pattern);
        for (&(row, other, _), entry) in self.pairs.iter().zip(entries) {
            lower.add(other.max(row), other.min(row), |_, _| entry);
        }
        Factor::by_columns(lower, diagonal)
    }

    /// Without anchors the Laplacian is singular, so the row `tied` gets one more edge, to zero.
    /// This changes a solution only by a constant, if its right-hand side sums to zero.
    fn factor(&self, tied: usize) -> Factor {
        let (topology, weights) = (self.topology, self.weights);
        let to_anchors = |&agent: &usize| {
            let links = topology.links(agent).iter();
            let links = links.filter(|link| topology.is_anchor(link.agent));
            links.map(|link| weights[link.edge]).sum()
        };
        let mut sums: Vec<f64> = self.pattern.points.iter().map(to_anchors).collect();
        if !topology.has_anchors() {
            sums[tied] = self.degree(self.pattern.points[tied]);
        }
        let entries = self.pairs.iter().map(|&(_, _, edge)| -weights[edge]);
        self.factor_like(entries, Diagonal::RowSums(sums))
    }
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

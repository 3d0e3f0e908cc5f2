//! The networks that an iteration on one number for each edge can solve.

use crate::Topology;

/// What a network has that only a general solver takes, as a phrase that names the first case:
/// `uncertain anchors ("A" has a sigma or covariance)`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{feature} ({example})")]
pub struct Unsupported {
    feature: &'static str,
    example: String,
}

impl Topology {
    /// Whether the network is connected, each edge has one sigma for all axes, and each anchor is
    /// fixed on all axes.
    pub fn check_scalar(&self) -> Result<(), Unsupported> {
        let refuse = |feature, example| Err(Unsupported { feature, example });
        let mut edges = self.edges().iter();
        if let Some(edge) = edges.find(|edge| edge.covariance.sigma().is_none()) {
            let feature = match edge.covariance.is_diagonal() {
                true => "sigmas that differ between axes",
                false => "covariances",
            };
            let (from, to) = (self.name(edge.from), self.name(edge.to));
            return refuse(feature, format!("as on the edge from {from:?} to {to:?}"));
        }
        for (agent, anchor) in self.anchors() {
            let name = self.name(agent);
            if anchor.is_uncertain() {
                return refuse(
                    "uncertain anchors",
                    format!("{name:?} has a sigma or covariance"),
                );
            } else if anchor.is_partial() {
                return refuse(
                    "anchors that give only some axes",
                    format!("as {name:?} does"),
                );
            }
        }
        match (0..self.agents()).find(|&agent| self.island(agent) != 0) {
            Some(agent) => refuse(
                "separate islands",
                format!("nothing joins {:?} to {:?}", self.name(agent), self.name(0)),
            ),
            None => Ok(()),
        }
    }
}

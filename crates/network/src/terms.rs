//! What a graph fixes besides the network, and the tolerance of a run that is given none.

use crate::limits::FINEST_RELATIVE_TOLERANCE;
use crate::{Design, Error, Topology};

/// The tolerance of a graph that stores none.
pub const USUAL_TOLERANCE: f64 = 1e-6;

/// The terms that a graph stores. One that is not given is not written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Terms {
    /// How far an estimate may lie from the least-squares solution.
    pub tolerance: Option<f64>,
    /// How many parties may pool what they see under `direct`.
    pub collusion: Option<u32>,
    /// The fewest agents that get a result under `direct`. Without it, nothing may be absent.
    pub min_agents: Option<u32>,
}

/// The smaller of 1e-6 and a hundredth of the smallest sigma, as far as a float allows.
///
/// It is an error if a float can hold neither beside values as large as `bound`.
pub fn default_tolerance(design: &Design, bound: f64) -> Result<f64, Error> {
    let edges = design.edges().iter().map(|edge| edge.covariance);
    let all = edges.chain(design.anchors().map(|(_, anchor)| anchor.covariance()));
    let sigmas = all.flat_map(|each| (0..design.axes()).map(move |axis| each.axis_std_dev(axis)));
    let sigma = sigmas
        .filter(|&sigma| sigma > 0.0)
        .fold(f64::INFINITY, f64::min);
    let hundredth = decimal(format!("{:.9e}", sigma / 100.0));
    let finest = bound * FINEST_RELATIVE_TOLERANCE;
    if finest > hundredth.max(USUAL_TOLERANCE) {
        return Err(Error::new(format!(
            "beside values as large as the bound of {bound:e}, a 64-bit float cannot hold results \
             to a hundredth of the smallest sigma, {sigma:e}; subtract a common epoch or origin \
             from all the anchors and add it to the results, or lower the bound"
        )));
    }
    let rounded_up = decimal(format!("{:.1e}", finest * 1.05));
    Ok(match hundredth.min(USUAL_TOLERANCE) {
        wanted if wanted >= finest => wanted,
        _ => rounded_up.min(hundredth.max(USUAL_TOLERANCE)),
    })
}

/// What a graph that is given no tolerance stores: the default, where that is finer than usual.
pub fn stored_tolerance(topology: &Topology, bound: f64) -> Option<f64> {
    default_tolerance(topology.design(), bound)
        .ok()
        .filter(|&tolerance| tolerance < USUAL_TOLERANCE)
}

fn decimal(text: String) -> f64 {
    text.parse().unwrap_or(USUAL_TOLERANCE)
}

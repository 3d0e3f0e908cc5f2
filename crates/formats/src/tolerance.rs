//! The tolerance of a run that is given none.

use blindfix_network::{Error, Topology};

/// The tolerance of a graph that stores none.
const USUAL: f64 = 1e-6;
/// A 64-bit float cannot hold a result more finely than this part of the bound.
const FINEST: f64 = 4.0 * f64::EPSILON;

/// The smaller of 1e-6 and a hundredth of the smallest sigma, as far as a float allows.
///
/// It is an error if a float can hold neither beside values as large as `bound`.
pub fn default_tolerance(topology: &Topology, bound: f64) -> Result<f64, Error> {
    let edges = topology.edges().iter().map(|edge| edge.covariance);
    let all = edges.chain(topology.anchors().map(|(_, anchor)| anchor.covariance()));
    let sigmas = all.flat_map(|each| (0..topology.axes()).map(move |axis| each.axis_std_dev(axis)));
    let sigma = sigmas
        .filter(|&sigma| sigma > 0.0)
        .fold(f64::INFINITY, f64::min);
    let hundredth = decimal(format!("{:.9e}", sigma / 100.0));
    let finest = bound * FINEST;
    if finest > hundredth.max(USUAL) {
        return Err(Error::new(format!(
            "beside values as large as the bound of {bound:e}, a 64-bit float cannot hold results \
             to a hundredth of the smallest sigma, {sigma:e}; subtract a common epoch or origin \
             from all the anchors and add it to the results, or lower the bound"
        )));
    }
    let rounded_up = decimal(format!("{:.1e}", finest * 1.05));
    Ok(match hundredth.min(USUAL) {
        wanted if wanted >= finest => wanted,
        _ => rounded_up.min(hundredth.max(USUAL)),
    })
}

/// What a graph that is given no tolerance stores: the default, where that is finer than usual.
pub fn stored_tolerance(topology: &Topology, bound: f64) -> Option<f64> {
    default_tolerance(topology, bound)
        .ok()
        .filter(|&tolerance| tolerance < USUAL)
}

fn decimal(text: String) -> f64 {
    text.parse().unwrap_or(USUAL)
}

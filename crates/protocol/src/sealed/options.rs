//! What a user can choose about a `sealed` run.

use blindfix_network::USUAL_TOLERANCE;

use crate::reveal::Reveal;

/// Settings of the `sealed` protocol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SealedOptions {
    /// How far an estimate may lie from the least-squares solution, on each axis.
    pub tolerance: f64,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// A plan that needs more steps than this is refused.
    pub max_steps: u32,
}

impl Default for SealedOptions {
    fn default() -> Self {
        Self {
            tolerance: USUAL_TOLERANCE,
            reveal: Reveal::Leader,
            max_steps: 100_000,
        }
    }
}

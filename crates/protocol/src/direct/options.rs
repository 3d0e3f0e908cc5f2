//! What a user can choose about a `direct` run.

use blindfix_network::USUAL_TOLERANCE;

use crate::reveal::Reveal;

/// Settings of the `direct` protocol.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DirectOptions {
    /// How far an estimate may lie from the least-squares solution, on each axis.
    pub tolerance: f64,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// Any this many parties together learn only their own estimates, and what those imply.
    pub collusion: u32,
    /// Lets agents and readings be absent, and gives a part with this many agents its result.
    pub min_agents: Option<u32>,
    /// Whether the agents also check the readings against the estimates, in private.
    pub check: bool,
}

impl Default for DirectOptions {
    fn default() -> Self {
        Self {
            tolerance: USUAL_TOLERANCE,
            reveal: Reveal::Leader,
            collusion: 63,
            min_agents: None,
            check: false,
        }
    }
}

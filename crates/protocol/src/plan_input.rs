//! The public data from which every protocol plans.

use std::sync::Arc;

use blindfix_network::{Topology, Tree};
use blindfix_paillier::KeySize;

#[derive(Clone, Debug)]
pub(crate) struct PlanInput {
    pub topology: Arc<Topology>,
    /// Breadth-first from the leader.
    pub tree: Tree,
    pub bound: f64,
    pub key_size: KeySize,
}

//! One epoch of tracking.

use std::time::Duration;

use crate::Solution;

/// What an epoch delivered to this program, whether or not it gave estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Epoch {
    /// Counts from 1. Owners see the same number.
    pub number: u64,
    /// How long it took.
    pub duration: Duration,
    /// Its estimates, and who was left out and why.
    pub solution: Solution,
    /// Why it gave no result at all. Then every agent is left out.
    pub failure: Option<String>,
    /// On an axis without an anchor: whether the estimates are relative to the mean of other agents
    /// than in the last epoch that had a result.
    pub origin_changed: bool,
}

impl Epoch {
    pub(crate) fn of(epoch: blindfix_protocol::Epoch) -> Self {
        Self {
            number: epoch.number,
            duration: Duration::from_secs_f64(epoch.seconds),
            solution: Solution(epoch.outcome),
            failure: epoch.failure,
            origin_changed: epoch.origin_changed,
        }
    }
}

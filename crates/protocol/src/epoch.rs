//! The result of one epoch of tracking.

use crate::outcome::Outcome;

/// What an epoch leaves with the launcher, whether or not it gave estimates.
#[derive(Clone, Debug)]
pub struct Epoch {
    /// Counts from 1. Owners see the same number.
    pub number: u64,
    /// How long it took.
    pub seconds: f64,
    /// Its estimates, and who was left out and why. The traffic is that of the whole run so far.
    pub outcome: Outcome,
    /// Why it gave no result at all. Then every agent is left out.
    pub failure: Option<String>,
    /// On an axis without an anchor: whether the origin is the mean of other agents than in the
    /// last epoch that had a result.
    pub origin_changed: bool,
}

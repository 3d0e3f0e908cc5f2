//! What tracking asks of a protocol.

use std::convert::Infallible;
use std::time::Duration;

use blindfix_protocol::{Epoch, LeftOut, Outcome, Plan};

use crate::error::Error;

/// One protocol's way of getting through epochs.
pub(super) trait Tracker {
    /// Keeps in touch with the daemons between epochs.
    async fn idle(&mut self) -> Infallible;
    /// An epoch that fails is still a result. An error ends the tracking.
    async fn epoch(&mut self, number: u64) -> Result<Epoch, Error>;
    async fn end(self);
}

/// The epoch that `outcome` ends, or that fails. Then `reason` may know why an agent is left out.
pub(super) fn conclude(
    plan: &Plan,
    number: u64,
    took: Duration,
    outcome: Result<Outcome, Error>,
    reason: impl Fn(usize) -> Option<String>,
) -> Epoch {
    let failure = outcome.as_ref().err().map(Error::to_string);
    let left_out = |(agent, name): (usize, &String)| LeftOut {
        agent: name.clone(),
        why: reason(agent).unwrap_or_else(|| "the epoch failed".into()),
    };
    let nothing = |_| Outcome {
        left_out: plan
            .topology()
            .names()
            .iter()
            .enumerate()
            .map(left_out)
            .collect(),
        ..Outcome::new(plan.clone())
    };
    Epoch {
        number,
        seconds: took.as_secs_f64(),
        outcome: outcome.unwrap_or_else(nothing),
        failure,
        origin_changed: false,
    }
}

//! What an owner's program hears of each epoch or run.

use std::collections::BTreeMap;
use std::time::SystemTime;

use blindfix_protocol::Estimate;
use tokio::sync::broadcast::Receiver;
use tokio::sync::broadcast::error::RecvError;

use super::fit::OwnFit;

/// How many updates wait for a subscriber before it loses the oldest.
pub(super) const BACKLOG: usize = 64;

/// How one epoch or run ended for this agent. `Debug` leaves out the estimate's value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Update {
    /// The run, as it appears in logs.
    pub run: String,
    /// In tracking, the epoch's number.
    pub epoch: Option<u64>,
    /// On a hub graph with a period, the instant that the epoch describes. Otherwise, when the
    /// daemon collected the readings, which were taken earlier.
    pub time: SystemTime,
    /// The agent's estimate, or the reason why there is none.
    pub estimate: Result<Estimate, String>,
    /// Beside an estimate, how well the readings agree, if they were checked.
    pub fit: Option<OwnFit>,
    /// The agents that the estimate was worked out without.
    pub left_out: Vec<String>,
    /// On a hub graph, the neighbours to which this agent's readings did not count, with the reason.
    pub uncounted: BTreeMap<String, String>,
    /// On a hub graph, who measured this agent, and whether it had confirmed them. The readings of
    /// the others counted for nothing.
    pub measured_by: BTreeMap<String, bool>,
    /// How many updates this subscriber lost just before this one.
    pub missed: u64,
}

impl Update {
    pub(crate) fn without_estimate(
        run: String,
        epoch: Option<u64>,
        time: SystemTime,
        reason: String,
    ) -> Self {
        Self {
            run,
            epoch,
            time,
            estimate: Err(reason),
            fit: None,
            left_out: Vec::new(),
            uncounted: BTreeMap::new(),
            measured_by: BTreeMap::new(),
            missed: 0,
        }
    }
}

/// One [`Update`] for each epoch or run. Whoever falls behind loses the oldest, and holds up no one.
#[derive(Debug)]
pub struct Updates(pub(super) Receiver<Update>);

impl Updates {
    /// The next update, or `None` once the daemon has stopped.
    pub async fn next(&mut self) -> Option<Update> {
        let mut missed = 0;
        loop {
            match self.0.recv().await {
                Ok(update) => return Some(Update { missed, ..update }),
                Err(RecvError::Lagged(more)) => missed += more,
                Err(RecvError::Closed) => return None,
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use tokio::sync::broadcast;

    use super::*;

    #[test]
    fn a_slow_subscriber_loses_the_oldest_updates_and_is_told_how_many() {
        let (sender, receiver) = broadcast::channel(BACKLOG);
        for epoch in 0..100 {
            let (run, time) = (String::new(), SystemTime::UNIX_EPOCH);
            let update = Update::without_estimate(run, Some(epoch), time, String::new());
            sender.send(update).unwrap();
        }
        drop(sender);
        let mut updates = Updates(receiver);
        let all: Vec<_> = std::iter::from_fn(|| updates.next().now_or_never().unwrap())
            .map(|update| (update.epoch, update.missed))
            .collect();
        assert_eq!(
            (all.len(), all[0], all[BACKLOG - 1]),
            (BACKLOG, (Some(36), 36), (Some(99), 0))
        );
    }
}

//! One epoch of tracking.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use blindfix_protocol::hub::{EpochRecord, HubTerms, Nanos};

use crate::Solution;

/// What an epoch delivered to this program, whether or not it gave estimates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Epoch {
    /// Counts from 1, or on a hub graph the periods since 1970. Owners see the same number.
    pub number: u64,
    /// How long it took; on a hub graph, from when it was due.
    pub duration: Duration,
    /// Its estimates, and who was left out and why.
    pub solution: Solution,
    /// Why it gave no result at all. Then every agent is left out.
    pub failure: Option<String>,
    /// On an axis without an anchor: whether the estimates are relative to the mean of other agents
    /// than in the last epoch that had a result.
    pub origin_changed: bool,
    /// On a hub graph: the instant that it describes.
    pub instant: Option<SystemTime>,
    /// On a hub graph: the agents whose clocks are off, and by how many seconds each is ahead.
    pub clocks_ahead: BTreeMap<String, f64>,
}

impl Epoch {
    pub(crate) fn of(epoch: blindfix_protocol::Epoch) -> Self {
        Self {
            number: epoch.number,
            duration: Duration::from_secs_f64(epoch.seconds),
            solution: Solution::of(epoch.outcome),
            failure: epoch.failure,
            origin_changed: epoch.origin_changed,
            instant: None,
            clocks_ahead: BTreeMap::new(),
        }
    }

    pub(crate) fn of_hub(record: EpochRecord, terms: &HubTerms) -> Self {
        let span = |time: Nanos| Duration::from_nanos(time.max(0).cast_unsigned());
        let clocks = record.clocks.iter();
        Self {
            number: record.number,
            duration: span(record.delay),
            failure: record.failure.clone(),
            origin_changed: false,
            instant: (terms.period)
                .map(|period| SystemTime::UNIX_EPOCH + span(period.instant(record.number))),
            clocks_ahead: clocks
                .map(|(name, ahead)| (name.clone(), *ahead as f64 / 1e9))
                .collect(),
            solution: Solution::of_hub(record),
        }
    }
}

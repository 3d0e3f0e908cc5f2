//! The owner's latest measurements, and which of them may still serve an epoch.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use blindfix_network::{Measurements, Vector};

/// How many periods old a reading may be, after epochs that this agent missed, and not be theirs.
const PERIODS_OF_GRACE: u32 = 2;

#[derive(Clone, Copy)]
struct Held {
    value: Vector,
    since: SystemTime,
    is_spent: bool,
}

/// What the files or an embedding program's source hold. Each is replaced as a whole.
#[derive(Clone)]
pub(crate) struct Batch {
    pub measurements: Measurements,
    pub readings_since: SystemTime,
    pub anchor_since: SystemTime,
    /// Whether its readings have served an epoch.
    pub is_spent: bool,
}

impl Batch {
    /// Measurements that were taken just now.
    pub fn of(measurements: Measurements) -> Self {
        let now = SystemTime::now();
        Self {
            measurements,
            readings_since: now,
            anchor_since: now,
            is_spent: false,
        }
    }
}

#[derive(Default)]
pub(crate) struct Inbox {
    /// What was put, one by one.
    readings: BTreeMap<String, Held>,
    anchor: Option<Held>,
    last_epoch: Option<(u64, SystemTime)>,
}

impl Inbox {
    pub fn put(&mut self, measurements: Measurements, now: SystemTime) {
        let held = |value| Held {
            value,
            since: now,
            is_spent: false,
        };
        let readings = measurements.readings.into_iter();
        self.readings
            .extend(readings.map(|(name, value)| (name, held(value))));
        self.anchor = measurements.anchor.map(held).or(self.anchor);
    }

    /// Drops what a new configuration no longer allows. The anchor has no neighbour.
    pub fn retain(&mut self, is_allowed: impl Fn(Option<&str>, &Vector) -> bool) {
        self.readings
            .retain(|name, held| is_allowed(Some(name), &held.value));
        self.anchor.take_if(|held| !is_allowed(None, &held.value));
    }

    /// The latest of everything, for a single run.
    pub fn latest(&self, batch: &Batch) -> Measurements {
        self.select(batch, |_| true)
    }

    /// The readings that serve this epoch, which spends them.
    pub fn take(
        &mut self,
        batch: &Batch,
        epoch: u64,
        max_age: Option<Duration>,
        now: SystemTime,
    ) -> Measurements {
        let age = |since| now.duration_since(since).unwrap_or_default();
        // An epoch that went on without this agent has had the readings of its time.
        let missed = match self.last_epoch.replace((epoch, now)) {
            Some((last, then)) if last <= epoch => u32::try_from(epoch - last)
                .ok()
                .filter(|&periods| periods > PERIODS_OF_GRACE)
                .map(|periods| age(then) / periods * PERIODS_OF_GRACE),
            // It joins tracking that is under way, and cannot tell how long a period is.
            _ => (epoch > u64::from(1 + PERIODS_OF_GRACE)).then_some(Duration::ZERO),
        };
        let taken = self.select(batch, |held| match max_age {
            Some(max_age) => age(held.since) <= max_age,
            None => !held.is_spent && missed.is_none_or(|limit| age(held.since) <= limit),
        });
        self.readings
            .values_mut()
            .for_each(|held| held.is_spent = true);
        taken
    }

    /// For each neighbour the newer of the two readings, if that serves.
    fn select(&self, batch: &Batch, serves: impl Fn(&Held) -> bool) -> Measurements {
        let own = &batch.measurements;
        let held = |&value| Held {
            value,
            since: batch.readings_since,
            is_spent: batch.is_spent,
        };
        let mut newest: BTreeMap<&String, Held> = own
            .readings
            .iter()
            .map(|(name, value)| (name, held(value)))
            .collect();
        for (name, put) in &self.readings {
            if newest
                .get(name)
                .is_none_or(|other| other.since <= put.since)
            {
                newest.insert(name, *put);
            }
        }
        let serving = newest.into_iter().filter(|(_, held)| serves(held));
        let put = self
            .anchor
            .filter(|put| own.anchor.is_none() || batch.anchor_since <= put.since);
        Measurements {
            readings: serving
                .map(|(name, held)| (name.clone(), held.value))
                .collect(),
            anchor: put.map(|put| put.value).or(own.anchor),
            empty_axes: if put.is_some() {
                Default::default()
            } else {
                own.empty_axes
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(seconds: u64) -> SystemTime {
        SystemTime::UNIX_EPOCH + Duration::from_secs(seconds)
    }

    /// The name "anchor" stands for the anchor value.
    fn measured(values: &[(&str, f64)]) -> Measurements {
        let vector =
            |&(name, value): &(&str, f64)| (name.to_owned(), Vector::new(&[value]).unwrap());
        let mut readings: BTreeMap<_, _> = values.iter().map(vector).collect();
        Measurements {
            anchor: readings.remove("anchor"),
            readings,
            ..Measurements::default()
        }
    }

    fn file(values: &[(&str, f64)], since: u64, is_spent: bool) -> Batch {
        Batch {
            measurements: measured(values),
            readings_since: at(since),
            anchor_since: at(since),
            is_spent,
        }
    }

    #[test]
    fn a_reading_serves_one_epoch_and_an_anchor_until_it_is_replaced() {
        let (mut inbox, none) = (Inbox::default(), file(&[], 0, false));
        let all = measured(&[("a", 1.0), ("anchor", 5.0)]);
        inbox.put(all.clone(), at(1));
        assert_eq!(inbox.take(&none, 1, None, at(2)), all);
        inbox.put(measured(&[("b", 2.0)]), at(3));
        assert_eq!(
            inbox.take(&none, 2, None, at(4)),
            measured(&[("b", 2.0), ("anchor", 5.0)])
        );
        assert_eq!(
            inbox.take(&none, 3, None, at(6)),
            measured(&[("anchor", 5.0)])
        );
        assert_eq!(inbox.latest(&none).readings.len(), 2);
    }

    #[test]
    fn with_an_age_limit_a_reading_serves_until_then_and_never_after() {
        let (mut inbox, limit) = (Inbox::default(), Some(Duration::from_secs(5)));
        inbox.put(measured(&[("a", 1.0)]), at(10));
        let old = file(&[("b", 2.0)], 1, false);
        for (epoch, now, expected) in [(1, 11, 1), (2, 15, 1), (3, 16, 0)] {
            assert_eq!(
                inbox.take(&old, epoch, limit, at(now)).readings.len(),
                expected
            );
        }
    }

    #[test]
    fn the_newer_of_a_file_and_a_call_counts_even_when_it_is_spent() {
        let mut inbox = Inbox::default();
        inbox.put(measured(&[("a", 1.0), ("anchor", 5.0)]), at(5));
        let from_file = [("a", 2.0), ("anchor", 6.0)];
        assert_eq!(
            inbox.latest(&file(&from_file, 4, false)),
            measured(&[("a", 1.0), ("anchor", 5.0)])
        );
        assert_eq!(
            inbox.take(&file(&from_file, 6, true), 1, None, at(7)),
            measured(&[("anchor", 6.0)])
        );
    }

    #[test]
    fn an_agent_that_joins_late_uses_nothing_from_before() {
        let mut inbox = Inbox::default();
        assert_eq!(
            inbox.take(&file(&[("a", 1.0)], 4, false), 48, None, at(10)),
            measured(&[])
        );
        assert_eq!(
            inbox.take(&file(&[("a", 2.0)], 11, false), 49, None, at(12)),
            measured(&[("a", 2.0)])
        );
    }

    #[test]
    fn the_readings_of_missed_epochs_do_not_serve_a_later_one() {
        let (mut inbox, none) = (Inbox::default(), file(&[], 0, false));
        inbox.take(&none, 1, None, at(10));
        inbox.put(measured(&[("gone", 1.0)]), at(12));
        inbox.put(measured(&[("near", 2.0)]), at(19));
        assert_eq!(
            inbox.take(&none, 11, None, at(20)),
            measured(&[("near", 2.0)])
        );
    }
}

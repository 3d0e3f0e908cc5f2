//! The owner's latest measurements, and which of them may still serve an epoch.

use std::collections::BTreeMap;
use std::time::Duration;

use blindfix_network::{Measurements, Vector};

use super::clock::Moment;

/// How many periods old a reading may be, unless its owner says otherwise.
const MOST_PERIODS: u32 = 2;

/// What decides whether a reading is too old for an epoch.
#[derive(Clone, Copy)]
pub(crate) enum AgeRule {
    /// The owner's `max_age`. Until then a reading serves every epoch, and otherwise only one.
    MaxAge(Duration),
    /// The launcher's period.
    Period(Duration),
    /// Neither is known, so the period is guessed from the epochs that this agent missed.
    Unstated,
}

/// Why a reading that the daemon holds does not serve an epoch.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lapse {
    Spent,
    TooOld,
}

/// The measurements that serve, and the neighbours whose readings do not.
pub(crate) struct Selection {
    pub measurements: Measurements,
    pub lapsed: BTreeMap<String, Lapse>,
}

#[derive(Clone, Copy)]
struct Held {
    value: Vector,
    since: Moment,
    is_spent: bool,
    was_put: bool,
}

/// What the files or an embedding program's source hold. Each is replaced as a whole.
#[derive(Clone)]
pub(crate) struct Batch {
    pub measurements: Measurements,
    pub readings_since: Moment,
    pub anchor_since: Moment,
    /// Whether its readings have served an epoch.
    pub is_spent: bool,
}

impl Batch {
    /// Measurements that were taken just now.
    pub fn of(measurements: Measurements) -> Self {
        let now = Moment::now();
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
    last_epoch: Option<(u64, Moment)>,
}

impl Inbox {
    pub fn put(&mut self, measurements: Measurements, now: Moment) {
        let held = |value| Held {
            value,
            since: now,
            is_spent: false,
            was_put: true,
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
    pub fn latest(&self, batch: &Batch) -> Selection {
        self.select(batch, |_| None)
    }

    /// The readings that serve this epoch, which spends them.
    pub fn take(&mut self, batch: &Batch, epoch: u64, rule: AgeRule, now: Moment) -> Selection {
        let last_epoch = self.last_epoch.replace((epoch, now));
        let joins_late = epoch > u64::from(1 + MOST_PERIODS);
        let limit = match (rule, last_epoch) {
            (AgeRule::MaxAge(limit), _) => Some(limit),
            (AgeRule::Period(period), _) => Some(period.saturating_mul(MOST_PERIODS)),
            (AgeRule::Unstated, Some((last, then))) if last <= epoch => u32::try_from(epoch - last)
                .ok()
                .filter(|&periods| periods > MOST_PERIODS)
                .map(|periods| now.since(then) / periods * MOST_PERIODS),
            (AgeRule::Unstated, _) => joins_late.then_some(Duration::ZERO),
        };
        let serves_once = !matches!(rule, AgeRule::MaxAge(_));
        // Owners write their files, and start their daemons, well before the operator begins.
        let files_may_be_old = serves_once && last_epoch.is_none() && !joins_late;
        let taken = self.select(batch, |held| {
            let limit = limit.filter(|_| held.was_put || !files_may_be_old);
            let is_old = limit.is_some_and(|limit| now.since(held.since) > limit);
            (serves_once && held.is_spent)
                .then_some(Lapse::Spent)
                .or(is_old.then_some(Lapse::TooOld))
        });
        self.readings
            .values_mut()
            .for_each(|held| held.is_spent = true);
        taken
    }

    /// For each neighbour the newer of the two readings, unless that has lapsed.
    fn select(&self, batch: &Batch, lapse: impl Fn(&Held) -> Option<Lapse>) -> Selection {
        let own = &batch.measurements;
        let held = |&value| Held {
            value,
            since: batch.readings_since,
            is_spent: batch.is_spent,
            was_put: false,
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
        let (mut readings, mut lapsed) = (BTreeMap::new(), BTreeMap::new());
        for (name, held) in newest {
            match lapse(&held) {
                Some(why) => _ = lapsed.insert(name.clone(), why),
                None => _ = readings.insert(name.clone(), held.value),
            }
        }
        let put = self
            .anchor
            .filter(|put| own.anchor.is_none() || batch.anchor_since <= put.since);
        let measurements = Measurements {
            readings,
            anchor: put.map(|put| put.value).or(own.anchor),
            empty_axes: if put.is_some() {
                Default::default()
            } else {
                own.empty_axes
            },
        };
        Selection {
            measurements,
            lapsed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const EVERY_SECOND: AgeRule = AgeRule::Period(Duration::from_secs(1));

    fn at(seconds: i128) -> Moment {
        Moment::at(seconds)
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

    fn file(values: &[(&str, f64)], since: i128, is_spent: bool) -> Batch {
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
        assert_eq!(
            inbox.take(&none, 1, AgeRule::Unstated, at(2)).measurements,
            all
        );
        inbox.put(measured(&[("b", 2.0)]), at(3));
        assert_eq!(
            inbox.take(&none, 2, AgeRule::Unstated, at(4)).measurements,
            measured(&[("b", 2.0), ("anchor", 5.0)])
        );
        assert_eq!(
            inbox.take(&none, 3, AgeRule::Unstated, at(6)).measurements,
            measured(&[("anchor", 5.0)])
        );
        assert_eq!(inbox.latest(&none).measurements.readings.len(), 2);
    }

    #[test]
    fn with_an_age_limit_a_reading_serves_until_then_and_never_after() {
        let (mut inbox, limit) = (Inbox::default(), AgeRule::MaxAge(Duration::from_secs(5)));
        inbox.put(measured(&[("a", 1.0)]), at(10));
        let old = file(&[("b", 2.0)], 1, false);
        for (epoch, now, expected) in [(1, 11, 1), (2, 15, 1), (3, 16, 0)] {
            assert_eq!(
                inbox
                    .take(&old, epoch, limit, at(now))
                    .measurements
                    .readings
                    .len(),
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
            inbox.latest(&file(&from_file, 4, false)).measurements,
            measured(&[("a", 1.0), ("anchor", 5.0)])
        );
        assert_eq!(
            inbox
                .take(&file(&from_file, 6, true), 1, AgeRule::Unstated, at(7))
                .measurements,
            measured(&[("anchor", 6.0)])
        );
    }

    #[test]
    fn an_agent_that_joins_late_uses_nothing_from_before() {
        let mut inbox = Inbox::default();
        assert_eq!(
            inbox
                .take(
                    &file(&[("a", 1.0)], 4, false),
                    48,
                    AgeRule::Unstated,
                    at(10)
                )
                .measurements,
            measured(&[])
        );
        assert_eq!(
            inbox
                .take(
                    &file(&[("a", 2.0)], 11, false),
                    49,
                    AgeRule::Unstated,
                    at(12)
                )
                .measurements,
            measured(&[("a", 2.0)])
        );
    }

    #[test]
    fn the_readings_of_missed_epochs_do_not_serve_a_later_one() {
        let (mut inbox, none) = (Inbox::default(), file(&[], 0, false));
        inbox.take(&none, 1, AgeRule::Unstated, at(10));
        inbox.put(measured(&[("gone", 1.0)]), at(12));
        inbox.put(measured(&[("near", 2.0)]), at(19));
        assert_eq!(
            inbox
                .take(&none, 11, AgeRule::Unstated, at(20))
                .measurements,
            measured(&[("near", 2.0)])
        );
    }

    #[test]
    fn no_reading_serves_that_is_more_than_two_periods_old() {
        // The launcher is held up for eight seconds, or another takes its place.
        for next in [2, 1, 48] {
            let mut inbox = Inbox::default();
            inbox.put(measured(&[("used", 4.0)]), at(9));
            inbox.take(&file(&[], 0, false), 1, EVERY_SECOND, at(10));
            inbox.put(measured(&[("old", 1.0), ("anchor", 5.0)]), at(15));
            inbox.put(measured(&[("new", 2.0)]), at(16));
            let taken = inbox.take(
                &file(&[("filed", 3.0)], 11, false),
                next,
                EVERY_SECOND,
                at(18),
            );
            assert_eq!(
                taken.measurements,
                measured(&[("new", 2.0), ("anchor", 5.0)])
            );
            let lapses = ["filed", "old", "used"].map(|name| taken.lapsed[name]);
            assert_eq!(lapses, [Lapse::TooOld, Lapse::TooOld, Lapse::Spent]);
        }
    }

    #[test]
    fn an_old_file_serves_a_daemons_first_epoch_unless_tracking_is_under_way() {
        for (epoch, expected) in [(1, &[("filed", 3.0)][..]), (48, &[])] {
            let mut inbox = Inbox::default();
            inbox.put(measured(&[("put", 1.0)]), at(1));
            let taken = inbox.take(
                &file(&[("filed", 3.0)], 1, false),
                epoch,
                EVERY_SECOND,
                at(100),
            );
            assert_eq!(taken.measurements, measured(expected));
        }
    }
}

//! One agent's readings by their times, and the choice of those that describe an instant.

use std::collections::BTreeMap;

use blindfix_network::{
    AnchorAccuracy, Covariance, MAX_AXES, Record, Source, Vector, merge_anchor, merge_repeats,
};

use super::series::Series;
use super::terms::{Nanos, Period};

/// A reading or a sighting confirms its neighbour for this many periods on either side.
const CONFIRMING_PERIODS: Nanos = 3;

/// Where a neighbour lay as seen from this agent. `Debug` leaves out the value.
#[derive(Clone, Debug, PartialEq)]
pub struct TimedReading {
    /// Who was measured.
    pub neighbour: String,
    /// Since 1970: the owner's stamp, or else its arrival.
    pub time: Nanos,
    /// `x_neighbour - x_self`.
    pub value: Vector,
    /// Its accuracy, if the owner gave one.
    pub covariance: Option<Covariance>,
}

/// The owner's word that a neighbour is there, and may measure this agent.
#[derive(Clone, Debug, PartialEq)]
pub struct Sighting {
    /// Who was seen.
    pub neighbour: String,
    /// Since 1970.
    pub time: Nanos,
}

/// An agent's own state, as far as it knows it. `Debug` leaves out the value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct OwnAnchor {
    /// Zero on the axes that it does not give.
    pub value: Vector,
    /// Which it gives, and how accurately.
    pub accuracy: AnchorAccuracy,
    /// Without a stamp, it serves until it is replaced.
    pub time: Option<Nanos>,
}

/// What an owner hands over at one go, or what is picked for one instant.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Batch {
    /// Those of one neighbour and time merge.
    pub readings: Vec<TimedReading>,
    /// Besides those that were measured.
    pub sightings: Vec<Sighting>,
    /// In the order in which they replace each other.
    pub anchors: Vec<OwnAnchor>,
}

impl Batch {
    /// Everyone that it measures or sees, with repeats.
    pub fn neighbours(&self) -> impl Iterator<Item = &String> {
        let measured = self.readings.iter().map(|reading| &reading.neighbour);
        measured.chain(self.sightings.iter().map(|seen| &seen.neighbour))
    }
}

/// What is known of one neighbour.
#[derive(Clone, Debug, Default)]
struct Contact {
    readings: Series<(Vector, Option<Covariance>)>,
    sightings: Series<()>,
}

/// All that one agent holds. `Debug` leaves out the values.
#[derive(Clone, Debug, Default)]
pub struct Timeline {
    contacts: BTreeMap<String, Contact>,
    stamped_anchors: Series<(Vector, AnchorAccuracy)>,
    standing_anchor: Option<OwnAnchor>,
}

impl Timeline {
    /// Adds a batch. A reading merges with any that is there for the same neighbour and time.
    pub fn add(&mut self, batch: Batch) {
        self.take(batch, false);
    }

    /// Adds a batch whose readings take the place of any for the same neighbour and time, as those
    /// of a file that is read again do.
    pub fn overwrite(&mut self, batch: Batch) {
        self.take(batch, true);
    }

    /// Without a period: adds a batch whose readings take the place of all to the same neighbours,
    /// and keeps only the last of everything.
    pub fn replace(&mut self, batch: Batch) {
        for reading in &batch.readings {
            if let Some(contact) = self.contacts.get_mut(&reading.neighbour) {
                contact.readings.clear();
            }
        }
        self.overwrite(batch);
        self.stamped_anchors.keep_last();
        for contact in self.contacts.values_mut() {
            contact.readings.keep_last();
            contact.sightings.keep_last();
        }
    }

    fn take(&mut self, mut batch: Batch, overwrites: bool) {
        // In this order each series is passed through once, and repeats follow each other.
        batch
            .readings
            .sort_by(|a, b| (a.time, &a.neighbour).cmp(&(b.time, &b.neighbour)));
        batch.sightings.sort_by_key(|seen| seen.time);
        let mut readings = batch.readings.into_iter().peekable();
        while let Some(TimedReading {
            neighbour,
            time,
            value,
            covariance,
        }) = readings.next()
        {
            let mut own = (value, covariance);
            while let Some(repeat) =
                readings.next_if(|next| (next.time, &next.neighbour) == (time, &neighbour))
            {
                own = merge(own, (repeat.value, repeat.covariance));
            }
            let series = &mut self.contacts.entry(neighbour).or_default().readings;
            series.add(
                time,
                own,
                |there, own| if overwrites { own } else { merge(there, own) },
            );
        }
        for Sighting { neighbour, time } in batch.sightings {
            self.contacts
                .entry(neighbour)
                .or_default()
                .sightings
                .add(time, (), |(), ()| ());
        }
        for contact in self.contacts.values_mut() {
            contact.readings.close();
            contact.sightings.close();
        }
        self.take_anchors(batch.anchors, overwrites);
        self.stamped_anchors.close();
    }

    fn take_anchors(&mut self, mut anchors: Vec<OwnAnchor>, overwrites: bool) {
        let Some(&last) = anchors.last() else { return };
        self.standing_anchor = Some(last).filter(|anchor| anchor.time.is_none());
        if let Some(standing) = anchors.iter().rposition(|anchor| anchor.time.is_none()) {
            self.stamped_anchors.clear();
            anchors.drain(..=standing);
        }
        anchors.sort_by_key(|anchor| anchor.time);
        for repeats in anchors.chunk_by(|a, b| a.time == b.time) {
            let own = repeats
                .iter()
                .map(|anchor| (anchor.value, anchor.accuracy))
                .reduce(merge_anchors);
            if let Some((time, own)) = repeats[0].time.zip(own) {
                let merged = |there, own| {
                    if overwrites {
                        own
                    } else {
                        merge_anchors(there, own)
                    }
                };
                self.stamped_anchors.add(time, own, merged);
            }
        }
    }

    /// What serves an epoch, all stamped with its instant. Each neighbour that it confirms has a
    /// reading or a sighting.
    pub fn at(&self, period: &Period, epoch: u64) -> Batch {
        let (time, due) = (period.instant(epoch), period.due(epoch));
        let reach = CONFIRMING_PERIODS * period.length;
        let confirming = time.saturating_sub(reach)..=due.min(time.saturating_add(reach));
        let mut batch = Batch::default();
        for (
            name,
            Contact {
                readings,
                sightings,
            },
        ) in &self.contacts
        {
            let neighbour = name.clone();
            if let Some((value, covariance)) = pick(readings, period, epoch, |_, _| true) {
                batch.readings.push(TimedReading {
                    neighbour,
                    time,
                    value,
                    covariance,
                });
            } else if !readings.within(confirming.clone()).is_empty()
                || !sightings.within(confirming.clone()).is_empty()
            {
                batch.sightings.push(Sighting { neighbour, time });
            }
        }
        let give_alike = |a: &AnchorAccuracy, b: &AnchorAccuracy| {
            (0..MAX_AXES).all(|axis| a.gives(axis) == b.gives(axis))
        };
        let stamped = pick(&self.stamped_anchors, period, epoch, give_alike);
        batch.anchors.extend(self.anchor(stamped));
        batch
    }

    /// The last of everything, whatever its age, for a run without a period.
    pub fn latest(&self) -> Batch {
        let mut batch = Batch::default();
        for (
            name,
            Contact {
                readings,
                sightings,
            },
        ) in &self.contacts
        {
            let neighbour = name.clone();
            if let Some((time, (value, covariance))) = readings.last() {
                batch.readings.push(TimedReading {
                    neighbour,
                    time,
                    value,
                    covariance,
                });
            } else if let Some((time, ())) = sightings.last() {
                batch.sightings.push(Sighting { neighbour, time });
            }
        }
        let stamped = self.stamped_anchors.last().map(|(_, last)| last);
        batch.anchors.extend(self.anchor(stamped));
        batch
    }

    fn anchor(&self, stamped: Option<(Vector, AnchorAccuracy)>) -> Option<OwnAnchor> {
        let time = None;
        (stamped.map(|(value, accuracy)| OwnAnchor {
            value,
            accuracy,
            time,
        }))
        .or(self.standing_anchor)
    }

    /// Forgets what can serve neither this epoch nor a later one.
    pub fn forget_before(&mut self, period: &Period, epoch: u64) {
        let oldest = Self::oldest_useful(period, epoch);
        self.retain(|time| time >= oldest);
    }

    /// The earliest time that can still matter to an epoch.
    pub fn oldest_useful(period: &Period, epoch: u64) -> Nanos {
        (period.instant(epoch)).saturating_sub(CONFIRMING_PERIODS * period.length)
    }

    /// Keeps what has a time that `keeps` accepts, and an anchor value without a stamp.
    pub fn retain(&mut self, keeps: impl Fn(Nanos) -> bool) {
        self.stamped_anchors.retain(&keeps);
        self.contacts.retain(
            |_,
             Contact {
                 readings,
                 sightings,
             }| {
                readings.retain(&keeps);
                sightings.retain(&keeps);
                readings.len() + sightings.len() > 0
            },
        );
    }

    /// Ends the service of an anchor value without a stamp.
    pub fn forget_standing_anchor(&mut self) {
        self.standing_anchor = None;
    }

    /// Forgets everything about the neighbours that `keeps` refuses.
    pub fn retain_neighbours(&mut self, keeps: impl Fn(&str) -> bool) {
        self.contacts.retain(|name, _| keeps(name));
    }

    /// Whether it holds anything about this neighbour.
    pub fn knows(&self, neighbour: &str) -> bool {
        self.contacts.contains_key(neighbour)
    }

    /// About how many neighbours it holds anything.
    pub fn neighbours(&self) -> usize {
        self.contacts.len()
    }

    /// How many readings, sightings and stamped anchor values it holds.
    pub fn held(&self) -> usize {
        let of = |contact: &Contact| contact.readings.len() + contact.sightings.len();
        self.contacts.values().map(of).sum::<usize>() + self.stamped_anchors.len()
    }
}

/// As two rows of a table do. Where those would contradict each other, the later one serves.
fn merge_anchors(
    first: (Vector, AnchorAccuracy),
    second: (Vector, AnchorAccuracy),
) -> (Vector, AnchorAccuracy) {
    let axes = first.0.axes();
    let rows = [first, second].map(|(value, accuracy)| Record {
        line: 0,
        names: vec![String::new()],
        value: Some(value),
        given: std::array::from_fn(|axis| accuracy.gives(axis)),
        covariance: Some(accuracy.covariance()),
    });
    let merged = merge_anchor(&rows.each_ref(), &Source::list("anchors"), "").ok();
    let parts = |row: Record| {
        let accuracy = AnchorAccuracy::new(&row.given[..axes], row.covariance?).ok()?;
        Some((row.value?, accuracy))
    };
    merged.and_then(parts).unwrap_or(second)
}

/// A reading without an accuracy has a sigma of 1, as in a table.
fn merge(
    first: (Vector, Option<Covariance>),
    second: (Vector, Option<Covariance>),
) -> (Vector, Option<Covariance>) {
    let default = Covariance::of_sigma(1.0);
    let repeats = [first, second].map(|(value, own)| (Some(value), own.unwrap_or(default)));
    let (value, covariance) = merge_repeats(&repeats, first.0.axes());
    (value.unwrap_or(second.0), Some(covariance))
}

/// The nearest values on either side of the instant, interpolated, if they are at most two periods
/// apart; or else the nearest within half a period. The accuracy is the nearer one's, or on a tie
/// the earlier one's. Nothing from after the epoch is due counts.
fn pick<Accuracy: Copy>(
    series: &Series<(Vector, Accuracy)>,
    period: &Period,
    epoch: u64,
    can_blend: impl Fn(&Accuracy, &Accuracy) -> bool,
) -> Option<(Vector, Accuracy)> {
    let instant = period.instant(epoch);
    let before = series.within(Nanos::MIN..=instant).last();
    let after = series.within(instant..=period.due(epoch)).first();
    let distance = |time: &Nanos| time.abs_diff(instant);
    let (time, nearest) = before
        .into_iter()
        .chain(after)
        .min_by_key(|(time, _)| distance(time))?;
    let length = period.length.cast_unsigned();
    if let (Some((from, early)), Some((to, late))) = (before, after)
        && (1..=2 * length).contains(&to.abs_diff(*from))
        && can_blend(&early.1, &late.1)
    {
        let part = distance(from) as f64 / to.abs_diff(*from) as f64;
        let pairs = early.0.as_slice().iter().zip(late.0.as_slice());
        let blended: Vec<f64> = pairs
            .map(|(early, late)| early + part * (late - early))
            .collect();
        return Some((Vector::new(&blended).ok()?, nearest.1));
    }
    (distance(time) <= length / 2).then_some(*nearest)
}

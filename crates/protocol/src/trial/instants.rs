//! A replay with a period: the readings that daemons would have picked for each instant.

use std::collections::BTreeMap;
use std::iter::Peekable;

use blindfix_network::{Covariance, Error, MAX_AXES, Record};

use crate::hub::{Batch, Nanos, Period, TimedReading, Timeline};

/// No reading from further than this many periods serves an instant.
const REACH: Nanos = 2;

/// The rows that describe one instant.
#[derive(Clone, Debug)]
pub struct Instant {
    /// A multiple of the period, on the log's clock.
    pub time: Nanos,
    /// One for each agent and neighbour that has one, with the line of the nearest row.
    pub readings: Vec<Record>,
    /// The latest row of each anchor that has had one.
    pub anchors: Vec<Record>,
}

/// Every instant from the first that has a reading to the last. It holds only a few periods' rows.
pub struct Instants<'a, Rows: Iterator> {
    rows: Peekable<Rows>,
    anchors: &'a [(Nanos, Record)],
    period: Period,
    /// The time of epoch 0. A log's clock may show negative times, which no epoch has.
    start: Nanos,
    /// By who measured whom.
    series: BTreeMap<Vec<String>, Series>,
    standing: BTreeMap<&'a [String], &'a Record>,
    /// The next epoch to be given, once one has had a reading.
    next: Option<u64>,
    /// The next epoch that has readings.
    ahead: Option<(u64, Vec<Record>)>,
}

#[derive(Default)]
struct Series {
    timeline: Timeline,
    /// The first line of each time.
    lines: BTreeMap<Nanos, u64>,
}

impl<'a, Rows: Iterator<Item = Result<(Nanos, Record), Error>>> Instants<'a, Rows> {
    /// Both must come in the order of their times. The readings must span less than a century, and
    /// lie some years within the range of a time.
    pub fn new(rows: Rows, anchors: &'a [(Nanos, Record)], period: Period) -> Self {
        let mut rows = rows.peekable();
        let first = rows.peek().and_then(|row| Some(row.as_ref().ok()?.0));
        Self {
            rows,
            anchors,
            period,
            start: first.map_or(0, |time| time - time.rem_euclid(period.length)),
            series: BTreeMap::new(),
            standing: BTreeMap::new(),
            next: None,
            ahead: None,
        }
    }

    /// The first epoch from `epoch` on that has readings.
    fn look_ahead(&mut self, mut epoch: u64) -> Result<Option<(u64, Vec<Record>)>, Error> {
        while self.rows.peek().is_some() || !self.series.is_empty() {
            let readings = self.pick(epoch)?;
            if !readings.is_empty() {
                return Ok(Some((epoch, readings)));
            }
            epoch += 1;
        }
        Ok(None)
    }

    fn pick(&mut self, epoch: u64) -> Result<Vec<Record>, Error> {
        let (period, start) = (self.period, self.start);
        let (instant, reach) = (period.instant(epoch), REACH * period.length);
        let newest = instant + period.lag.min(reach);
        let has_come = |row: &Rows::Item| !matches!(row, Ok((time, _)) if time - start > newest);
        while let Some((time, row)) = self.rows.next_if(has_come).transpose()? {
            let series = self.series.entry(row.names.clone()).or_default();
            series.add(time - start, &row);
        }
        let mut readings = Vec::new();
        self.series.retain(|names, series| {
            series.forget_before(instant - reach);
            readings.extend(series.at(&period, epoch, names));
            !series.lines.is_empty()
        });
        readings.sort_by_key(|row| row.line);
        Ok(readings)
    }

    fn try_next(&mut self) -> Result<Option<Instant>, Error> {
        if self.ahead.is_none() {
            self.ahead = self.look_ahead(self.next.unwrap_or(0))?;
        }
        let Some(&(ahead, _)) = self.ahead.as_ref() else {
            return Ok(None);
        };
        let epoch = self.next.unwrap_or(ahead);
        self.next = Some(epoch + 1);
        let time = self.start + self.period.instant(epoch);
        let (due, later) = self
            .anchors
            .split_at(self.anchors.partition_point(|row| row.0 <= time));
        self.standing
            .extend(due.iter().map(|(_, row)| (&row.names[..], row)));
        self.anchors = later;
        Ok(Some(Instant {
            time,
            readings: (self.ahead.take_if(|_| epoch == ahead))
                .map_or_else(Vec::new, |found| found.1),
            anchors: self.standing.values().map(|&row| row.clone()).collect(),
        }))
    }
}

impl<Rows: Iterator<Item = Result<(Nanos, Record), Error>>> Iterator for Instants<'_, Rows> {
    type Item = Result<Instant, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        self.try_next().transpose()
    }
}

impl Series {
    fn add(&mut self, time: Nanos, row: &Record) {
        let reading = |value| TimedReading {
            neighbour: row.names[1].clone(),
            time,
            value,
            covariance: row.covariance.or(Some(Covariance::of_sigma(1.0))),
        };
        self.timeline.add(Batch {
            readings: Vec::from_iter(row.value.map(reading)),
            ..Batch::default()
        });
        self.lines.entry(time).or_insert(row.line);
    }

    fn forget_before(&mut self, oldest: Nanos) {
        self.timeline.retain(|time| time >= oldest);
        self.lines.retain(|&time, _| time >= oldest);
    }

    fn at(&self, period: &Period, epoch: u64, names: &[String]) -> Option<Record> {
        let reading = self.timeline.at(period, epoch).readings.pop()?;
        let (_, &line) = (self.lines.iter()).min_by_key(|(time, _)| time.abs_diff(reading.time))?;
        Some(Record {
            line,
            names: names.to_vec(),
            value: Some(reading.value),
            given: [true; MAX_AXES],
            covariance: reading.covariance,
        })
    }
}

//! A log whose epochs are read as times. Its memory does not grow with its length.

use std::ops::RangeInclusive;
use std::path::Path;

use blindfix_network::{Error, Record, Source};

use super::doubts::{ANCHORS_OUTSIDE, MIXED_ZONES, contradictions};
use super::moments::has_series;
use super::pairs::Pairs;
use super::sorted::SortedRows;
use super::spool::Entry;
use super::{Outline, anchors, order};
use crate::read::Tables;
use crate::table::{Clock, Kind, ReadOptions, Remarks, Request, Row};
use crate::time::{SECOND, Seconds};

/// Each instant of a gap gets a line, so a longer one is taken for a wrong time.
const MOST_EMPTY_PERIODS: u64 = 1_000_000;
const CENTURY: u64 = 100 * 366 * 86_400 * SECOND as u64;
/// The time of an anchor value that has none.
const ALWAYS: i64 = i64::MIN;

/// A log that has been read and checked to its end. Times are in nanoseconds.
pub struct TimedLog {
    outline: Outline,
    pairs: Pairs,
    rows: SortedRows,
    anchors: Vec<(i64, Record)>,
}

impl TimedLog {
    /// Reads the tables that [`Log::read`](super::Log::read) does, for a replay with this `period`.
    pub fn read(
        log: &Path,
        anchors: Option<&Path>,
        options: &ReadOptions,
        period: Seconds,
    ) -> Result<(Self, Remarks), Error> {
        let mut tables = Tables::open(log, anchors, Request::new(Kind::Log, options))?;
        let source = tables.readings.source.clone();
        let clock =
            (tables.readings.clock()).ok_or_else(|| source.error("there is no column of times"))?;
        let mut times = Times::new(clock);
        let (mut pairs, mut rows) = (Pairs::default(), SortedRows::new(tables.frame.axes.len())?);
        (tables.readings).for_each(&tables.frame, &mut tables.remarks, &mut |row| {
            let time = times.of_reading(&row, &source)?;
            match time.zip(pairs.add(&row.record, &source)?) {
                Some((time, entry)) => rows.push(Entry { time, ..entry }),
                None => Ok(()),
            }
        })?;
        rows.flush()?;

        let anchor_rows = anchors::anchor_rows(&mut tables, pairs.smallest_sigma())?;
        let (mut remarks, anchor_source) =
            (tables.remarks, tables.anchors.map(|table| table.source));
        let outline = Outline::new(
            &pairs,
            &anchor_rows,
            (&source, anchor_source.as_ref()),
            &mut remarks,
        )?;
        let mut log = Self {
            outline,
            pairs,
            rows,
            anchors: Vec::new(),
        };
        let span = log.check_times(period, &source, &mut remarks)?;
        if let Some(source) = &anchor_source {
            for row in &anchor_rows {
                log.anchors
                    .push((times.of_anchor(row, source)?, row.record.clone()));
            }
            if span.is_some_and(|span| log.has_anchors_outside(&span, &anchor_rows)) {
                remarks.warnings.push(source.warning(ANCHORS_OUTSIDE));
            }
            log.anchors.sort_by_key(|&(time, _)| time);
        }
        times.warn(&source, &mut remarks);
        Ok((log, remarks))
    }

    /// Its agents and extremes.
    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// The readings as they are written, in the order of their times.
    pub fn readings(&self) -> Result<impl Iterator<Item = Result<(i64, Record), Error>>, Error> {
        let timed = |entry: Entry| (entry.time, self.pairs.as_written(&entry));
        Ok(self.rows.merged()?.map(move |entry| entry.map(timed)))
    }

    /// The anchors' rows, in the order of the times from which they serve.
    pub fn anchors(&self) -> &[(i64, Record)] {
        &self.anchors
    }

    /// Refuses a time that lies far from the rest, and warns of the first repeats that contradict each
    /// other. Returns the first time and the last.
    fn check_times(
        &self,
        period: Seconds,
        source: &Source,
        remarks: &mut Remarks,
    ) -> Result<Option<RangeInclusive<i64>>, Error> {
        let longest_gap = MOST_EMPTY_PERIODS.saturating_mul(period.nanoseconds().unsigned_abs());
        let (mut moment, mut first, mut warnings) = (Vec::<Entry>::new(), None, Vec::new());
        let mut check_repeats = |moment: &[Entry]| {
            if moment.len() > 1 && warnings.is_empty() {
                warnings = contradictions(&self.pairs, moment.iter(), source);
            }
        };
        for row in self.rows.merged()? {
            let row = row?;
            let first = *first.get_or_insert(row.time);
            if let Some(&last) = moment.last().filter(|last| last.time != row.time) {
                if row.time.abs_diff(last.time) > longest_gap || row.time.abs_diff(first) > CENTURY
                {
                    let cause = format!(
                        "this time is over a million periods after the one before it, on line {}, or over \
                         a century after the first, and every instant between would get a line; correct \
                         a time or its unit, lengthen --period, or split the log there",
                        last.line
                    );
                    return Err(source.error_at(row.line, cause));
                }
                check_repeats(&moment);
                moment.clear();
            }
            moment.push(row);
        }
        check_repeats(&moment);
        remarks.warnings.append(&mut warnings);
        Ok(first
            .zip(moment.last())
            .map(|(first, last)| first..=last.time))
    }

    /// One value from before the log is usual. A series that lies wholly outside it is on another clock.
    fn has_anchors_outside(&self, span: &RangeInclusive<i64>, rows: &[Row]) -> bool {
        let timed = || {
            self.anchors
                .iter()
                .map(|row| row.0)
                .zip(rows)
                .filter(|row| row.0 != ALWAYS)
        };
        let is_late = |(time, _): (i64, _)| time > *span.end();
        timed().next().is_some()
            && !timed().any(|(time, _)| span.contains(&time))
            && (timed().all(is_late) || has_series(timed().map(|(_, row)| row)))
    }
}

/// Reads the labels of both tables, and notes what is doubtful about them.
struct Times {
    clock: Clock,
    /// Whether a label without a zone has been seen, and one with.
    zones: [bool; 2],
    doubt: Option<String>,
    /// The line of the first reading within a leap second.
    leap: Option<u64>,
}

impl Times {
    fn new(clock: Clock) -> Self {
        Self {
            clock,
            zones: [false; 2],
            doubt: None,
            leap: None,
        }
    }

    /// None for a reading that no instant can use.
    fn of_reading(&mut self, row: &Row, source: &Source) -> Result<Option<i64>, Error> {
        let label = row.epoch.as_deref().unwrap_or_default();
        if Clock::is_leap(label) {
            self.leap.get_or_insert(row.record.line);
            return Ok(None);
        }
        self.read(label, row, source).map(Some)
    }

    /// The anchors' labels are in the log's unit by now.
    fn of_anchor(&mut self, row: &Row, source: &Source) -> Result<i64, Error> {
        let label = row.epoch.as_deref().filter(|label| !label.is_empty());
        label.map_or(Ok(ALWAYS), |label| self.read(label, row, source))
    }

    fn read(&mut self, label: &str, row: &Row, source: &Source) -> Result<i64, Error> {
        self.zones[usize::from(order::has_zone(label))] = true;
        if self.doubt.is_none() {
            self.doubt = self.clock.doubt(label);
        }
        (self.clock.time(label)).map_err(|cause| source.error_at(row.record.line, cause))
    }

    fn warn(self, source: &Source, remarks: &mut Remarks) {
        let leap = "the readings within a leap second are not used, since instants are counted without those; without --period, each is an epoch";
        let warnings = [
            (self.zones == [true; 2]).then(|| source.warning(MIXED_ZONES)),
            self.doubt.map(|cause| source.warning(cause)),
            self.leap.map(|line| source.warning_at(line, leap)),
        ];
        remarks.warnings.extend(warnings.into_iter().flatten());
    }
}

//! The pairs of agents that a log's rows join.

use std::collections::HashMap;

use blindfix_network::limits::check_size;
use blindfix_network::{Covariance, Error, Record, Source};

use super::spool::Entry;
use crate::repeats;

/// They are numbered as they first appear, and each points the way of its first row.
#[derive(Default)]
pub struct Pairs {
    /// For each, the names and the line of its first row, its largest value, and the accuracy that
    /// has its smallest sigma.
    pub extremes: Vec<Record>,
    numbers: HashMap<(String, String), usize>,
}

impl Pairs {
    /// Checks a row, and returns it as it is spooled, unless it has no value.
    pub fn add(&mut self, record: &Record, source: &Source) -> Result<Option<Entry>, Error> {
        let (Some(value), line) = (record.value, record.line) else {
            return Ok(None);
        };
        let covariance = record.covariance.unwrap_or(Covariance::of_sigma(1.0));
        covariance.check(value.axes()).map_err(|cause| {
            let (noun, whose) = (covariance.noun(), Record::whose(&record.names));
            source.error_at(line, format!("the {noun} {whose} {cause}"))
        })?;
        let (low, high) = repeats::pair(record);
        let number = self.numbers.entry((low.to_owned(), high.to_owned()));
        let edge = *number.or_insert(self.extremes.len());
        if edge == self.extremes.len() {
            self.extremes.push(record.clone());
            check_size(0, self.extremes.len()).map_err(|cause| source.error_at(line, cause))?;
        }
        let extremes = &mut self.extremes[edge];
        if extremes
            .value
            .is_none_or(|own| value.largest() > own.largest())
        {
            extremes.value = record.value;
        }
        if record.smallest_sigma() < extremes.smallest_sigma() {
            extremes.covariance = record.covariance;
        }
        let is_reversed = extremes.names[0] != record.names[0];
        Ok(Some(Entry {
            edge,
            is_reversed,
            line,
            time: 0,
            value: if is_reversed { value.negated() } else { value },
            covariance,
        }))
    }

    /// Of all rows, if there are any.
    pub fn smallest_sigma(&self) -> Option<f64> {
        self.extremes
            .iter()
            .map(Record::smallest_sigma)
            .reduce(f64::min)
    }

    /// The row that an entry was made from.
    pub fn as_written(&self, entry: &Entry) -> Record {
        let mut record = self.extremes[entry.edge].clone();
        record.line = entry.line;
        record.covariance = record.covariance.map(|_| entry.covariance);
        record.value = Some(entry.value);
        if entry.is_reversed {
            record.names.reverse();
            record.value = Some(entry.value.negated());
        }
        record
    }
}

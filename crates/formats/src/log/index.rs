//! The one pass over a log's text: which edges and epochs it has, and where each epoch's rows are.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use blindfix_network::limits::check_size;
use blindfix_network::{Covariance, Error, Record, Source, merge_repeats};

use super::spool::{Entry, Spool};
use crate::repeats;
use crate::table::Row;

/// The rows that have one label.
pub struct Labelled {
    pub label: String,
    pub first_line: u64,
    pub runs: Vec<Range<u64>>,
}

pub struct Index {
    pub spool: Spool,
    /// Each edge's first row.
    pub edges: Vec<Record>,
    pub labels: Vec<Labelled>,
    pub smallest_sigma: Option<f64>,
    edge_of_pair: HashMap<(String, String), usize>,
    place_of_label: HashMap<String, usize>,
}

impl Index {
    pub fn new(axes: usize) -> Result<Self, Error> {
        Ok(Self {
            spool: Spool::new(axes)?,
            edges: Vec::new(),
            labels: Vec::new(),
            smallest_sigma: None,
            edge_of_pair: HashMap::new(),
            place_of_label: HashMap::new(),
        })
    }

    pub fn add(&mut self, row: Row, source: &Source) -> Result<(), Error> {
        let (record, line) = (&row.record, row.record.line);
        let Some(value) = record.value else {
            return Ok(());
        };
        let covariance = record.covariance.unwrap_or(Covariance::of_sigma(1.0));
        covariance.check(value.axes()).map_err(|cause| {
            source.error_at(
                line,
                format!(
                    "the {} {} {cause}",
                    covariance.noun(),
                    Record::whose(&record.names)
                ),
            )
        })?;
        self.smallest_sigma = Some(
            record
                .smallest_sigma()
                .min(self.smallest_sigma.unwrap_or(f64::INFINITY)),
        );

        let (low, high) = repeats::pair(record);
        let edge = *self
            .edge_of_pair
            .entry((low.to_owned(), high.to_owned()))
            .or_insert(self.edges.len());
        if edge == self.edges.len() {
            self.edges.push(record.clone());
            check_size(0, self.edges.len()).map_err(|cause| source.error_at(line, cause))?;
        }
        let is_reversed = self.edges[edge].names[0] != record.names[0];
        let value = if is_reversed { value.negated() } else { value };
        let place = self.spool.push(&Entry {
            edge,
            is_reversed,
            line,
            value,
            covariance,
        })?;

        let label = row.epoch.unwrap_or_default();
        if label.contains(char::is_control) || label.chars().count() > 100 {
            return Err(source.error_at(line, "the epoch has a control character or over 100 characters; write a number or a timestamp"));
        }
        let at = *self
            .place_of_label
            .entry(label)
            .or_insert_with_key(|label| {
                self.labels.push(Labelled {
                    label: label.clone(),
                    first_line: line,
                    runs: Vec::new(),
                });
                self.labels.len() - 1
            });
        match self.labels[at].runs.last_mut() {
            Some(run) if run.end == place => run.end += 1,
            _ => self.labels[at].runs.push(place..place + 1),
        }
        Ok(())
    }
}

/// One epoch's rows, by their edge.
pub fn by_edge(spool: &Spool, runs: &[Range<u64>]) -> Result<BTreeMap<usize, Vec<Entry>>, Error> {
    let mut edges: BTreeMap<usize, Vec<Entry>> = BTreeMap::new();
    for run in runs {
        for entry in spool.read(run)? {
            edges.entry(entry.edge).or_default().push(entry);
        }
    }
    Ok(edges)
}

/// The one entry that weighs as all these repeats do.
pub fn merged(repeats: &[Entry]) -> Entry {
    let first = repeats[0];
    let rows: Vec<_> = repeats
        .iter()
        .map(|entry| (Some(entry.value), entry.covariance))
        .collect();
    let (value, covariance) = merge_repeats(&rows, first.value.axes());
    Entry {
        value: value.unwrap_or(first.value),
        covariance,
        ..first
    }
}

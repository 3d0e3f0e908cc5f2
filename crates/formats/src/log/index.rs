//! The one pass over a log's text: which edges and epochs it has, and where each epoch's rows are.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use blindfix_network::{Error, Source, merge_repeats};

use super::pairs::Pairs;
use super::spool::{Entry, Spool};
use crate::table::Row;

/// The rows that have one label.
pub struct Labelled {
    pub label: String,
    pub first_line: u64,
    pub runs: Vec<Range<u64>>,
}

pub struct Index {
    pub spool: Spool,
    pub pairs: Pairs,
    pub labels: Vec<Labelled>,
    place_of_label: HashMap<String, usize>,
}

impl Index {
    pub fn new(axes: usize) -> Result<Self, Error> {
        Ok(Self {
            spool: Spool::new(axes)?,
            pairs: Pairs::default(),
            labels: Vec::new(),
            place_of_label: HashMap::new(),
        })
    }

    pub fn add(&mut self, row: Row, source: &Source) -> Result<(), Error> {
        let Some(entry) = self.pairs.add(&row.record, source)? else {
            return Ok(());
        };
        let (place, line) = (self.spool.push(&entry)?, entry.line);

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

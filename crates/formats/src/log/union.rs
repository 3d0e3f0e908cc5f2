//! The one network that holds every edge and anchor of a log, if their accuracies never change.

use std::collections::HashMap;

use blindfix_network::{Covariance, Error, Record, Records, Source};

use super::index::{Index, by_edge, merged};
use super::moments::Moment;
use super::spool::Entry;
use crate::table::Row;

/// How far two accuracies may differ, relatively, and be the same but for rounding.
const SAME_ACCURACY: f64 = 1e-9;
const ONLY_HUB: &str =
    "an accuracy may change only under --protocol hub, so use that, or make them agree";

/// One record for each edge, once it is known to be as accurate in every epoch.
pub fn largest_readings(
    index: &Index,
    moments: &[Moment],
    source: Source,
) -> Result<Records, Error> {
    let pairs = &index.pairs.extremes;
    let mut seen: Vec<Option<(Entry, usize)>> = vec![None; pairs.len()];
    for moment in moments {
        for (edge, repeats) in by_edge(&index.spool, &moment.runs)? {
            let entry = merged(&repeats);
            let (first, count) = seen[edge].get_or_insert((entry, repeats.len()));
            if !is_same(&first.covariance, &entry.covariance, entry.value.axes()) {
                let why = if *count == repeats.len() {
                    ""
                } else {
                    ", as it has another number of rows"
                };
                let cause = format!(
                    "the reading {} has another {} in this epoch than on line {}{why}; {ONLY_HUB}",
                    Record::whose(&pairs[edge].names),
                    entry.covariance.noun(),
                    first.line
                );
                return Err(source.error_at(entry.line, cause));
            }
            if entry.value.largest() > first.value.largest() {
                first.value = entry.value;
            }
        }
    }
    let records = seen.iter().zip(pairs).filter_map(|(seen, record)| {
        let (entry, count) = seen.as_ref()?;
        let covariance = (record.covariance.is_some() || *count > 1).then_some(entry.covariance);
        Some(Record {
            value: Some(entry.value),
            covariance,
            ..record.clone()
        })
    });
    Ok(Records {
        records: records.collect(),
        source,
    })
}

/// One record for each anchor, once it is known to differ between epochs in nothing but its value.
pub fn largest_anchors(rows: &[Row], source: &Source) -> Result<Records, Error> {
    let mut records: Vec<Record> = Vec::new();
    let mut places = HashMap::new();
    for Row { record, .. } in rows {
        let place = *places.entry(&record.names).or_insert(records.len());
        let Some(first) = records.get_mut(place) else {
            records.push(record.clone());
            continue;
        };
        if (first.given, first.covariance) != (record.given, record.covariance) {
            let cause = format!(
                "the anchor {:?} was given other axes or another accuracy on line {}; {ONLY_HUB}",
                record.names[0], first.line
            );
            return Err(source.error_at(record.line, cause));
        }
        let size = |record: &Record| record.value.map_or(0.0, |value| value.largest());
        if size(record) > size(first) {
            first.value = record.value;
        }
    }
    Ok(Records {
        source: source.clone(),
        records,
    })
}

fn is_same(a: &Covariance, b: &Covariance, axes: usize) -> bool {
    let is_close = |i, j| {
        (a.entry(i, j) - b.entry(i, j)).abs()
            <= SAME_ACCURACY * a.axis_std_dev(i) * a.axis_std_dev(j)
    };
    a == b || (0..axes).all(|i| (i..axes).all(|j| is_close(i, j)))
}

//! The one network that holds every edge and anchor of a log.

use std::collections::HashMap;

use blindfix_network::{Covariance, Error, Record, Records, Source};

use super::index::{Index, by_edge, merged};
use super::moments::Moment;
use super::spool::Entry;
use crate::repeats;
use crate::table::{Remarks, Row};

/// How far two accuracies may differ, relatively, and be the same but for rounding.
const SAME_ACCURACY: f64 = 1e-9;

/// One record for each edge, once it is known to be as accurate in every epoch. `unused` lists the
/// columns that were not read, one of which may hold the rest of the time.
pub fn largest_readings(
    index: &Index,
    moments: &[Moment],
    source: Source,
    unused: &str,
    remarks: &mut Remarks,
) -> Result<Records, Error> {
    let mut seen: Vec<Option<(Entry, usize)>> = vec![None; index.edges.len()];
    let mut contradictions = Vec::new();
    for moment in moments {
        let mut repeated = Records {
            source: source.clone(),
            records: Vec::new(),
        };
        for (edge, repeats) in by_edge(&index.spool, &moment.runs)? {
            let (entry, record) = (merged(&repeats), &index.edges[edge]);
            let (first, count) = seen[edge].get_or_insert((entry, repeats.len()));
            if !is_same(&first.covariance, &entry.covariance, entry.value.axes()) {
                let why = if *count == repeats.len() {
                    ""
                } else {
                    ", as it has another number of rows"
                };
                let split = match why.is_empty() || unused.is_empty() {
                    true => String::new(),
                    false => format!(
                        "; if a part of the time stands under {unused}, join it to the epoch"
                    ),
                };
                let cause = format!(
                    "the reading {} has another {} in this epoch than on line {}{why}; a pair's accuracy is \
                     public and must stay the same, so give the pair one sigma, and as many rows, in each epoch \
                     that has it{split}",
                    Record::whose(&record.names),
                    entry.covariance.noun(),
                    first.line
                );
                return Err(source.error_at(entry.line, cause));
            }
            if entry.value.largest() > first.value.largest() {
                first.value = entry.value;
            }
            if repeats.len() > 1 && contradictions.is_empty() {
                repeated
                    .records
                    .extend(repeats.iter().map(|entry| as_record(entry, record)));
            }
        }
        contradictions.extend(repeats::contradictions(&repeated));
    }
    remarks.warnings.extend(contradictions);
    let records = seen.iter().zip(&index.edges).filter_map(|(seen, record)| {
        let (entry, count) = seen.as_ref()?;
        let covariance = (record.covariance.is_some() || *count > 1).then_some(entry.covariance);
        Some(Record {
            line: record.line,
            covariance,
            ..as_record(entry, record)
        })
    });
    Ok(Records {
        records: records.collect(),
        source,
    })
}

fn as_record(entry: &Entry, first: &Record) -> Record {
    Record {
        line: entry.line,
        value: Some(entry.value),
        covariance: first.covariance.map(|_| entry.covariance),
        ..first.clone()
    }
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
                "the anchor {:?} was given other axes or another accuracy on line {}; make the two agree",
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

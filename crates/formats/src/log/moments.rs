//! A log's epochs in order, with the anchors' rows among them.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use blindfix_network::{Error, Record, Source};

use super::doubts::{ANCHORS_OUTSIDE, MIXED_ZONES};
use super::index::Index;
use super::order;
use crate::table::{Remarks, Row};

/// Where an epoch's data are.
pub struct Moment {
    pub label: String,
    pub runs: Vec<Range<u64>>,
    /// The anchors that are given a value at this epoch, or since the one before.
    pub anchors: Vec<Record>,
}

pub fn moments(
    index: &Index,
    anchors: Vec<Row>,
    (source, anchor_source): (&Source, Option<&Source>),
    remarks: &mut Remarks,
) -> Result<Vec<Moment>, Error> {
    let (timed, lasting): (Vec<Row>, Vec<Row>) = anchors
        .into_iter()
        .partition(|row| row.epoch.as_ref().is_some_and(|epoch| !epoch.is_empty()));
    let own = index.labels.len();
    let labels = index.labels.iter().map(|rows| rows.label.as_str());
    let labels: Vec<&str> = labels
        .chain(timed.iter().filter_map(|row| row.epoch.as_deref()))
        .collect();
    let order = match order::sorted(&labels) {
        Some(order) => order,
        None => {
            let mut order: Vec<Vec<usize>> = (0..own).map(|at| vec![at]).collect();
            let places: HashMap<&str, usize> = labels[..own].iter().copied().zip(0..).collect();
            for (at, row) in (own..).zip(&timed) {
                let cause = "the log has no such epoch; write epochs alike in both files, as numbers or as 2026-03-01T12:00:00";
                let place = places.get(labels[at]).ok_or_else(|| {
                    anchor_source
                        .unwrap_or(source)
                        .error_at(row.record.line, cause)
                })?;
                order[*place].push(at);
            }
            let odd = index
                .labels
                .iter()
                .find(|rows| order::sorted(&[&rows.label]).is_none());
            let cause = "the epochs are not all numbers, or all timestamps like 2026-03-01T12:00:00, so they are taken in the order in which they first appear";
            remarks
                .warnings
                .push(source.warning_at(odd.map_or(1, |rows| rows.first_line), cause));
            order
        }
    };
    if labels
        .iter()
        .any(|label| order::has_zone(label) != order::has_zone(labels[0]))
    {
        remarks.warnings.push(source.warning(MIXED_ZONES));
    }
    let is_of_log = |same: &Vec<usize>| same[0] < own;
    let (first, last) = (
        order.iter().position(is_of_log),
        order.iter().rposition(is_of_log),
    );
    let mut within = first
        .zip(last)
        .into_iter()
        .flat_map(|(first, last)| order[first..=last].iter().flatten());
    // One value from before the log is usual. A series that lies wholly outside it is on another clock.
    let is_outside =
        !timed.is_empty() && within.all(|&at| at < own) && (first == Some(0) || has_series(&timed));
    if let Some(anchor_source) = anchor_source.filter(|_| is_outside) {
        remarks
            .warnings
            .push(anchor_source.warning(ANCHORS_OUTSIDE));
    }
    let mut pending: Vec<Record> = lasting.into_iter().map(|row| row.record).collect();
    let mut moments = Vec::new();
    for same in order {
        let (rows, anchors) = same.split_at(same.partition_point(|&at| at < own));
        pending.extend(anchors.iter().map(|&at| timed[at - own].record.clone()));
        if let Some(&first) = rows.first() {
            moments.push(Moment {
                label: labels[first].to_owned(),
                runs: rows
                    .iter()
                    .flat_map(|&at| index.labels[at].runs.clone())
                    .collect(),
                anchors: std::mem::take(&mut pending),
            });
        }
    }
    Ok(moments)
}

/// Whether some anchor has values for several epochs.
pub fn has_series<'a>(rows: impl IntoIterator<Item = &'a Row>) -> bool {
    let mut seen = HashSet::new();
    rows.into_iter().any(|row| !seen.insert(&row.record.names))
}

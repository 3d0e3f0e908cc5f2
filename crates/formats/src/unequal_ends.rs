//! Edges whose two ends measure with different accuracies. A graph has one accuracy for an edge, so
//! its daemons average the two readings equally.

use std::collections::HashMap;

use blindfix_network::{Record, Records, Warning};

/// Weights that differ by less than this factor count as equal.
const SAME: f64 = 1.02;
const EDGES_NAMED: usize = 5;

/// One warning for each such edge of a topology, up to a few. A row belongs to its `from` end.
pub(crate) fn warnings(table: &Records, axes: usize) -> Vec<Warning> {
    let mut ends: HashMap<(&str, &str), Vec<&Record>> = HashMap::new();
    for row in &table.records {
        ends.entry((&row.names[0], &row.names[1]))
            .or_default()
            .push(row);
    }
    // Along each axis and each diagonal, so that a correlation counts too.
    let differ = |first: &[&Record], second: &[&Record]| {
        let mut directions = (0..axes).flat_map(|a| (a..axes).map(move |b| (a, b)));
        directions.any(|(a, b)| {
            let ratio = weight(first, a, b) / weight(second, a, b);
            ratio.max(1.0 / ratio) > SAME
        })
    };
    let mut unequal: Vec<(&Record, &Record)> = ends
        .iter()
        .filter_map(|(&(from, to), first)| {
            let second = ends.get(&(to, from))?;
            (first[0].line < second[0].line && differ(first, second)).then(|| (first[0], second[0]))
        })
        .collect();
    unequal.sort_by_key(|(first, _)| first.line);

    let source = &table.source;
    let name = |&(first, second): &(&Record, &Record)| {
        let cause = format!(
            "{:?} and {:?} both measure their edge, with different accuracies (see {}), but a deployment \
             averages the two ends' readings equally, so the result is not the best one and its std dev \
             is too small; keep only the better end's row, and let only that end give a reading",
            first.names[0],
            first.names[1],
            source.place(first.line)
        );
        source.warning_at(second.line, cause)
    };
    let mut warnings: Vec<Warning> = unequal.iter().take(EDGES_NAMED).map(name).collect();
    if let Some(more @ 1..) = unequal.len().checked_sub(EDGES_NAMED) {
        warnings.push(source.warning(format!(
            "the two ends of {more} more edges differ in accuracy"
        )));
    }
    warnings
}

/// The weight of one end's rows together, in the direction of axis `a` plus axis `b`.
fn weight(rows: &[&Record], a: usize, b: usize) -> f64 {
    let variance = |row: &Record| {
        row.covariance
            .map_or(1.0, |c| c.entry(a, a) + c.entry(b, b) + 2.0 * c.entry(a, b))
    };
    rows.iter().map(|row| 1.0 / variance(row)).sum()
}

//! Signs that a log does not say what its author meant.

use std::collections::BTreeSet;

use blindfix_network::{Error, Records, Source, Warning};

use super::index::{Index, by_edge};
use super::moments::Moment;
use super::order;
use super::pairs::Pairs;
use super::spool::Entry;
use crate::repeats;

pub const MIXED_ZONES: &str = "some epochs give a time zone and others do not, so those are taken to be in UTC; give all a zone, or none";
pub const ANCHORS_OUTSIDE: &str = "no epoch of the anchors lies within the log's; check that both files count time from the same start and in the same unit, and give each heading its unit, as in \"time (ms)\"";

/// The first repeats that contradict each other, and rows that have times of their own.
pub fn of_epochs(
    index: &Index,
    moments: &[Moment],
    source: &Source,
) -> Result<Vec<Warning>, Error> {
    let (mut warnings, mut fragments, mut last) = (Vec::new(), 0, None);
    for moment in moments {
        let edges = by_edge(&index.spool, &moment.runs)?;
        if warnings.is_empty() {
            let repeated = edges.values().filter(|rows| rows.len() > 1).flatten();
            warnings = contradictions(&index.pairs, repeated, source);
        }
        let holder =
            |row: &Entry| &index.pairs.extremes[row.edge].names[usize::from(row.is_reversed)];
        let shape = Shape {
            holders: edges.values().flatten().map(holder).collect(),
            pairs: edges.into_keys().collect(),
        };
        fragments += usize::from(shape.is_fragment(last.as_ref()));
        last = Some(shape);
    }
    let has_times = moments
        .iter()
        .take(1)
        .all(|first| order::sorted(&[&first.label]).is_some());
    if has_times
        && index.pairs.extremes.len() > 1
        && fragments > 2
        && 3 * fragments > 2 * moments.len()
    {
        warnings.push(source.warning(
            "most epochs hold only a small piece of the network, as when each row or each agent has \
             times of its own; --period SECONDS brings such readings to common instants",
        ));
    }
    Ok(warnings)
}

/// Among rows of one moment.
pub fn contradictions<'a>(
    pairs: &Pairs,
    rows: impl Iterator<Item = &'a Entry>,
    source: &Source,
) -> Vec<Warning> {
    repeats::contradictions(&Records {
        source: source.clone(),
        records: rows.map(|row| pairs.as_written(row)).collect(),
    })
}

/// What one epoch measures, and whose rows those are.
struct Shape<'a> {
    pairs: BTreeSet<usize>,
    holders: BTreeSet<&'a String>,
}

impl Shape<'_> {
    /// Whether it looks like the rest of the epoch before it, and not like the network measured again.
    fn is_fragment(&self, last: Option<&Self>) -> bool {
        let is_alone = |shape: &Self| shape.holders.len() == 1;
        let takes_turns =
            |last: &Self| is_alone(self) && is_alone(last) && self.holders != last.holders;
        self.pairs.len() == 1
            || last.is_some_and(|last| self.pairs.is_disjoint(&last.pairs) || takes_turns(last))
    }
}

//! Repeats of a pair or of an anchor that cannot both be right. Merging would hide them.

use std::collections::HashMap;

use blindfix_network::{Record, Records, Warning};

/// Two good readings differ by this many of their difference's sigmas about once in 150,000 times.
const SIGMAS_APART: f64 = 4.5;
/// Without sigmas, only readings that are opposite to within this part of their size stand out.
const OPPOSITE: f64 = 0.02;
const PAIRS_LISTED: usize = 5;

/// An edge's names, whichever way its row runs; an anchor's name twice.
pub fn pair(record: &Record) -> (&str, &str) {
    let (from, to) = (
        record.names[0].as_str(),
        record.names[record.names.len() - 1].as_str(),
    );
    (from.min(to), from.max(to))
}

/// One warning for each pair, up to a few. Each row is set beside the best one before it.
pub fn contradictions(table: &Records) -> Vec<Warning> {
    let mut best: HashMap<_, Option<&Record>> = HashMap::new();
    let mut warnings = Vec::new();
    let mut pairs = 0;
    for record in &table.records {
        let slot = best.entry(pair(record)).or_insert(Some(record));
        let Some(earlier) = slot.filter(|earlier| earlier.line != record.line) else {
            continue;
        };
        if let Some(remedy) = contradiction(earlier, record) {
            *slot = None;
            pairs += 1;
            let cause = format!(
                "the {} {} contradicts that on {}, but the two are merged; {remedy}",
                if record.names.len() == 1 {
                    "value"
                } else {
                    "reading"
                },
                Record::whose(&record.names),
                table.source.place(earlier.line)
            );
            warnings.extend(
                (pairs <= PAIRS_LISTED).then(|| table.source.warning_at(record.line, cause)),
            );
        } else if record.smallest_sigma() < earlier.smallest_sigma() {
            *slot = Some(record);
        }
    }
    if pairs > PAIRS_LISTED {
        let more = pairs - PAIRS_LISTED;
        warnings.push(table.source.warning(format!(
            "the repeats of {more} more pairs contradict each other"
        )));
    }
    warnings
}

/// What to look for, if two rows of one pair contradict each other.
fn contradiction(a: &Record, b: &Record) -> Option<&'static str> {
    let is_reversed = a.names[0] != b.names[0];
    let (first, second) = (
        a.value?,
        if is_reversed {
            b.value?.negated()
        } else {
            b.value?
        },
    );
    let gap = |axis: usize, sign: f64| match a.given[axis] && b.given[axis] {
        true => (first.as_slice()[axis] - sign * second.as_slice()[axis]).abs(),
        false => 0.0,
    };
    let widest = |sign| {
        (0..first.axes())
            .map(|axis| gap(axis, sign))
            .fold(0.0, f64::max)
    };
    let (is_apart, is_opposite) = match a.covariance.zip(b.covariance) {
        Some((one, other)) => {
            let limit =
                |axis| SIGMAS_APART * (one.entry(axis, axis) + other.entry(axis, axis)).sqrt();
            let agree = |sign| (0..first.axes()).all(|axis| gap(axis, sign) <= limit(axis));
            (
                !agree(1.0),
                agree(-1.0) || widest(-1.0) < OPPOSITE * widest(1.0),
            )
        }
        None => (is_reversed && widest(-1.0) < OPPOSITE * widest(1.0), true),
    };
    is_apart.then_some(match is_opposite && a.names.len() > 1 {
        true => {
            "they would agree if one had the other sign, so look for a sign mistake: a value is \
                 x_to - x_from, and changes sign when from and to are swapped"
        }
        false => "they differ by far more than their sigmas allow, so check both, and their names",
    })
}

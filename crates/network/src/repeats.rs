//! The rows of one pair or of one anchor, merged by inverse covariance.

use crate::matrix::{self, Column};
use crate::{AnchorAccuracy, Covariance, Error, MAX_AXES, Record, Source, Vector};

/// One row's value, if it has one, pointing the way of its edge; and its covariance.
pub type Repeat = (Option<Vector>, Covariance);

/// The one row that weighs as all these do. A single row is kept bit for bit.
pub fn merge(repeats: &[Repeat], axes: usize) -> Repeat {
    if let [only] = repeats {
        return *only;
    }
    let sigmas: Option<Vec<f64>> = repeats.iter().map(|repeat| repeat.1.sigma()).collect();
    match sigmas {
        Some(sigmas) => by_sigmas(repeats, &sigmas),
        None => by_covariances(repeats, axes),
    }
}

/// The one row that says what all these rows of one anchor do. Uncertain values merge as repeats,
/// but a fixed axis can have only one value, and rows that are all the same count once.
///
/// There must be a row. `occasion` follows "a different value" in the refusal.
pub fn merge_anchor(rows: &[&Record], source: &Source, occasion: &str) -> Result<Record, Error> {
    let accuracy =
        |row: &&Record| (row.anchor_accuracy()).map_err(|cause| source.error_at(row.line, cause));
    let accuracies: Vec<AnchorAccuracy> = rows.iter().map(accuracy).collect::<Result<_, _>>()?;
    let (first, axes) = (rows[0], rows[0].axes());
    if (0..rows.len()).all(|at| (rows[at].value, accuracies[at]) == (first.value, accuracies[0])) {
        return Ok(first.clone());
    }
    let number =
        |at: usize, axis: usize| rows[at].value.map_or(0.0, |value| value.as_slice()[axis]);
    let mut earliest = [None; MAX_AXES];
    for (at, own) in accuracies.iter().enumerate() {
        for axis in (0..axes).filter(|&axis| own.gives(axis)) {
            let earlier = *earliest[axis].get_or_insert(at);
            let is_same = number(earlier, axis) == number(at, axis);
            let what = match (accuracies[earlier].fixes(axis), own.fixes(axis)) {
                (false, false) => continue,
                (true, true) if is_same => continue,
                _ if is_same => "accuracy",
                _ => "value",
            };
            let cause = format!(
                "the anchor {:?} was given a different {what}{occasion} on {}; keep one of the two, \
                 or give both a sigma, so that they merge",
                first.names[0],
                source.place(rows[earlier].line)
            );
            return Err(source.error_at(rows[at].line, cause));
        }
    }
    // An axis that a row fixes or does not give has no weight, so it keeps its earliest value.
    let repeat = |(at, own): (usize, &AnchorAccuracy)| {
        let giver = |axis: usize| earliest[axis].filter(|_| !own.gives(axis)).unwrap_or(at);
        let value = Vector::from_fn(axes, |axis| number(giver(axis), axis));
        (Some(value), own.covariance())
    };
    let repeats: Vec<Repeat> = accuracies.iter().enumerate().map(repeat).collect();
    let (value, covariance) = by_covariances(&repeats, axes);
    Ok(Record {
        value,
        given: std::array::from_fn(|axis| axis >= axes || earliest[axis].is_some()),
        covariance: Some(covariance),
        ..first.clone()
    })
}

fn by_sigmas(repeats: &[Repeat], sigmas: &[f64]) -> Repeat {
    let (mut total, mut sums) = (0.0, [0.0; MAX_AXES]);
    for ((value, _), sigma) in repeats.iter().zip(sigmas) {
        let weight = sigma.powf(-2.0);
        for (sum, number) in sums.iter_mut().zip(value.iter().flat_map(Vector::as_slice)) {
            *sum += number * weight;
        }
        total += weight;
    }
    let mean = |first: Vector| Vector::from_fn(first.axes(), |axis| sums[axis] / total);
    (
        repeats[0].0.map(mean),
        Covariance::of_sigma(total.powf(-0.5)),
    )
}

fn by_covariances(repeats: &[Repeat], axes: usize) -> Repeat {
    let column = |value: &Option<Vector>| value.map_or([0.0; MAX_AXES], |value| value.column());
    // Working with differences from the first row keeps the digits of long baselines.
    let first = column(&repeats[0].0);
    let (mut total, mut pull): (_, Column) = (matrix::ZERO, [0.0; MAX_AXES]);
    for (value, covariance) in repeats {
        let (value, weight) = (column(value), covariance.weight(axes));
        let own = matrix::apply(&weight, &std::array::from_fn(|a| value[a] - first[a]));
        pull = std::array::from_fn(|a| pull[a] + own[a]);
        total = matrix::sum(&total, &weight);
    }
    let covariance = matrix::inverse(&total);
    let shift = matrix::apply(&covariance, &pull);
    let mean = |_| Vector::from_fn(axes, |axis| first[axis] + shift[axis]);
    (
        repeats[0].0.map(mean),
        Covariance::of_matrix(covariance, axes),
    )
}

//! The rows of one pair, merged by inverse covariance.

use crate::matrix::{self, Column};
use crate::{Covariance, MAX_AXES, Vector};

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

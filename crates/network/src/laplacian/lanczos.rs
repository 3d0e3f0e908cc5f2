//! An estimate of the largest eigenvalue of a symmetric positive semi-definite operator.
//!
//! The basis is not kept orthogonal: that only repeats eigenvalues that have already converged.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::dot;

const MAX_STEPS: usize = 600;

/// Stops when an eigenvalue lies within a relative `tolerance` of the estimate, or at a step limit.
pub fn largest_eigenvalue(size: usize, tolerance: f64, apply: &dyn Fn(&[f64]) -> Vec<f64>) -> f64 {
    // A fixed start makes every plan for one network the same.
    let mut rng = ChaCha8Rng::seed_from_u64(0);
    let mut next: Vec<f64> = (0..size).map(|_| rng.random_range(-1.0..1.0)).collect();
    let mut norm = dot(&next, &next).sqrt();
    let mut previous = vec![0.0; size];
    let mut projection = Tridiagonal::default();
    let mut estimate = 0.0;
    for _ in 0..MAX_STEPS {
        let current: Vec<f64> = next.iter().map(|x| x / norm).collect();
        next = apply(&current);
        subtract(&mut next, norm, &previous);
        let diagonal = dot(&next, &current);
        subtract(&mut next, diagonal, &current);
        projection.push(diagonal, norm);
        norm = dot(&next, &next).sqrt();
        if !norm.is_finite() {
            return f64::NAN;
        }
        estimate = projection.largest_eigenvalue(estimate);
        if norm * projection.last_component(estimate) <= tolerance * estimate {
            break;
        }
        previous = current;
    }
    estimate
}

pub fn subtract(from: &mut [f64], multiple: f64, of: &[f64]) {
    for (target, x) in from.iter_mut().zip(of) {
        *target -= multiple * x;
    }
}

/// A symmetric tridiagonal matrix: each row's diagonal entry, and the entry to the left of it.
#[derive(Default)]
struct Tridiagonal {
    rows: Vec<(f64, f64)>,
}

impl Tridiagonal {
    fn push(&mut self, diagonal: f64, left: f64) {
        self.rows
            .push((diagonal, if self.rows.is_empty() { 0.0 } else { left }));
    }

    /// By bisection, given the answer before the last row was added.
    fn largest_eigenvalue(&self, before: f64) -> f64 {
        let (diagonal, left) = self.rows[self.rows.len() - 1];
        let (mut low, mut high) = (before, before.max(diagonal) + left);
        loop {
            let middle = low.midpoint(high);
            if middle <= low || middle >= high {
                return high;
            } else if self.is_below(middle) {
                high = middle;
            } else {
                low = middle;
            }
        }
    }

    /// Whether every eigenvalue is at most `limit` (Sturm's test).
    fn is_below(&self, limit: f64) -> bool {
        let mut pivot = 1.0;
        self.rows.iter().all(|(diagonal, left)| {
            pivot = limit - diagonal - left * (left / pivot);
            pivot >= 0.0
        })
    }

    /// The size of the last entry of the unit eigenvector, worked upwards, the way that it grows.
    fn last_component(&self, eigenvalue: f64) -> f64 {
        let (mut x, mut from_below, mut squares) = (1.0, 0.0, 1.0_f64);
        for (diagonal, left) in self.rows[1..].iter().rev() {
            (x, from_below) = (((eigenvalue - diagonal) * x - from_below) / left, left * x);
            squares += x * x;
        }
        squares.sqrt().recip()
    }
}

//! Baarda's test of one reading.

use super::statistics::is_significant;
use super::{Statistic, Subject, tails};
use crate::MAX_AXES;
use crate::matrix::{self, Column, Matrix};

/// A direction in which the rest of the network takes a smaller part of a misfit is not checked.
const LEAST_REDUNDANCY: f64 = 1e-6;
/// The part of a residual's standard deviation that the tolerance may reach.
const RESOLUTION: f64 = 0.01;

/// What one residual v says of its reading. It is private, so `Debug` prints no digits.
#[derive(Clone, Copy, PartialEq)]
pub struct Test {
    /// `v' C^-1 v`, the reading's part of the sum of squares (Omega).
    pub squares: f64,
    /// How far Omega would fall without the reading (T). It is chi-squared if the reading is good.
    pub statistic: f64,
    /// The degrees of freedom of that statistic (q); 0 for a bridge.
    pub freedom: usize,
    /// Whether nothing else measures the same, or the tolerance is too coarse to tell.
    pub unchecked: bool,
    /// The part of an error in the reading that shows in its residual, on average over its axes.
    pub redundancy: f64,
}

impl Test {
    pub(crate) fn of(&self, subject: Subject) -> Statistic {
        Statistic {
            subject,
            statistic: self.statistic,
            freedom: self.freedom,
        }
    }

    /// The statistic to two digits, if the reading is a suspect among so many and may be named.
    ///
    /// The test that needs no scale is used only when the variance factor is high, and then its
    /// suspects are among these.
    pub fn disclosure(&self, readings: usize) -> Option<f64> {
        let rounded = format!("{:.1e}", self.statistic.min(1e300)).parse().ok();
        rounded.filter(|_| self.is_suspect(readings))
    }

    /// Whether the statistic is too large for one among so many, if the sigmas are right.
    pub fn is_suspect(&self, among: usize) -> bool {
        !self.unchecked && is_significant(tails::chi_squared(self.statistic, self.freedom), among)
    }

    /// `explained` is the covariance of the reading's estimate, `A G A'`. Axes without variance in
    /// `covariance` are left out. The residual may be off by `tolerance`.
    pub(crate) fn new(
        covariance: &Matrix,
        explained: &Matrix,
        residual: &Column,
        tolerance: f64,
    ) -> Self {
        let whitener = matrix::whitener(covariance);
        let half = matrix::times_transpose(&whitener, explained);
        let explained = matrix::times_transpose(&half, &whitener);
        let is_used = |a: usize, b: usize| a == b && covariance[a][a] != 0.0;
        let redundancy =
            matrix::of(|a, b| f64::from(is_used(a, b)) - explained[a.min(b)][a.max(b)]);

        let used = (0..MAX_AXES).filter(|&a| is_used(a, a)).count();
        let mut test = Self {
            squares: 0.0,
            statistic: 0.0,
            freedom: 0,
            unchecked: false,
            redundancy: (matrix::trace(&redundancy) / used.max(1) as f64).clamp(0.0, 1.0),
        };
        for (redundancy, direction) in matrix::eigenpairs(&redundancy) {
            let gauge = matrix::apply(&matrix::transpose(&whitener), &direction);
            let white = matrix::dot(&gauge, residual);
            let doubt = tolerance * matrix::dot(&gauge, &gauge).sqrt();
            let is_redundant = redundancy > LEAST_REDUNDANCY;
            if is_redundant {
                test.statistic += white * white / redundancy;
                test.freedom += 1;
                test.unchecked |= doubt > RESOLUTION * redundancy.sqrt();
            }
            // A tie that is tighter than the tolerance has no residual but the estimates' rounding.
            if is_redundant || doubt <= RESOLUTION {
                test.squares += white * white;
            }
        }
        test.unchecked |= test.freedom == 0;
        test
    }
}

impl std::fmt::Debug for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Test(..)")
    }
}

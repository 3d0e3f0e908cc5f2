//! How accurate a reading, an anchor value or an estimate is.

use crate::limits::check_sigma;
use crate::matrix::{self, Matrix};
use crate::vector::check_axes;
use crate::{Error, MAX_AXES};

/// An axis that the others give this much more precisely, in variance, is taken to depend on them.
const SINGULAR: f64 = 1e12;
/// How far two mirrored entries may differ, relative to their axes' standard deviations.
const ASYMMETRY: f64 = 1e-6;

/// A symmetric matrix with a row for each axis. It is public data.
///
/// One sigma for all axes is kept bit for bit, and fits any number of axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Covariance(Form);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Sigma(f64),
    /// Never a multiple of the identity, unless its diagonal is negative.
    Matrix {
        entries: Matrix,
        axes: usize,
    },
}

impl Covariance {
    /// No doubt at all: that of a fixed anchor.
    pub const ZERO: Self = Self::of_sigma(0.0);

    /// Independent axes with one standard deviation.
    pub const fn of_sigma(sigma: f64) -> Self {
        Self(Form::Sigma(sigma))
    }

    /// Independent axes, each with its own standard deviation.
    pub fn of_sigmas(sigmas: &[f64]) -> Result<Self, Error> {
        check_axes(sigmas.len())?;
        if sigmas.iter().all(|&sigma| sigma == sigmas[0]) {
            return Ok(Self::of_sigma(sigmas[0]));
        }
        // A negative sigma keeps its sign, for `check` to refuse.
        let variance = |axis| sigmas.get(axis).map_or(0.0, |s: &f64| s * s.abs());
        Ok(Self::of_matrix(matrix::diagonal(variance), sigmas.len()))
    }

    /// From the upper triangle, row by row: `cxx`, or `cxx,cxy,cyy`, or `cxx,cxy,cxz,cyy,cyz,czz`.
    pub fn of_upper(entries: &[f64]) -> Result<Self, Error> {
        let axes = (1..=MAX_AXES).find(|axes| axes * (axes + 1) / 2 == entries.len());
        let axes = axes.ok_or_else(|| {
            Error::new(format!(
                "a covariance has {} entries; give its upper triangle, which has 1, 3 or 6",
                entries.len()
            ))
        })?;
        let mut full = matrix::ZERO;
        for ((a, b), &entry) in upper_triangle(axes).zip(entries) {
            (full[a][b], full[b][a]) = (entry, entry);
        }
        Ok(Self::of_matrix(full, axes))
    }

    /// From a whole matrix, which must be square and, but for rounding, symmetric.
    pub fn of_rows(rows: &[impl AsRef<[f64]>]) -> Result<Self, Error> {
        let axes = rows.len();
        check_axes(axes)?;
        if rows.iter().any(|row| row.as_ref().len() != axes) {
            return Err(Error::new(
                "a covariance is not square; give a row and a column for each axis",
            ));
        }
        let entry = |a: usize, b: usize| rows[a].as_ref()[b];
        let is_lopsided = |(a, b)| {
            let gap = (entry(a, b) - entry(b, a)).abs();
            a != b && (gap.is_nan() || gap > ASYMMETRY * (entry(a, a) * entry(b, b)).abs().sqrt())
        };
        if upper_triangle(axes).any(is_lopsided) {
            return Err(Error::new(
                "a covariance is not symmetric; give the same number on both sides of its diagonal",
            ));
        }
        let upper: Vec<f64> = upper_triangle(axes).map(|(a, b)| entry(a, b)).collect();
        Self::of_upper(&upper)
    }

    pub(crate) fn of_matrix(entries: Matrix, axes: usize) -> Self {
        let variance = entries[0][0];
        let isotropic = matrix::diagonal(|axis| if axis < axes { variance } else { 0.0 });
        if variance >= 0.0 && entries == isotropic {
            return Self::of_sigma(variance.sqrt());
        }
        Self(Form::Matrix { entries, axes })
    }

    /// The standard deviation, if the axes are independent and all have the same.
    pub fn sigma(&self) -> Option<f64> {
        match self.0 {
            Form::Sigma(sigma) => Some(sigma),
            Form::Matrix { .. } => None,
        }
    }

    /// The covariance of two axes, each below [`MAX_AXES`].
    pub fn entry(&self, a: usize, b: usize) -> f64 {
        match &self.0 {
            Form::Sigma(sigma) if a == b => sigma * sigma,
            Form::Sigma(_) => 0.0,
            Form::Matrix { entries, .. } => entries[a][b],
        }
    }

    /// The whole matrix.
    pub fn rows(&self, axes: usize) -> Vec<Vec<f64>> {
        let row = |a| (0..axes).map(|b| self.entry(a, b)).collect();
        (0..axes).map(row).collect()
    }

    /// The upper triangle, which [`Covariance::of_upper`] reads back bit for bit.
    pub fn upper(&self, axes: usize) -> Vec<f64> {
        let entries = upper_triangle(axes).map(|(a, b)| self.entry(a, b));
        entries.collect()
    }

    /// The standard deviation on one axis.
    pub fn axis_std_dev(&self, axis: usize) -> f64 {
        self.sigma()
            .unwrap_or_else(|| self.entry(axis, axis).sqrt())
    }

    /// The largest standard deviation on any axis.
    pub fn std_dev(&self, axes: usize) -> f64 {
        let each = (0..axes).map(|axis| self.axis_std_dev(axis));
        each.fold(0.0, f64::max)
    }

    /// Whether the axes are independent.
    pub fn is_diagonal(&self) -> bool {
        matrix::is_diagonal(&self.matrix(MAX_AXES))
    }

    /// Whether this can be a reading's covariance: within the limits, and positive definite.
    ///
    /// The error completes a sentence that starts with [`Covariance::noun`].
    pub fn check(&self, axes: usize) -> Result<(), &'static str> {
        self.check_block(axes, &|_| true)
    }

    /// "sigma" or "covariance", whichever a message should call this.
    pub fn noun(&self) -> &'static str {
        match self.0 {
            Form::Sigma(_) => "sigma",
            Form::Matrix { .. } => "covariance",
        }
    }

    /// [`Covariance::check`] for some axes. The rows of the others must be zero.
    pub(crate) fn check_block(
        &self,
        axes: usize,
        is_used: &dyn Fn(usize) -> bool,
    ) -> Result<(), &'static str> {
        let entries = match self.0 {
            Form::Sigma(sigma) => return check_sigma(sigma).map(drop),
            Form::Matrix { entries, .. } if self.fits(axes) => entries,
            Form::Matrix { .. } => return Err(WRONG_SIZE),
        };
        if !entries.as_flattened().iter().all(|entry| entry.is_finite()) {
            return Err("holds NaN or infinity; give finite numbers, or remove the row");
        }
        let weight = matrix::inverse(&entries);
        let used = || (0..axes).filter(|&axis| is_used(axis));
        if used().any(|axis| entries[axis][axis] <= 0.0) {
            return Err(
                "is not positive definite: an axis has a sigma or variance that is zero \
                 or negative; give each axis a positive one",
            );
        }
        if used().any(|axis| check_sigma(entries[axis][axis].sqrt()).is_err()) {
            return Err(
                "has a standard deviation outside the limits of 1e-30 to 1e30; \
                 correct it, or use another unit",
            );
        }
        let is_definite = |axis: usize| match is_used(axis) {
            true => weight[axis][axis] * entries[axis][axis] < SINGULAR,
            false => entries[axis] == [0.0; MAX_AXES],
        };
        if (0..axes).all(is_definite) {
            return Ok(());
        }
        Err(
            "is not positive definite: its axes are more than fully correlated, or as good as; \
             check the entries' order, and that they are variances and covariances, \
             not sigmas or correlations",
        )
    }

    pub(crate) fn fits(&self, axes: usize) -> bool {
        !matches!(self.0, Form::Matrix { axes: own, .. } if own != axes)
    }

    pub(crate) fn matrix(&self, axes: usize) -> Matrix {
        matrix::of(|a, b| {
            if a.max(b) < axes {
                self.entry(a, b)
            } else {
                0.0
            }
        })
    }

    /// The inverse, which is the same on every machine. Axes without doubt get zero.
    pub(crate) fn weight(&self, axes: usize) -> Matrix {
        let weight = matrix::inverse(&self.matrix(axes));
        // An entry this small is rounding, and would only lengthen the integers of exact sums.
        let is_negligible = |a: usize, b: usize| {
            a != b && weight[a][b].abs() < 1e-20 * (weight[a][a] * weight[b][b]).sqrt()
        };
        matrix::of(|a, b| {
            if is_negligible(a, b) {
                0.0
            } else {
                weight[a][b]
            }
        })
    }
}

pub(crate) const WRONG_SIZE: &str =
    "is for another number of axes than the readings have; give one row for each axis";

fn upper_triangle(axes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..axes).flat_map(move |a| (a..axes).map(move |b| (a, b)))
}

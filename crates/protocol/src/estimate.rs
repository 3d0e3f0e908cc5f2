//! What an agent learns.

use std::fmt;

use blindfix_network::limits::FINEST_RELATIVE_TOLERANCE;
use blindfix_network::{Adjustment, Vector};

/// One agent's estimate of its own state. `Debug` shows only what is public.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// One number for each axis.
    pub value: Vec<f64>,
    /// The standard deviation on the least accurate axis, which follows from the public sigmas.
    pub std_dev: f64,
    /// The covariance of the value, row by row.
    pub covariance: Vec<Vec<f64>>,
    /// How far the value can lie from the least-squares solution. `paper` guarantees nothing.
    pub precision: Option<f64>,
}

impl Estimate {
    /// An estimate whose standard deviation is that of the largest variance in `covariance`.
    #[doc(hidden)]
    pub fn with_covariance(
        value: Vec<f64>,
        covariance: Vec<Vec<f64>>,
        precision: Option<f64>,
    ) -> Self {
        let variances = covariance
            .iter()
            .enumerate()
            .filter_map(|(axis, row)| row.get(axis));
        Self {
            value,
            std_dev: variances.copied().fold(0.0, f64::max).sqrt(),
            covariance,
            precision,
        }
    }

    /// One for each point of an adjustment.
    #[doc(hidden)]
    pub fn all_of(adjustment: &Adjustment) -> Vec<Self> {
        let of = |(point, value): (usize, &Vector)| {
            let covariance = adjustment.covariances[point].rows(value.axes());
            Self::with_covariance(
                value.as_slice().to_vec(),
                covariance,
                Some(adjustment.precision(point)),
            )
        };
        adjustment.estimates.iter().enumerate().map(of).collect()
    }

    /// An estimate whose axes are independent and equally accurate.
    #[doc(hidden)]
    pub fn with_std_dev(value: Vector, std_dev: f64, precision: Option<f64>) -> Self {
        let axes = 0..value.axes();
        let entry = |a, b| if a == b { std_dev * std_dev } else { 0.0 };
        let row = |a| axes.clone().map(|b| entry(a, b)).collect();
        Self {
            value: value.as_slice().to_vec(),
            std_dev,
            covariance: axes.clone().map(row).collect(),
            precision,
        }
    }
}

impl fmt::Debug for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // The precision of a huge value follows its size.
        f.debug_struct("Estimate")
            .field("std_dev", &self.std_dev)
            .finish_non_exhaustive()
    }
}

/// The tolerance, unless `value` is so large that an `f64` is coarser.
pub(crate) fn precision_of(value: &Vector, tolerance: f64) -> f64 {
    tolerance.max(value.largest() * FINEST_RELATIVE_TOLERANCE)
}

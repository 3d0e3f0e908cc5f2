//! The public part of an anchor.

use crate::covariance::WRONG_SIZE;
use crate::{Covariance, MAX_AXES, matrix};

/// Which axes an anchor gives, and how accurately. A given axis without variance is fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AnchorAccuracy {
    given: [bool; MAX_AXES],
    /// Zero in the rows of axes that are not given.
    covariance: Covariance,
}

impl AnchorAccuracy {
    /// An anchor that is fixed on every axis.
    pub const FIXED: Self = Self {
        given: [true; MAX_AXES],
        covariance: Covariance::ZERO,
    };

    /// `given` has an entry for each of the network's axes. What `covariance` says of the axes that
    /// are not given is dropped.
    ///
    /// The error completes a sentence about the anchor.
    pub fn new(given: &[bool], covariance: Covariance) -> Result<Self, String> {
        let axes = given.len();
        if axes > MAX_AXES || !given.contains(&true) {
            return Err("gives no axis; give it a value on at least one, or remove it".into());
        }
        let refuse = |cause| format!("has a {} that {cause}", covariance.noun());
        if !covariance.fits(axes) {
            return Err(refuse(WRONG_SIZE));
        }
        if covariance.sigma().is_some_and(|sigma| sigma < 0.0) {
            return Err(refuse(
                "is negative; give a positive one, or zero for a fixed anchor",
            ));
        }
        if covariance.sigma().is_some_and(|sigma| sigma != 0.0) {
            covariance.check(axes).map_err(refuse)?;
        }
        let gives = |axis: usize| axis < axes && given[axis];
        let kept = matrix::of(|a, b| match gives(a) && gives(b) {
            true => covariance.entry(a, b),
            false => 0.0,
        });
        let covariance = Covariance::of_matrix(kept, axes);
        if covariance != Covariance::ZERO {
            let is_uncertain = |axis: usize| kept[axis][axis] != 0.0;
            covariance
                .check_block(axes, &is_uncertain)
                .map_err(refuse)?;
        }
        Ok(Self {
            given: std::array::from_fn(|axis| axis >= axes || given[axis]),
            covariance,
        })
    }

    /// Whether the anchor has a value on this axis.
    pub fn gives(&self, axis: usize) -> bool {
        self.given[axis]
    }

    /// Whether the agent is held at the anchor's value on this axis.
    pub fn fixes(&self, axis: usize) -> bool {
        self.gives(axis) && self.covariance.entry(axis, axis) == 0.0
    }

    /// Whether some axis is not given.
    pub fn is_partial(&self) -> bool {
        self.given.contains(&false)
    }

    /// Whether some given axis is not fixed.
    pub fn is_uncertain(&self) -> bool {
        self.covariance != Covariance::ZERO
    }

    /// The value's covariance: zero on the axes that are fixed or not given.
    pub fn covariance(&self) -> Covariance {
        self.covariance
    }

    /// The anchor of its fixed axes and that of its uncertain ones, where it has any.
    pub(crate) fn split(&self, axes: usize) -> (Option<Self>, Option<Self>) {
        let of = |fixed: bool, covariance| {
            let is_given = |axis| self.gives(axis) && self.fixes(axis) == fixed;
            Self::new(&(0..axes).map(is_given).collect::<Vec<_>>(), covariance).ok()
        };
        (of(true, Covariance::ZERO), of(false, self.covariance))
    }

    /// Whether this was made for a network with so many axes.
    pub fn fits(&self, axes: usize) -> bool {
        self.covariance.fits(axes) && !self.given[axes..].contains(&false)
    }
}

//! The two kinds of value that can be adjusted: floats, and words that may carry pads.

use std::array::from_fn;
use std::fmt;
use std::num::Wrapping;
use std::ops::{Add, Sub};

use super::real::Real;
use crate::{MAX_AXES, Vector};

/// A reading, an anchor value or an estimate, counted in a problem's unit.
///
/// The adjustment adds these up along a spanning forest in their own arithmetic, and only the
/// loops' closures become floats. So it never needs to know how large a state is.
pub trait Value: Copy + Send + Sync {
    /// One axis, in a form in which sums lose nothing that matters.
    type Exact: Copy + Send + Default + Add<Output = Self::Exact> + Sub<Output = Self::Exact>;

    #[doc(hidden)]
    fn exact(&self) -> [Self::Exact; MAX_AXES];
    #[doc(hidden)]
    fn of_exact(axes: usize, numbers: [Self::Exact; MAX_AXES]) -> Self;
    #[doc(hidden)]
    fn real(number: Self::Exact) -> Real;
    #[doc(hidden)]
    fn nearest(number: Real) -> Self::Exact;
    /// How far this may be from what was measured, through being stored.
    fn rounding(&self) -> f64;
}

impl Value for Vector {
    type Exact = Real;

    fn exact(&self) -> [Real; MAX_AXES] {
        self.column().map(Real::from)
    }

    fn of_exact(axes: usize, numbers: [Real; MAX_AXES]) -> Self {
        Self::from_fn(axes, |axis| numbers[axis].high)
    }

    fn real(number: Real) -> Real {
        number
    }

    fn nearest(number: Real) -> Real {
        number
    }

    fn rounding(&self) -> f64 {
        f64::EPSILON * self.largest()
    }
}

/// A number of units modulo 2^128 for each axis, and zero beyond. `Debug` prints no digits.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Words(pub [u128; MAX_AXES]);

impl Words {
    /// The nearest numbers of units, which must be below 2^127.
    pub fn of(value: &Vector, unit: f64) -> Self {
        let word = |number: f64| Self::nearest((number / unit).into()).0;
        Self(value.column().map(word))
    }

    /// The value that these stand for, if words from 2^127 up are negative.
    pub fn to_vector(self, axes: usize, unit: f64) -> Vector {
        Vector::from_fn(axes, |axis| self.0[axis].cast_signed() as f64 * unit)
    }
}

impl Add for Words {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(from_fn(|axis| self.0[axis].wrapping_add(other.0[axis])))
    }
}

impl Sub for Words {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(from_fn(|axis| self.0[axis].wrapping_sub(other.0[axis])))
    }
}

impl fmt::Debug for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Words(..)")
    }
}

impl Value for Words {
    type Exact = Wrapping<u128>;

    fn exact(&self) -> [Self::Exact; MAX_AXES] {
        self.0.map(Wrapping)
    }

    fn of_exact(_: usize, numbers: [Self::Exact; MAX_AXES]) -> Self {
        Self(numbers.map(|number| number.0))
    }

    fn real(number: Self::Exact) -> Real {
        let signed = number.0.cast_signed();
        let high = signed as f64;
        Real::sum(high, signed.wrapping_sub(high as i128) as f64)
    }

    fn nearest(number: Real) -> Self::Exact {
        let whole = number.high.round_ties_even();
        let rest = ((number.high - whole) + number.low).round_ties_even();
        Wrapping((whole as i128).wrapping_add(rest as i128).cast_unsigned())
    }

    fn rounding(&self) -> f64 {
        1.0
    }
}

//! One number for each axis.

use std::fmt;

use crate::Error;

/// The most axes that a network can have.
pub const MAX_AXES: usize = 3;

/// One to three finite numbers: a reading, an anchor value or an estimate.
///
/// These are secrets, so `Debug` prints no digits.
#[derive(Clone, Copy, PartialEq)]
pub struct Vector {
    numbers: [f64; MAX_AXES],
    axes: usize,
}

impl Vector {
    /// Refuses no numbers, more than [`MAX_AXES`], NaN and infinity.
    pub fn new(numbers: &[f64]) -> Result<Self, Error> {
        check_axes(numbers.len())?;
        if !numbers.iter().all(|number| number.is_finite()) {
            return Err(Error::new(
                "a value is NaN or infinite; give a finite number",
            ));
        }
        Ok(Self::from_fn(numbers.len(), |axis| numbers[axis]))
    }

    /// For arithmetic that is known to stay finite.
    pub(crate) fn from_fn(axes: usize, mut number: impl FnMut(usize) -> f64) -> Self {
        let numbers = std::array::from_fn(|axis| if axis < axes { number(axis) } else { 0.0 });
        Self { numbers, axes }
    }

    /// The numbers, one for each axis.
    pub fn as_slice(&self) -> &[f64] {
        &self.numbers[..self.axes]
    }

    /// The numbers, with zeros for the axes that are not there.
    pub(crate) fn column(&self) -> [f64; MAX_AXES] {
        self.numbers
    }

    /// How many numbers there are.
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// The same reading, seen from the other end of its edge.
    pub fn negated(&self) -> Self {
        Self::from_fn(self.axes, |axis| -self.numbers[axis])
    }

    /// The largest absolute value on any axis.
    pub fn largest(&self) -> f64 {
        largest(self.as_slice())
    }
}

impl fmt::Debug for Vector {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Vector(..)")
    }
}

/// Refuses a number of axes that no network can have.
pub fn check_axes(axes: usize) -> Result<(), Error> {
    if (1..=MAX_AXES).contains(&axes) {
        return Ok(());
    }
    Err(Error::new(format!(
        "{axes} axes are not supported; use 1 to {MAX_AXES}"
    )))
}

/// The largest absolute value; NaN if there is one.
pub(crate) fn largest(numbers: &[f64]) -> f64 {
    numbers
        .iter()
        .map(|number| number.abs())
        .max_by(f64::total_cmp)
        .unwrap_or(0.0)
}

//! Numbers with twice the digits of `f64`. Strong edges' pulls cancel, and weak ones must survive.

use std::ops::{Add, Mul, Neg, Sub};

/// The sum of two floats, of which the second is below the first's last digit.
#[derive(Clone, Copy, Default)]
pub struct Real {
    pub high: f64,
    pub low: f64,
}

impl Real {
    /// The exact sum (Knuth's two-sum).
    pub fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let added = high - a;
        let low = (a - (high - added)) + (b - added);
        Self { high, low }
    }

    /// The weighted sum, times a `sign`. A number without weight may be anything.
    #[inline]
    pub fn dot(numbers: &[Self], weights: &[f64], sign: f64) -> Self {
        let (mut high, mut low) = (0.0, 0.0);
        for (number, &weight) in numbers.iter().zip(weights).filter(|pair| *pair.1 != 0.0) {
            let product = number.high * weight;
            let sum = Self::sum(high, product);
            high = sum.high;
            low += sum.low + (number.high.mul_add(weight, -product) + number.low * weight);
        }
        Self::sum(sign * high, sign * low)
    }

    pub fn divided_by(self, divisor: f64) -> Self {
        let first = self.high / divisor;
        Self::sum(first, (self - Self::from(first) * divisor).high / divisor)
    }
}

impl From<f64> for Real {
    fn from(high: f64) -> Self {
        Self { high, low: 0.0 }
    }
}

impl Add for Real {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let Self { high, low } = Self::sum(self.high, other.high);
        Self::sum(high, low + (self.low + other.low))
    }
}

impl Neg for Real {
    type Output = Self;

    fn neg(self) -> Self {
        let (high, low) = (-self.high, -self.low);
        Self { high, low }
    }
}

impl Sub for Real {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul<f64> for Real {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        let high = self.high * factor;
        Self::sum(high, self.high.mul_add(factor, -high) + self.low * factor)
    }
}

//! Signed integers of a fixed width, in two's complement. Sums and products wrap.

use std::ops::{Add, Mul, Neg, Sub};

const LIMB: f64 = (1_u128 << 64) as f64;

/// `N` limbs of 64 bits, the least significant first.
#[derive(Clone, Copy)]
pub struct Wide<const N: usize>([u64; N]);

/// A finite number's size as `mantissa * 2^exponent`.
pub fn split(number: f64) -> (u64, i32) {
    let bits = number.abs().to_bits();
    let (fraction, exponent) = (bits & ((1 << 52) - 1), (bits >> 52) as i32);
    match exponent {
        0 => (fraction, -1074),
        _ => (fraction | 1 << 52, exponent - 1075),
    }
}

impl<const N: usize> Wide<N> {
    pub const ZERO: Self = Self([0; N]);

    /// `number / 2^scale`, rounded towards zero.
    pub fn of(number: f64, scale: i32) -> Self {
        let (mantissa, exponent) = split(number);
        let limb = |index: usize| match exponent - scale - 64 * index as i32 {
            shift @ 0..64 => mantissa << shift,
            shift @ -63..0 => mantissa >> -shift,
            _ => 0,
        };
        Self(std::array::from_fn(limb)).negated_if(number < 0.0)
    }

    /// Within a few roundings, and the same for both signs.
    pub fn to_f64(self) -> f64 {
        let limbs = self.negated_if(self.is_negative()).0;
        let size = (limbs.iter().rev()).fold(0.0, |size, &limb| size * LIMB + limb as f64);
        if self.is_negative() { -size } else { size }
    }

    /// Rounded towards zero.
    pub fn divided_by(self, divisor: u64) -> Self {
        let (mut limbs, mut rest) = (self.negated_if(self.is_negative()).0, 0);
        for limb in limbs.iter_mut().rev() {
            let dividend = rest << 64 | u128::from(*limb);
            *limb = (dividend / u128::from(divisor)) as u64;
            rest = dividend % u128::from(divisor);
        }
        Self(limbs).negated_if(self.is_negative())
    }

    /// `self / 2^shift`, rounded down, modulo 2^128.
    pub fn word(self, shift: u32) -> u128 {
        let beyond = if self.is_negative() { u64::MAX } else { 0 };
        let limb = |index| u128::from(*self.0.get(shift as usize / 64 + index).unwrap_or(&beyond));
        let bits = shift % 64;
        (limb(1) << 64 | limb(0)) >> bits | limb(2) << 64 << (64 - bits)
    }

    fn is_negative(self) -> bool {
        self.0[N - 1] >> 63 == 1
    }

    fn negated_if(self, negate: bool) -> Self {
        if negate { -self } else { self }
    }
}

impl<const N: usize> Add for Wide<N> {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        let mut carry = false;
        for (limb, other) in self.0.iter_mut().zip(other.0) {
            (*limb, carry) = limb.carrying_add(other, carry);
        }
        self
    }
}

impl<const N: usize> Sub for Wide<N> {
    type Output = Self;

    fn sub(mut self, other: Self) -> Self {
        let mut borrow = false;
        for (limb, other) in self.0.iter_mut().zip(other.0) {
            (*limb, borrow) = limb.borrowing_sub(other, borrow);
        }
        self
    }
}

impl<const N: usize> Neg for Wide<N> {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl<const N: usize> Mul for Wide<N> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        let mut product = [0; N];
        for (place, factor) in self.0.into_iter().enumerate() {
            let mut carry = 0;
            for (sum, limb) in product[place..].iter_mut().zip(other.0) {
                (*sum, carry) = limb.carrying_mul_add(factor, *sum, carry);
            }
        }
        Self(product)
    }
}

#[cfg(test)]
mod tests {
    use num_bigint::BigInt;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::Wide;

    fn big(wide: Wide<4>) -> BigInt {
        BigInt::from_signed_bytes_le(&wide.0.map(u64::to_le_bytes).concat())
    }

    #[test]
    fn arithmetic_matches_big_integers() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut draw = || {
            let (mantissa, shift) = (rng.random::<i64>() >> 11, rng.random_range(0..70));
            (
                Wide::<4>::of(mantissa as f64, -shift),
                BigInt::from(mantissa) << shift,
            )
        };
        for shift in (0..300).cycle().take(3000) {
            let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| draw());
            let (found, expected) = (a * b - c + a, &x * y - z + &x);
            assert_eq!(big(found), expected);
            assert_eq!(big(found.divided_by(2999)), &expected / 2999);
            assert_eq!(
                BigInt::from(found.word(shift)),
                (expected >> shift) & BigInt::from(u128::MAX)
            );
            assert_eq!(big(Wide::of(a.to_f64(), 0)), x);
        }
        assert_eq!(big(Wide::of(-5.5, 1)), BigInt::from(-2));
    }
}

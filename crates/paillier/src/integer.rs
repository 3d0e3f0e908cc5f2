//! Signed integers of any size.

use std::cmp::Ordering;
use std::fmt;
use std::iter::Sum;
use std::ops::{Add, Mul, Neg, Shl, Shr, Sub};

use gmp::mpz::Mpz;
use rand::CryptoRng;
use zeroize::{Zeroize, Zeroizing};

use crate::raw::libgmp;

/// A signed integer of any size. It may be a secret, so it never prints its digits.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Integer(Mpz);

impl Integer {
    /// Two to the power `exponent`.
    pub fn power_of_two(exponent: u32) -> Self {
        let mut value = Mpz::new();
        value.setbit(exponent as usize);
        Self(value)
    }

    /// `self` to the power `exponent`.
    pub fn pow(&self, exponent: u32) -> Self {
        Self(self.0.pow(exponent))
    }

    /// The length of the magnitude in bits; 0 for zero.
    pub fn bits(&self) -> u32 {
        let limbs = self.limbs();
        limbs
            .last()
            .map_or(0, |top| 64 * limbs.len() as u32 - top.leading_zeros())
    }

    /// Whether this is zero.
    pub fn is_zero(&self) -> bool {
        self.0.is_zero()
    }

    /// Whether this is below zero.
    pub fn is_negative(&self) -> bool {
        libgmp::is_negative(&self.0)
    }

    /// The magnitude.
    pub fn abs(&self) -> Self {
        Self(self.0.abs())
    }

    /// The greatest common divisor, which is never negative.
    pub fn gcd(&self, other: &Self) -> Self {
        Self(self.0.gcd(&other.0))
    }

    /// Adds `a * b` in place, with no temporary.
    #[inline(never)] // Stays optimised when the caller is a debug build.
    pub fn add_product(&mut self, a: &Self, b: &Self) {
        libgmp::add_product(&mut self.0, &a.0, &b.0);
    }

    /// The residue in `[0, modulus)`.
    ///
    /// # Panics
    /// If `modulus` is zero.
    pub fn modulo(&self, modulus: &Self) -> Self {
        Self(self.0.modulus(&modulus.0))
    }

    /// The residue nearest to zero: one above `modulus / 2` is negative.
    ///
    /// # Panics
    /// If `modulus` is zero.
    pub fn centred(&self, modulus: &Self) -> Self {
        let residue = self.modulo(modulus);
        if residue > modulus >> 1 {
            &residue - modulus
        } else {
            residue
        }
    }

    /// The quotient, rounded down.
    ///
    /// # Panics
    /// If `divisor` is zero.
    pub fn div_floor(&self, divisor: &Self) -> Self {
        Self(self.0.div_floor(&divisor.0))
    }

    /// The quotient, rounded to nearest with ties to even.
    ///
    /// # Panics
    /// Unless `divisor` is positive.
    pub fn div_round(&self, divisor: &Self) -> Self {
        assert!(divisor.is_positive(), "the divisor must be positive");
        let floor = self.div_floor(divisor);
        let remainder = self - &(&floor * divisor);
        match (&remainder << 1).cmp(divisor) {
            Ordering::Less => floor,
            Ordering::Equal if !floor.is_odd() => floor,
            _ => Self(floor.0 + 1u64),
        }
    }

    /// An exactly uniform integer in `[0, limit)`.
    ///
    /// Both ends of a link derive pads with this, so its use of `rng` is part of the wire protocol.
    /// With `b` the bit length of `limit - 1`, each attempt makes one call to `fill_bytes` for
    /// `ceil(b / 8)` bytes, reads them as big-endian and keeps the low `b` bits. The first attempt
    /// below `limit` is the result.
    ///
    /// # Panics
    /// Unless `limit` is positive.
    pub fn random_below(limit: &Self, rng: &mut impl CryptoRng) -> Self {
        Self::sample_below(limit, rng)
    }

    /// Not generic, so that it is compiled with this crate's optimisation level.
    fn sample_below(limit: &Self, rng: &mut dyn CryptoRng) -> Self {
        assert!(limit.is_positive(), "the limit must be positive");
        let bits = Zeroizing::new(Self(&limit.0 - 1u64)).bits() as usize;
        let mut bytes = Zeroizing::new(vec![0; bits.div_ceil(8)]);
        let top_mask = 0xff >> (8 * bytes.len() - bits);
        loop {
            rng.fill_bytes(&mut bytes);
            if let Some(top) = bytes.first_mut() {
                *top &= top_mask;
            }
            let candidate = Self::from_bytes(&bytes);
            if candidate < *limit {
                return candidate;
            }
        }
    }

    /// A secret that is uniform in `[1, limit)`.
    pub(crate) fn sample_nonzero_below(limit: &Self, rng: &mut dyn CryptoRng) -> Zeroizing<Self> {
        loop {
            let candidate = Zeroizing::new(Self::sample_below(limit, rng));
            if !candidate.is_zero() {
                return candidate;
            }
        }
    }

    /// The magnitude, big-endian, with no leading zero byte. Zero is empty.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = vec![0; self.bits().div_ceil(8) as usize];
        for (chunk, limb) in bytes.rchunks_mut(8).zip(self.limbs()) {
            match <&mut [u8; 8]>::try_from(&mut *chunk) {
                Ok(whole) => *whole = limb.to_be_bytes(),
                Err(_) => chunk.copy_from_slice(&limb.to_be_bytes()[8 - chunk.len()..]),
            }
        }
        bytes
    }

    /// Reads a big-endian magnitude.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::build(bytes.len().div_ceil(8), |limbs| {
            for (limb, chunk) in limbs.iter_mut().zip(bytes.rchunks(8)) {
                *limb = match chunk.try_into() {
                    Ok(whole) => u64::from_be_bytes(whole),
                    Err(_) => chunk
                        .iter()
                        .fold(0, |limb, &byte| limb << 8 | u64::from(byte)),
                };
            }
        })
    }

    pub(crate) fn one() -> Self {
        Self(Mpz::one())
    }

    pub(crate) fn is_positive(&self) -> bool {
        !self.is_zero() && !self.is_negative()
    }

    pub(crate) fn is_odd(&self) -> bool {
        self.low_limb() & 1 == 1
    }

    pub(crate) fn low_limb(&self) -> u64 {
        self.limbs().first().copied().unwrap_or(0)
    }

    /// `width` bits of the magnitude, from bit number `position` up.
    pub(crate) fn bit_field(&self, position: u32, width: u32) -> usize {
        let limbs = self.limbs();
        let limb = |index: u32| u128::from(limbs.get(index as usize).copied().unwrap_or(0));
        let pair = limb(position / 64) | limb(position / 64 + 1) << 64;
        (pair >> (position % 64)) as usize & ((1 << width) - 1)
    }

    /// The magnitude, least significant limb first.
    pub(crate) fn limbs(&self) -> &[u64] {
        libgmp::limbs(&self.0)
    }

    /// The non-negative integer whose `length` limbs start as zeros and are then set by `fill`.
    pub(crate) fn build(length: usize, fill: impl FnOnce(&mut [u64])) -> Self {
        Self(libgmp::build(length, fill))
    }

    pub(crate) fn inverse(&self, modulus: &Self) -> Option<Self> {
        self.0.invert(&modulus.0).map(Self)
    }
}

impl Default for Integer {
    fn default() -> Self {
        Self(Mpz::new())
    }
}

impl fmt::Debug for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Integer(..)")
    }
}

impl Zeroize for Integer {
    fn zeroize(&mut self) {
        libgmp::wipe(&mut self.0);
    }
}

impl From<i64> for Integer {
    fn from(value: i64) -> Self {
        let magnitude = Self::from(value.unsigned_abs());
        if value < 0 {
            Self(-magnitude.0)
        } else {
            magnitude
        }
    }
}

impl From<u64> for Integer {
    fn from(value: u64) -> Self {
        Self::build(1, |limbs| limbs[0] = value)
    }
}

impl Add for &Integer {
    type Output = Integer;
    fn add(self, other: Self) -> Integer {
        Integer(&self.0 + &other.0)
    }
}

impl Sub for &Integer {
    type Output = Integer;
    fn sub(self, other: Self) -> Integer {
        Integer(&self.0 - &other.0)
    }
}

impl Mul for &Integer {
    type Output = Integer;
    fn mul(self, other: Self) -> Integer {
        Integer(&self.0 * &other.0)
    }
}

impl Neg for &Integer {
    type Output = Integer;
    fn neg(self) -> Integer {
        Integer(-&self.0)
    }
}

impl Shl<u32> for &Integer {
    type Output = Integer;
    fn shl(self, bits: u32) -> Integer {
        Integer(&self.0 << bits as usize)
    }
}

/// Rounds down, for negative numbers too.
impl Shr<u32> for &Integer {
    type Output = Integer;
    fn shr(self, bits: u32) -> Integer {
        Integer(&self.0 >> bits as usize)
    }
}

impl<'a> Sum<&'a Integer> for Integer {
    fn sum<I: Iterator<Item = &'a Integer>>(terms: I) -> Self {
        Self(terms.fold(Mpz::new(), |sum, term| sum + &term.0))
    }
}

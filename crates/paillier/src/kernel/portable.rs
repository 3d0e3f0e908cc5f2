//! The portable kernel, on GMP's limb functions.
//!
//! The radix has no spare bits, so a digit is brought back below it by subtracting the modulus.

use zeroize::Zeroizing;

use super::{Arithmetic, Layout, limbs};
use crate::Integer;
use crate::raw::libgmp;

/// The kernel for a modulus that fills its last limb.
pub(super) fn new(modulus: &Integer) -> Box<dyn Arithmetic> {
    match modulus.bits() {
        1024 => Portable::<16>::boxed(modulus),
        1536 => Portable::<24>::boxed(modulus),
        2048 => Portable::<32>::boxed(modulus),
        3072 => Portable::<48>::boxed(modulus),
        4096 => Portable::<64>::boxed(modulus),
        _ => unreachable!("only moduli and primes of the supported key sizes get here"),
    }
}

/// The low and high halves of a product.
type Product<const LIMBS: usize> = [[u64; LIMBS]; 2];

struct Portable<const LIMBS: usize> {
    modulus: Zeroizing<[u64; LIMBS]>,
    clearing_factor: Zeroizing<u64>,
}

impl<const LIMBS: usize> Portable<LIMBS> {
    fn boxed(modulus: &Integer) -> Box<dyn Arithmetic> {
        let mut kernel = Box::new(Self {
            modulus: Zeroizing::new([0; LIMBS]),
            clearing_factor: Zeroizing::new(limbs::clearing_factor(modulus)),
        });
        kernel.modulus.copy_from_slice(modulus.limbs());
        kernel
    }

    /// Sets `digit` to `(value + extra + multiple * modulus) / radix`, and returns the multiple
    /// that makes this exact, with the carry out of `digit`.
    fn divide_by_radix(
        &self,
        digit: &mut [u64],
        value: &mut Product<LIMBS>,
        extra: Option<&[u64; LIMBS]>,
    ) -> ([u64; LIMBS], u64) {
        let extra_carry = extra.map_or(0, |extra| libgmp::add(&mut value[0], extra));
        let mut multiple = [0; LIMBS];
        let words = value.as_flattened_mut();
        for i in 0..LIMBS {
            multiple[i] = words[i].wrapping_mul(*self.clearing_factor);
            digit[i] = libgmp::add_multiple(&mut words[i..i + LIMBS], &*self.modulus, multiple[i]);
        }
        let carry = libgmp::add(digit, &value[1]) + add_word(digit, extra_carry);
        (multiple, carry)
    }

    /// Sets `x` to `(plain - cross * modulus) / radix`, where `cross_carry` extends `cross`.
    fn finish(
        &self,
        x: &mut [u64],
        plain: &mut Product<LIMBS>,
        cross: &mut Product<LIMBS>,
        cross_carry: u64,
    ) {
        let (x0, x1) = x.split_at_mut(LIMBS);
        let (multiple, overflow) = self.divide_by_radix(x0, plain, None);
        let mut excess = cross_carry + self.divide_by_radix(x1, cross, Some(&multiple)).1;
        if overflow != 0 {
            // Taking the modulus off the first digit is made good by taking one off the second.
            libgmp::subtract(x0, &*self.modulus);
            let mut minus_one = self.modulus.clone();
            minus_one[0] -= 1;
            excess += libgmp::add(x1, &*minus_one);
        }
        while excess != 0 {
            excess -= libgmp::subtract(x1, &*self.modulus);
        }
    }
}

/// Returns the carry out of `digit`.
fn add_word(digit: &mut [u64], mut carry: u64) -> u64 {
    for limb in digit {
        if carry == 0 {
            break;
        }
        let (sum, overflowed) = limb.overflowing_add(carry);
        (*limb, carry) = (sum, overflowed.into());
    }
    carry
}

impl<const LIMBS: usize> Arithmetic for Portable<LIMBS> {
    fn layout(&self) -> Layout {
        Layout {
            limb_bits: 64,
            limbs: LIMBS,
            digit_words: LIMBS,
        }
    }

    fn reduce(&self, x: &mut [u64]) {
        let [mut plain, mut cross] = [[[0; LIMBS]; 2]; 2];
        plain.as_flattened_mut().copy_from_slice(x);
        self.finish(x, &mut plain, &mut cross, 0);
    }

    fn multiply(&self, x: &mut [u64], y: &[u64]) {
        let [mut plain, mut cross] = [[[0; LIMBS]; 2]; 2];
        let ((x0, x1), (y0, y1)) = (x.split_at(LIMBS), y.split_at(LIMBS));
        libgmp::multiply(cross.as_flattened_mut(), x0, y1);
        libgmp::multiply(plain.as_flattened_mut(), x1, y0);
        let carry = libgmp::add(cross.as_flattened_mut(), plain.as_flattened());
        libgmp::multiply(plain.as_flattened_mut(), x0, y0);
        self.finish(x, &mut plain, &mut cross, carry);
    }

    fn square(&self, x: &mut [u64]) {
        let [mut plain, mut cross] = [[[0; LIMBS]; 2]; 2];
        let (x0, x1) = x.split_at(LIMBS);
        libgmp::multiply(plain.as_flattened_mut(), x0, x1);
        cross.copy_from_slice(&plain);
        let carry = libgmp::add(cross.as_flattened_mut(), plain.as_flattened());
        libgmp::square(plain.as_flattened_mut(), x0);
        self.finish(x, &mut plain, &mut cross, carry);
    }
}

//! The vector kernel: limb-serial Montgomery products with both digits' sums held in registers.
//!
//! The radix is at least 16 times the modulus, which keeps every digit below twice the modulus
//! with no final subtraction. Lanes have room for a whole product's carries, so those wait for
//! the end.

use zeroize::Zeroize;

use super::lanes::{Block, LANES, Lanes};
use super::{Arithmetic, Layout, limbs};
use crate::Integer;

const SPARE_BITS: u32 = 4;

/// The kernel for a multiplier of 52 by 52 bits, which yields each product in two halves.
pub(super) fn wide<L: Lanes>(lanes: L, modulus: &Integer) -> Box<dyn Arithmetic> {
    match modulus.bits() {
        ..=1024 => VectorKernel::<L, 3>::boxed(lanes, modulus, 52),
        1025..=1536 => VectorKernel::<L, 4>::boxed(lanes, modulus, 52),
        1537..=2048 => VectorKernel::<L, 5>::boxed(lanes, modulus, 52),
        2049..=3072 => VectorKernel::<L, 8>::boxed(lanes, modulus, 52),
        _ => VectorKernel::<L, 10>::boxed(lanes, modulus, 52),
    }
}

/// The kernel for a multiplier of 32 by 32 bits. A lane must hold three whole products for each
/// limb of the modulus, which 28-bit limbs allow up to 85 limbs.
#[cfg(target_arch = "x86_64")]
pub(super) fn narrow<L: Lanes>(lanes: L, modulus: &Integer) -> Box<dyn Arithmetic> {
    match modulus.bits() {
        ..=1024 => VectorKernel::<L, 5>::boxed(lanes, modulus, 28),
        1025..=1536 => VectorKernel::<L, 7>::boxed(lanes, modulus, 28),
        1537..=2048 => VectorKernel::<L, 10>::boxed(lanes, modulus, 28),
        2049..=3072 => VectorKernel::<L, 15>::boxed(lanes, modulus, 27),
        _ => VectorKernel::<L, 19>::boxed(lanes, modulus, 27),
    }
}

/// A digit of `V` vectors.
type Digit<L, const V: usize> = [<L as Lanes>::Vector; V];

// The aligned modulus comes first, so that no vector of it straddles two cache lines.
#[repr(C, align(64))]
struct VectorKernel<L, const V: usize> {
    modulus: [Block; V],
    clearing_factor: u64,
    layout: Layout,
    lanes: L,
}

impl<L: Lanes, const V: usize> VectorKernel<L, V> {
    fn boxed(lanes: L, modulus: &Integer, limb_bits: u32) -> Box<dyn Arithmetic> {
        let layout = Layout {
            limb_bits,
            limbs: (modulus.bits() + SPARE_BITS).div_ceil(limb_bits) as usize,
            digit_words: V * LANES,
        };
        assert!(
            layout.limbs <= layout.digit_words,
            "the modulus is longer than any key"
        );
        let mut kernel = Box::new(Self {
            modulus: [[0; LANES]; V],
            clearing_factor: limbs::clearing_factor(modulus),
            layout,
            lanes,
        });
        limbs::split(kernel.modulus.as_flattened_mut(), modulus, 0, limb_bits);
        kernel
    }

    #[inline(always)]
    fn zero(&self) -> Digit<L, V> {
        [self.lanes.splat(0); V]
    }

    #[inline(always)]
    fn limb_bits(&self) -> L::Vector {
        self.lanes.splat(self.layout.limb_bits.into())
    }

    #[inline(always)]
    fn limb_mask(&self) -> L::Vector {
        self.lanes.splat(u64::MAX >> (64 - self.layout.limb_bits))
    }

    #[inline(always)]
    fn read(&self, words: &[u64]) -> Digit<L, V> {
        let blocks = &words.as_chunks().0[..V];
        let mut digit = self.zero();
        for j in 0..V {
            digit[j] = self.lanes.read(blocks[j]);
        }
        digit
    }

    #[inline(always)]
    fn write(&self, words: &mut [u64], digit: Digit<L, V>) {
        let blocks = &mut words.as_chunks_mut().0[..V];
        let digit = self.carry(digit);
        for j in 0..V {
            blocks[j] = self.lanes.write(digit[j]);
        }
    }

    #[inline(always)]
    fn add(&self, mut a: Digit<L, V>, b: Digit<L, V>) -> Digit<L, V> {
        for j in 0..V {
            a[j] = self.lanes.add(a[j], b[j]);
        }
        a
    }

    /// The same number with every lane cut back to one limb.
    #[inline(always)]
    fn carry(&self, mut digit: Digit<L, V>) -> Digit<L, V> {
        let (lanes, bits, mask) = (self.lanes, self.limb_bits(), self.limb_mask());
        loop {
            let (mut below, mut seen) = (lanes.splat(0), lanes.splat(0));
            for vector in &mut digit {
                let excess = lanes.shift_right(*vector, bits);
                *vector = lanes.add(lanes.and(*vector, mask), lanes.slide_up(excess, below));
                seen = lanes.or(seen, *vector);
                below = excess;
            }
            if !lanes.any_above(seen, mask) {
                return digit;
            }
        }
    }

    /// One limb of a Montgomery product: adds each digit times its limb, then the multiple of the
    /// modulus that clears the lowest limb, and drops that limb. Returns the multiple.
    #[inline(always)]
    fn advance<const TERMS: usize>(
        &self,
        sum: &mut Digit<L, V>,
        terms: [(&Digit<L, V>, u64); TERMS],
    ) -> L::Vector {
        let lanes = self.lanes;
        let zero = lanes.splat(0);
        for &(digit, limb) in &terms {
            for j in 0..V {
                sum[j] = lanes.add_low_product(sum[j], digit[j], lanes.splat(limb));
            }
        }
        let factor = lanes.splat(self.clearing_factor);
        let multiple = lanes.add_low_product(zero, lanes.spread_first(sum[0]), factor);
        let multiple = lanes.and(multiple, self.limb_mask());
        for (sum, &block) in sum.iter_mut().zip(&self.modulus) {
            *sum = lanes.add_low_product(*sum, lanes.read(block), multiple);
        }

        let carry = lanes.shift_right(sum[0], self.limb_bits());
        for j in 0..V {
            sum[j] = lanes.slide_down(sum[j], if j + 1 < V { sum[j + 1] } else { zero });
        }
        sum[0] = lanes.add_first(sum[0], carry);

        for &(digit, limb) in &terms {
            for j in 0..V {
                sum[j] = lanes.add_high_product(sum[j], digit[j], lanes.splat(limb));
            }
        }
        for (sum, &block) in sum.iter_mut().zip(&self.modulus) {
            *sum = lanes.add_high_product(*sum, lanes.read(block), multiple);
        }
        multiple
    }
}

impl<L: Lanes, const V: usize> Arithmetic for VectorKernel<L, V> {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn reduce(&self, x: &mut [u64]) {
        self.lanes.enable(
            #[inline(always)]
            || {
                let (x0, x1) = x.split_at_mut(V * LANES);
                let (mut z0, mut z1) = (self.read(x0), self.zero());
                for _ in 0..self.layout.limbs {
                    let multiple = self.advance(&mut z0, []);
                    z1[0] = self.lanes.add_first(z1[0], multiple);
                    self.advance(&mut z1, []);
                }
                self.write(x0, self.add(z0, self.read(x1)));
                self.write(x1, z1);
            },
        );
    }

    fn multiply(&self, x: &mut [u64], y: &[u64]) {
        self.lanes.enable(
            #[inline(always)]
            || {
                let (x0, x1) = x.split_at_mut(V * LANES);
                let (y0, y1) = y.split_at(V * LANES);
                let (a0, a1) = (self.read(x0), self.read(x1));
                let (mut z0, mut z1) = (self.zero(), self.zero());
                for (&b0, &b1) in y0[..self.layout.limbs].iter().zip(y1) {
                    let multiple = self.advance(&mut z0, [(&a0, b0)]);
                    z1[0] = self.lanes.add_first(z1[0], multiple);
                    self.advance(&mut z1, [(&a0, b1), (&a1, b0)]);
                }
                self.write(x0, z0);
                self.write(x1, z1);
            },
        );
    }

    fn square(&self, x: &mut [u64]) {
        self.lanes.enable(
            #[inline(always)]
            || {
                let (x0, x1) = x.split_at_mut(V * LANES);
                let (a0, a1) = (self.read(x0), self.read(x1));
                let twice_a1 = self.carry(self.add(a1, a1));
                let (mut z0, mut z1) = (self.zero(), self.zero());
                for &b0 in &x0[..self.layout.limbs] {
                    let multiple = self.advance(&mut z0, [(&a0, b0)]);
                    z1[0] = self.lanes.add_first(z1[0], multiple);
                    self.advance(&mut z1, [(&twice_a1, b0)]);
                }
                self.write(x0, z0);
                self.write(x1, z1);
            },
        );
    }
}

/// The modulus may be a secret prime.
impl<L, const V: usize> Drop for VectorKernel<L, V> {
    fn drop(&mut self) {
        self.modulus.zeroize();
        self.clearing_factor.zeroize();
    }
}

//! The vector kernel: limb-serial Montgomery products with both digits' sums held in registers.
//!
//! The radix is at least 16 times the modulus, which keeps every digit below twice the modulus
//! with no final subtraction. Lanes have room for a whole product's carries, so those wait for
//! the end.

use zeroize::Zeroize;

use super::interleaved::InterleavedKernel;
use super::lanes::{Block, LANES, Lanes};
use super::{Arithmetic, Interleaved, Layout, limbs};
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
/// limb of the modulus, which 28-bit limbs allow up to 85 limbs. Longer moduli go to GMP, which is
/// as fast there.
pub(super) fn narrow<L: Lanes>(lanes: L, modulus: &Integer) -> Box<dyn Arithmetic> {
    match modulus.bits() {
        ..=1024 => VectorKernel::<L, 5>::boxed(lanes, modulus, 28),
        1025..=1536 => VectorKernel::<L, 7>::boxed(lanes, modulus, 28),
        1537..=2048 => VectorKernel::<L, 10>::boxed(lanes, modulus, 28),
        _ => super::portable::new(modulus),
    }
}

/// A digit of `V` vectors.
type Digit<L, const V: usize> = [<L as Lanes>::Vector; V];
/// A product of a digit in vectors and a digit in limbs.
type Term<'a, L, const V: usize> = (&'a Digit<L, V>, &'a [u64]);
/// What one limb of each term's second factor contributes.
type Row<'a, L, const V: usize, const TERMS: usize> = [(&'a Digit<L, V>, u64); TERMS];

// The aligned modulus comes first, so that no vector of it straddles two cache lines.
#[repr(C, align(64))]
struct VectorKernel<L, const V: usize> {
    modulus: [Block; V],
    clearing_factor: u64,
    layout: Layout,
    lanes: L,
    interleaved: Option<InterleavedKernel<L>>,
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
            interleaved: InterleavedKernel::new(lanes, modulus, layout),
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

    /// The two digits of `(start + plain - cross * modulus) / radix`, where `plain` and `cross`
    /// are sums of products.
    ///
    /// Finding a multiple is a long chain of dependent instructions, so each digit's is started
    /// before the bulk of the other digit's work, which hides it.
    #[inline(always)]
    fn divide_by_radix<const PLAIN: usize, const CROSS: usize>(
        &self,
        start: Digit<L, V>,
        plain: &[Term<L, V>; PLAIN],
        cross: &[Term<L, V>; CROSS],
    ) -> [Digit<L, V>; 2] {
        let (mut z0, mut z1) = (start, self.zero());
        let mut plain_row = self.row(plain, 0);
        let mut q0 = self.find_multiple(&mut z0, &plain_row);
        for limb in 0..self.layout.limbs {
            let cross_row = self.row(cross, limb);
            z1[0] = self.lanes.add_first(z1[0], q0);
            let q1 = self.find_multiple(&mut z1, &cross_row);
            self.drop_limb(&mut z0, &plain_row, q0);

            plain_row = self.row(plain, limb + 1);
            q0 = self.find_multiple(&mut z0, &plain_row);
            self.drop_limb(&mut z1, &cross_row, q1);
        }
        [z0, z1]
    }

    /// Picks one limb from each term's second factor; past the end, zero.
    #[inline(always)]
    fn row<'a, const TERMS: usize>(
        &self,
        terms: &[Term<'a, L, V>; TERMS],
        limb: usize,
    ) -> Row<'a, L, V, TERMS> {
        terms.map(|(digit, limbs)| (digit, limbs.get(limb).copied().unwrap_or(0)))
    }

    /// Adds the row to the first vector of `sum` alone, and returns the multiple of the modulus
    /// that then clears the lowest limb.
    #[inline(always)]
    fn find_multiple<const TERMS: usize>(
        &self,
        sum: &mut Digit<L, V>,
        row: &Row<L, V, TERMS>,
    ) -> L::Vector {
        let lanes = self.lanes;
        for &(digit, limb) in row {
            sum[0] = lanes.add_low_product(sum[0], digit[0], lanes.splat(limb));
        }
        let (lowest, factor) = (
            lanes.spread_first(sum[0]),
            lanes.splat(self.clearing_factor),
        );
        lanes.and(
            lanes.add_low_product(lanes.splat(0), lowest, factor),
            self.limb_mask(),
        )
    }

    /// Adds the rest of the row and the multiple of the modulus, and drops the cleared limb.
    #[inline(always)]
    fn drop_limb<const TERMS: usize>(
        &self,
        sum: &mut Digit<L, V>,
        row: &Row<L, V, TERMS>,
        multiple: L::Vector,
    ) {
        let lanes = self.lanes;
        let mut current = lanes.add_low_product(sum[0], lanes.read(self.modulus[0]), multiple);
        let carry = lanes.shift_right(current, self.limb_bits());
        // Each vector is finished in one visit, since the longer digits do not fit the registers.
        for j in 0..V {
            let mut above = lanes.splat(0);
            if j + 1 < V {
                above = sum[j + 1];
                for &(digit, limb) in row {
                    above = lanes.add_low_product(above, digit[j + 1], lanes.splat(limb));
                }
                above = lanes.add_low_product(above, lanes.read(self.modulus[j + 1]), multiple);
            }
            let slid = lanes.slide_down(current, above);
            sum[j] = if j == 0 {
                // The next multiple waits for this vector, so its high halves are summed aside.
                let high = self.add_high_products(lanes.splat(0), row, multiple, j);
                lanes.add(slid, lanes.add_first(high, carry))
            } else {
                self.add_high_products(slid, row, multiple, j)
            };
            current = above;
        }
    }

    #[inline(always)]
    fn add_high_products<const TERMS: usize>(
        &self,
        mut sum: L::Vector,
        row: &Row<L, V, TERMS>,
        multiple: L::Vector,
        vector: usize,
    ) -> L::Vector {
        let lanes = self.lanes;
        for &(digit, limb) in row {
            sum = lanes.add_high_product(sum, digit[vector], lanes.splat(limb));
        }
        lanes.add_high_product(sum, lanes.read(self.modulus[vector]), multiple)
    }
}

impl<L: Lanes, const V: usize> Arithmetic for VectorKernel<L, V> {
    fn layout(&self) -> Layout {
        self.layout
    }

    fn interleaved(&self) -> Option<&dyn Interleaved> {
        self.interleaved.as_ref().map(|kernel| kernel as _)
    }

    fn reduce(&self, x: &mut [u64]) {
        self.lanes.enable(
            #[inline(always)]
            || {
                let (x0, x1) = x.split_at_mut(V * LANES);
                let [z0, z1] = self.divide_by_radix(self.read(x0), &[], &[]);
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
                let (a0, a1) = (&self.read(x0), &self.read(x1));
                let [z0, z1] =
                    self.divide_by_radix(self.zero(), &[(a0, y0)], &[(a0, y1), (a1, y0)]);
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
                let (a0, a1) = (&self.read(x0), self.read(x1));
                let twice_a1 = &self.carry(self.add(a1, a1));
                let [z0, z1] = self.divide_by_radix(self.zero(), &[(a0, x0)], &[(twice_a1, x0)]);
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

//! Eight independent products at once, one in each lane, for a batch of decryptions.
//!
//! The sums are formed column by column. No lane needs another's limbs, so this is spared the
//! slides and the waiting of the limb-serial kernel, whose layout and bounds it shares.

use zeroize::Zeroizing;

use super::lanes::{Block, Lanes};
use super::{Interleaved, Layout, limbs};
use crate::Integer;

/// Enough for the prime of the largest key, in the narrowest limbs.
const MOST_LIMBS: usize = 74;

pub(super) struct InterleavedKernel<L> {
    modulus: Zeroizing<Vec<u64>>,
    clearing_factor: Zeroizing<u64>,
    limb_bits: u32,
    lanes: L,
}

/// The low and the high halves of one column's products of one pair of factors.
type Sum<L> = [<L as Lanes>::Vector; 2];

impl<L: Lanes> InterleavedKernel<L> {
    /// `None` if the modulus is longer than any prime.
    pub(super) fn new(lanes: L, modulus: &Integer, layout: Layout) -> Option<Self> {
        (layout.limbs <= MOST_LIMBS).then(|| {
            let mut words = Zeroizing::new(vec![0; layout.limbs]);
            limbs::split(&mut words, modulus, 0, layout.limb_bits);
            Self {
                modulus: words,
                clearing_factor: Zeroizing::new(limbs::clearing_factor(modulus)),
                limb_bits: layout.limb_bits,
                lanes,
            }
        })
    }

    #[inline(always)]
    fn accumulate(&self, [low, high]: &mut Sum<L>, a: L::Vector, b: L::Vector) {
        *low = self.lanes.add_low_product(*low, a, b);
        *high = self.lanes.add_high_product(*high, a, b);
    }

    #[inline(always)]
    fn add(&self, a: Sum<L>, b: Sum<L>) -> Sum<L> {
        [self.lanes.add(a[0], b[0]), self.lanes.add(a[1], b[1])]
    }

    /// Adds the multiple of the modulus's lowest limb that clears the column, and returns it.
    #[inline(always)]
    fn clear(&self, sum: &mut Sum<L>, mask: L::Vector) -> L::Vector {
        let lanes = self.lanes;
        let factor = lanes.splat(*self.clearing_factor);
        let multiple = lanes.and(lanes.add_low_product(lanes.splat(0), sum[0], factor), mask);
        self.accumulate(sum, multiple, lanes.splat(self.modulus[0]));
        multiple
    }

    /// `x = x y / R`, or `x x / R` if `SQUARE`. A column reads no limb that an earlier one wrote.
    #[inline(always)]
    fn product<const SQUARE: bool>(&self, x: &mut [Block], y: &[Block]) {
        let (lanes, limbs) = (self.lanes, self.modulus.len());
        let zero = lanes.splat(0);
        let bits = lanes.splat(self.limb_bits.into());
        let mask = lanes.splat(u64::MAX >> (64 - self.limb_bits));
        let mut multiples = [[zero; 2]; MOST_LIMBS];
        let mut carries = [zero; 2];
        let x = &mut x.as_chunks_mut::<2>().0[..limbs];
        for column in 0..2 * limbs {
            let span = (column + 1).saturating_sub(limbs)..limbs.min(column + 1);
            let y = if SQUARE { &*x } else { y.as_chunks().0 };
            let rising = x[span.clone()].iter().zip(&multiples[span.clone()]);
            let falling = y[span.clone()].iter().zip(&self.modulus[span]).rev();
            // This column's own multiples are still zero.
            let [mut x0_y0, mut x0_y1, mut x1_y0, mut q0_n, mut q1_n] = [[zero; 2]; 5];
            for (([x0, x1], [q0, q1]), ([y0, y1], &n)) in rising.zip(falling) {
                let (x0, y0, n) = (lanes.read(*x0), lanes.read(*y0), lanes.splat(n));
                self.accumulate(&mut x0_y0, x0, y0);
                self.accumulate(&mut x0_y1, lanes.read(*y1), x0);
                if !SQUARE {
                    self.accumulate(&mut x1_y0, lanes.read(*x1), y0);
                }
                self.accumulate(&mut q0_n, *q0, n);
                self.accumulate(&mut q1_n, *q1, n);
            }
            let cross = self.add(x0_y1, if SQUARE { x0_y1 } else { x1_y0 });
            let mut plain = self.add(self.add(x0_y0, q0_n), [carries[0], zero]);
            let mut cross = self.add(self.add(cross, q1_n), [carries[1], zero]);
            if column < limbs {
                let q0 = self.clear(&mut plain, mask);
                cross[0] = lanes.add(cross[0], q0);
                multiples[column] = [q0, self.clear(&mut cross, mask)];
            } else {
                x[column - limbs] = [
                    lanes.write(lanes.and(plain[0], mask)),
                    lanes.write(lanes.and(cross[0], mask)),
                ];
            }
            carries = [
                lanes.add(lanes.shift_right(plain[0], bits), plain[1]),
                lanes.add(lanes.shift_right(cross[0], bits), cross[1]),
            ];
        }
    }
}

impl<L: Lanes> Interleaved for InterleavedKernel<L> {
    fn multiply(&self, x: &mut [Block], y: &[Block]) {
        self.lanes.enable(
            #[inline(always)]
            || self.product::<false>(x, y),
        );
    }

    fn square(&self, x: &mut [Block]) {
        self.lanes.enable(
            #[inline(always)]
            || self.product::<true>(x, &[]),
        );
    }
}

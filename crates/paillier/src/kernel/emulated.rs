//! AVX-512 in plain arithmetic, so that any machine can test the 52-bit and the 28-bit kernel.
//!
//! Unlike the processor, it panics in a debug build if a lane overflows.

use std::array::from_fn;

use super::lanes::{Block, LANES, Lanes};

const LOW_32: u64 = (1 << 32) - 1;
const LOW_52: u64 = (1 << 52) - 1;

/// With the multiplier of 52 by 52 bits if `IFMA`, or else that of 32 by 32.
#[derive(Clone, Copy)]
pub(crate) struct Emulated<const IFMA: bool>;

fn product(a: u64, b: u64) -> u128 {
    u128::from(a & LOW_52) * u128::from(b & LOW_52)
}

impl<const IFMA: bool> Lanes for Emulated<IFMA> {
    type Vector = Block;

    fn enable(self, work: impl FnOnce()) {
        work();
    }

    fn read(self, block: Block) -> Block {
        block
    }

    fn write(self, a: Block) -> Block {
        a
    }

    fn splat(self, word: u64) -> Block {
        [word; LANES]
    }

    fn add(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] + b[i])
    }

    fn and(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] & b[i])
    }

    fn or(self, a: Block, b: Block) -> Block {
        from_fn(|i| a[i] | b[i])
    }

    fn shift_right(self, a: Block, bits: Block) -> Block {
        from_fn(|i| a[i] >> bits[i])
    }

    fn any_above(self, a: Block, limit: Block) -> bool {
        (0..LANES).any(|i| a[i] > limit[i])
    }

    fn spread_first(self, a: Block) -> Block {
        [a[0]; LANES]
    }

    fn add_first(self, mut a: Block, b: Block) -> Block {
        a[0] += b[0];
        a
    }

    fn slide_down(self, a: Block, above: Block) -> Block {
        from_fn(|i| if i + 1 < LANES { a[i + 1] } else { above[0] })
    }

    fn slide_up(self, a: Block, below: Block) -> Block {
        from_fn(|i| if i > 0 { a[i - 1] } else { below[LANES - 1] })
    }

    #[inline(always)]
    fn add_low_product(self, mut sum: Block, a: Block, b: Block) -> Block {
        for i in 0..LANES {
            sum[i] += match IFMA {
                true => product(a[i], b[i]) as u64 & LOW_52,
                false => (a[i] & LOW_32) * (b[i] & LOW_32),
            };
        }
        sum
    }

    #[inline(always)]
    fn add_high_product(self, mut sum: Block, a: Block, b: Block) -> Block {
        if IFMA {
            for i in 0..LANES {
                sum[i] += (product(a[i], b[i]) >> 52) as u64;
            }
        }
        sum
    }
}

//! The lanes of AVX-512, with either of its two multipliers.

use std::arch::x86_64::*;
use std::mem::{MaybeUninit, transmute};

use crate::kernel::lanes::{Block, Lanes};

/// Proof that the processor has AVX-512F and, if `IFMA`, its 52-bit multiplier.
#[derive(Clone, Copy)]
pub(crate) struct Avx512<const IFMA: bool>(());

impl<const IFMA: bool> Avx512<IFMA> {
    pub(crate) fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && (!IFMA || is_x86_feature_detected!("avx512ifma"));
        present.then_some(Self(()))
    }
}

/// Without an aligned local the compiler leaves the frame unaligned, and every vector that it
/// spills straddles two cache lines.
#[inline(always)]
fn align_stack() {
    std::hint::black_box(&mut MaybeUninit::<__m512i>::uninit());
}

#[target_feature(enable = "avx512f")]
fn with_foundation(work: impl FnOnce()) {
    align_stack();
    work();
}

#[target_feature(enable = "avx512f,avx512ifma")]
fn with_ifma(work: impl FnOnce()) {
    align_stack();
    work();
}

/// `sum + _mm512_mul_epu32(a, b)`. Given the intrinsics, the compiler hoists their masking out of
/// the loop and then needs full 64-bit products; given the product alone, it spills registers.
#[inline]
#[target_feature(enable = "avx512f")]
fn add_product_of_halves(mut sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
    // SAFETY: two AVX-512F instructions that touch only the named registers.
    unsafe {
        std::arch::asm!(
            "vpmuludq {a}, {a}, {b}",
            "vpaddq {sum}, {sum}, {a}",
            sum = inout(zmm_reg) sum, a = inout(zmm_reg) a => _, b = in(zmm_reg) b,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    sum
}

impl<const IFMA: bool> Lanes for Avx512<IFMA> {
    type Vector = __m512i;

    #[inline(always)]
    fn enable(self, work: impl FnOnce()) {
        // SAFETY: `self` proves the features.
        unsafe {
            if IFMA {
                with_ifma(work)
            } else {
                with_foundation(work)
            }
        }
    }

    #[inline(always)]
    fn read(self, block: Block) -> __m512i {
        // SAFETY: both are 64 bytes, and every bit pattern is valid in each.
        unsafe { transmute(block) }
    }

    #[inline(always)]
    fn write(self, a: __m512i) -> Block {
        // SAFETY: both are 64 bytes, and every bit pattern is valid in each.
        unsafe { transmute(a) }
    }

    #[inline(always)]
    fn splat(self, word: u64) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_set1_epi64(word as i64) }
    }

    #[inline(always)]
    fn add(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_add_epi64(a, b) }
    }

    #[inline(always)]
    fn and(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_and_si512(a, b) }
    }

    #[inline(always)]
    fn or(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_or_si512(a, b) }
    }

    #[inline(always)]
    fn shift_right(self, a: __m512i, bits: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_srlv_epi64(a, bits) }
    }

    #[inline(always)]
    fn any_above(self, a: __m512i, limit: __m512i) -> bool {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_cmpgt_epu64_mask(a, limit) != 0 }
    }

    #[inline(always)]
    fn spread_first(self, a: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_broadcastq_epi64(_mm512_castsi512_si128(a)) }
    }

    #[inline(always)]
    fn add_first(self, a: __m512i, b: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_mask_add_epi64(a, 1, a, b) }
    }

    #[inline(always)]
    fn slide_down(self, a: __m512i, above: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_alignr_epi64::<1>(above, a) }
    }

    #[inline(always)]
    fn slide_up(self, a: __m512i, below: __m512i) -> __m512i {
        // SAFETY: `self` proves the features.
        unsafe { _mm512_alignr_epi64::<7>(a, below) }
    }

    #[inline(always)]
    fn add_low_product(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        if IFMA {
            // SAFETY: `self` proves the features.
            unsafe { _mm512_madd52lo_epu64(sum, a, b) }
        } else {
            // SAFETY: `self` proves the features.
            unsafe { add_product_of_halves(sum, a, b) }
        }
    }

    #[inline(always)]
    fn add_high_product(self, sum: __m512i, a: __m512i, b: __m512i) -> __m512i {
        if IFMA {
            // SAFETY: `self` proves the features.
            unsafe { _mm512_madd52hi_epu64(sum, a, b) }
        } else {
            sum
        }
    }
}

//! Conversions between GMP's full limbs and the narrower limbs of a kernel.

use crate::Integer;

/// Fills `limbs` with the `limb_bits`-bit limbs of `value`, starting from limb number `first`.
pub(super) fn split(limbs: &mut [u64], value: &Integer, first: usize, limb_bits: u32) {
    let words = value.limbs();
    let word = |index: usize| u128::from(words.get(index).copied().unwrap_or(0));
    let mask = u64::MAX >> (64 - limb_bits);
    let mut position = first * limb_bits as usize;
    for limb in limbs {
        let pair = word(position / 64) | word(position / 64 + 1) << 64;
        *limb = (pair >> (position % 64)) as u64 & mask;
        position += limb_bits as usize;
    }
}

/// The integer with these `limb_bits`-bit limbs.
pub(super) fn join(limbs: &[u64], limb_bits: u32) -> Integer {
    let limb_bits = limb_bits as usize;
    Integer::build(limbs.len() * limb_bits / 64 + 2, |words| {
        for (index, &limb) in limbs.iter().enumerate() {
            let position = index * limb_bits;
            let pair = u128::from(limb) << (position % 64);
            words[position / 64] |= pair as u64;
            words[position / 64 + 1] |= (pair >> 64) as u64;
        }
    })
}

/// `-1 / modulus` modulo 2^64: times a limb, the multiple of an odd modulus that clears that limb.
pub(super) fn clearing_factor(modulus: &Integer) -> u64 {
    let low = modulus.low_limb();
    // An odd number is its own inverse to three bits, and each Newton step doubles them.
    let refine =
        |inverse: u64, _| inverse.wrapping_mul(2u64.wrapping_sub(low.wrapping_mul(inverse)));
    (0..5).fold(low, refine).wrapping_neg()
}

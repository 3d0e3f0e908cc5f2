//! Small integers in proportion to the readings' weights.
//!
//! Every bit of the largest costs each step a few squares, and shortens each round. All of this
//! is exact, so every machine finds the same integers.

use std::collections::BTreeSet;

use blindfix_paillier::Integer;

/// Integers in proportion to 1/sigma², each within a relative 2^-(bits + 1), in lowest terms.
///
/// Sigmas of few digits get their exact ratios. Any others save a little, since some small
/// multiple of a weight is always near an integer.
pub(super) fn integer_weights(sigmas: &[f64], bits: u32) -> Vec<Integer> {
    let smallest = sigmas.iter().copied().fold(f64::INFINITY, f64::min);
    let exact_shift = 54 - libm::ilogb(smallest);
    let variance = |&sigma: &f64| {
        Integer::round_scaled(sigma, exact_shift)
            .unwrap_or_default()
            .pow(2)
    };
    let variances: Vec<Integer> = sigmas.iter().map(variance).collect();
    let distinct: BTreeSet<&Integer> = variances.iter().collect();
    let Some(&largest) = distinct.last() else {
        return Vec::new();
    };

    // The smallest weight. A weight that is near enough stays so when all are multiplied.
    let mut unit = Integer::from(1_u64);
    for &variance in distinct.iter().rev() {
        unit = &unit * &least_multiplier(&(&unit * largest), variance, bits + 1);
    }
    // From this size on, rounding alone is near enough.
    let numerator = &unit.min(Integer::power_of_two(bits)) * largest;
    let weights: Vec<Integer> = variances
        .iter()
        .map(|variance| numerator.div_round(variance))
        .collect();
    let common = weights
        .iter()
        .fold(Integer::default(), |common, weight| common.gcd(weight));
    weights
        .iter()
        .map(|weight| weight.div_floor(&common))
        .collect()
}

/// The least positive integer that brings a positive fraction within a relative 2^-bits of an
/// integer. That is the denominator of the simplest fraction so near it, found by expanding both
/// ends of the interval as continued fractions until they part.
fn least_multiplier(numerator: &Integer, denominator: &Integer, bits: u32) -> Integer {
    let (middle, one) = (numerator << bits, Integer::from(1_u64));
    let mut low = (&middle - numerator, denominator << bits);
    let mut high = (&middle + numerator, denominator << bits);
    let (mut before, mut last) = (one.clone(), Integer::default());
    loop {
        let below = (&low.0 - &one).div_floor(&low.1);
        let above = &below + &one;
        if &above * &high.1 <= high.0 {
            return &(&above * &last) + &before;
        }
        let next = &(&below * &last) + &before;
        before = std::mem::replace(&mut last, next);
        let inverse_of_rest = |(top, bottom): (Integer, Integer)| {
            let rest = &top - &(&below * &bottom);
            (bottom, rest)
        };
        (low, high) = (inverse_of_rest(high), inverse_of_rest(low));
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha20Rng;

    use super::*;

    #[test]
    fn sigmas_of_few_digits_get_their_exact_ratios() {
        for bits in [24, 37, 50] {
            assert_eq!(
                integer_weights(&[0.1, 0.5, 0.9, 0.5], bits),
                [2025_u64, 81, 25, 81].map(Integer::from)
            );
            assert_eq!(
                integer_weights(&[0.003, 0.002], bits),
                [4_u64, 9].map(Integer::from)
            );
        }
    }

    #[test]
    fn no_smaller_multiplier_would_do() {
        for (top, bottom, bits) in (1..2000_u64).map(|seed| (seed, seed % 97 + 1, seed % 11 + 1)) {
            let near = |multiplier: &u64| {
                let off = multiplier * top % bottom;
                off.min(bottom - off) << bits <= multiplier * top
            };
            assert_eq!(
                least_multiplier(&top.into(), &bottom.into(), bits as u32),
                (1..).find(near).unwrap().into(),
                "{top}/{bottom}, {bits} bits"
            );
        }
    }

    #[test]
    fn every_weight_is_near_enough_and_none_is_longer_than_by_rounding() {
        let rng = &mut ChaCha20Rng::seed_from_u64(1);
        for _ in 0..500 {
            let (bits, digits) = (rng.random_range(8..70), rng.random_range(1..16));
            let (count, scale) = (rng.random_range(1..7), 10_u64.pow(digits));
            let mut draw = |_| rng.random_range(1..scale) as f64 / scale as f64;
            let sigmas: Vec<f64> = (0..count).map(&mut draw).collect();
            let weights = integer_weights(&sigmas, bits);
            assert!(weights.iter().min().unwrap() <= &Integer::power_of_two(bits));

            // Each weight times its variance is one constant, give or take the relative error.
            let variance = |sigma| Integer::round_scaled(sigma, 200).unwrap().pow(2);
            let product = |at: usize| &weights[at] * &variance(sigmas[at]);
            let products: BTreeSet<Integer> = (0..count).map(product).collect();
            let (least, most) = (products.first().unwrap(), products.last().unwrap());
            assert!(&(most - least) << (bits + 1) <= most + least, "{sigmas:?}");
        }
    }
}

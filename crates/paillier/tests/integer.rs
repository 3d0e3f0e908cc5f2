//! `Integer` against the machine's own arithmetic and against fixed answers.

use blindfix_paillier::Integer;
use proptest::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use zeroize::Zeroize;

fn int(value: i128) -> Integer {
    let magnitude = Integer::from_bytes(&value.unsigned_abs().to_be_bytes());
    if value < 0 { -&magnitude } else { magnitude }
}

fn two_to(exponent: u32) -> Integer {
    Integer::power_of_two(exponent)
}

proptest! {
    #[test]
    fn arithmetic_matches_i128(a: i64, b: i64, divisor in 1..=i64::MAX, shift in 0u32..64) {
        let (x, y, d) = (Integer::from(a), Integer::from(b), Integer::from(divisor));
        let (a, b, divisor) = (i128::from(a), i128::from(b), i128::from(divisor));
        prop_assert_eq!(&x + &y, int(a + b));
        prop_assert_eq!(&x - &y, int(a - b));
        prop_assert_eq!(&x * &y, int(a * b));
        prop_assert_eq!(x.pow(2), int(a * a));
        prop_assert_eq!(x.abs(), int(a.abs()));
        prop_assert_eq!(&x << shift, int(a << shift));
        prop_assert_eq!(&x >> shift, int(a >> shift));
        prop_assert_eq!(x.cmp(&y), a.cmp(&b));
        prop_assert_eq!(x.bits(), 128 - a.abs().leading_zeros());
        prop_assert_eq!(x.modulo(&d), int(a.rem_euclid(divisor)));
        prop_assert_eq!(x.div_floor(&d), int(a.div_euclid(divisor)));
        prop_assert_eq!([&x, &y, &d].into_iter().sum::<Integer>(), int(a + b + divisor));
        let mut sum = d;
        sum.add_product(&x, &y);
        prop_assert_eq!(sum, int(divisor + a * b));
    }

    #[test]
    fn bytes_round_trip_without_leading_zeros(bytes: Vec<u8>) {
        let trimmed: Vec<u8> = bytes.iter().copied().skip_while(|&byte| byte == 0).collect();
        prop_assert_eq!(Integer::from_bytes(&bytes).to_bytes(), trimmed);
    }

    #[test]
    fn ratio_matches_float_division(a in prop::num::f64::ANY, b in prop::num::f64::ANY) {
        let exact = |value| Integer::round_scaled(value, 1074);
        if let (Some(x), Some(y)) = (exact(a), exact(b)) && a != 0.0 && b != 0.0 {
            prop_assert_eq!(x.ratio(&y).to_bits(), (a / b).to_bits());
        }
    }

    #[test]
    fn round_scaled_matches_float_rounding(value in -1e9..1e9, shift in -40..80) {
        let expected = f64::round_ties_even(value * 2f64.powi(shift));
        prop_assert_eq!(Integer::round_scaled(value, shift), Some(int(expected as i128)));
    }
}

#[test]
fn ties_go_to_even() {
    for (halves, nearest) in [(-5, -2), (-3, -2), (-1, 0), (1, 0), (3, 2), (5, 2)] {
        assert_eq!(int(halves).div_round(&int(2)), int(nearest));
        assert_eq!(Integer::round_scaled(halves as f64, -1), Some(int(nearest)));
    }
    assert_eq!(int((1 << 53) + 1).ratio(&int(1)), 2f64.powi(53));
    assert_eq!(int((1 << 53) + 3).ratio(&int(1)), 2f64.powi(53) + 4.0);
    assert_eq!(int(1).ratio(&two_to(1075)), 0.0);
    assert_eq!(int(3).ratio(&two_to(1075)), f64::from_bits(2));
}

#[test]
fn the_ends_of_the_float_range() {
    let halfway_to_overflow = &two_to(1024) - &two_to(970);
    assert_eq!((&halfway_to_overflow - &int(1)).ratio(&int(1)), f64::MAX);
    assert_eq!(halfway_to_overflow.ratio(&int(1)), f64::INFINITY);
    assert_eq!(two_to(5000).ratio(&int(-1)), f64::NEG_INFINITY);
    assert_eq!(int(1).ratio(&int(0)), f64::INFINITY);
    assert!(int(0).ratio(&int(0)).is_nan());
    assert_eq!(int(0).ratio(&int(7)), 0.0);
    assert_eq!(Integer::round_scaled(f64::MAX, i32::MIN), Some(int(0)));
    assert_eq!(Integer::round_scaled(f64::NAN, 0), None);
    assert_eq!(Integer::round_scaled(f64::INFINITY, 0), None);
}

#[test]
fn a_residue_above_half_is_negative() {
    for (value, modulus, centred) in [(3, 7, 3), (4, 7, -3), (-4, 7, 3), (4, 8, 4), (13, 8, -3)] {
        assert_eq!(int(value).centred(&int(modulus)), int(centred));
    }
}

#[test]
fn zero_and_signs() {
    let zero = Integer::default();
    assert!(zero.is_zero() && !zero.is_negative() && zero.bits() == 0);
    assert_eq!(Integer::from(0u64), zero);
    assert_eq!(Integer::from(i64::MIN), -&two_to(63));
    assert_eq!(int(-12).gcd(&int(18)), int(6));
    let mut secret = -&two_to(300);
    assert_eq!(format!("{secret:?}"), "Integer(..)");
    secret.zeroize();
    assert_eq!(secret, zero);
}

/// ChaCha20's stream under the zero key starts 76b8e0ad a0f13d90 405d6ae5 5386bd28 bdd219b8.
#[test]
fn random_below_reads_the_stream_as_the_wire_protocol_says() {
    let mut rng = ChaCha20Rng::from_seed([0; 32]);
    // 0x6b8 is refused, and the rest of its 32-bit word is dropped.
    assert_eq!(Integer::random_below(&int(0x500), &mut rng), int(0x0f1));
    assert_eq!(Integer::random_below(&int(1), &mut rng), int(0));
    assert_eq!(
        Integer::random_below(&two_to(64), &mut rng),
        int(0x405d_6ae5_5386_bd28)
    );
    assert_eq!(rng.next_u32().to_le_bytes(), [0xbd, 0xd2, 0x19, 0xb8]);
}

#[test]
fn random_below_is_uniform() {
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    let mut counts = [0; 5];
    for _ in 0..10_000 {
        counts[Integer::random_below(&int(5), &mut rng).ratio(&int(1)) as usize] += 1;
    }
    assert!(
        counts.iter().all(|count| (1850..2150).contains(count)),
        "{counts:?}"
    );
}

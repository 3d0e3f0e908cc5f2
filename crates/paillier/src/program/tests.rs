//! How much work the planner leaves. The oracle tests check its results.

use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use super::*;

fn products(exponents: &[Integer]) -> usize {
    count(exponents, |i| {
        matches!(i, Instruction::Multiply { .. } | Instruction::Square { .. })
    })
}

fn count(exponents: &[Integer], wanted: fn(&Instruction) -> bool) -> usize {
    Program::new(exponents)
        .unwrap()
        .instructions
        .into_iter()
        .filter(wanted)
        .count()
}

fn random(count: usize, bits: u32) -> Vec<Integer> {
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    (0..count)
        .map(|_| Integer::random_below(&Integer::power_of_two(bits), &mut rng))
        .collect()
}

#[test]
fn a_repeated_exponent_costs_one_product() {
    let distinct = random(3, 50);
    let repeated: Vec<_> = distinct.iter().cycle().take(40).cloned().collect();
    assert_eq!(products(&repeated), products(&distinct) + 37);
}

#[test]
fn many_distinct_exponents_cost_under_a_quarter_of_a_product_for_each_bit() {
    assert!(products(&random(40, 100)) < 1000);
}

#[test]
fn a_single_power_is_little_more_than_its_squarings() {
    assert_eq!(products(&[Integer::power_of_two(50)]), 50);
    assert!(products(&[Integer::from(1000u64)]) <= 13);
    assert!(products(&random(1, 2048)) < 2400);
}

#[test]
fn negative_exponents_share_one_inversion() {
    let negative: Vec<_> = random(5, 60).iter().map(|exponent| -exponent).collect();
    assert_eq!(
        count(&negative, |i| matches!(i, Instruction::Invert { .. })),
        1
    );
}

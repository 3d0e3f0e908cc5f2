//! Each kernel's single operations against GMP, and the choice of kernel.

use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use super::emulated::Emulated;
use super::*;

impl Kernel {
    const EMULATED: Self = Self {
        name: "emulated-ifma",
        set_up: |n| Some(vector::wide(Emulated::<true>, n)),
    };
    const EMULATED_NARROW: Self = Self {
        name: "emulated-avx512f",
        set_up: |n| Some(vector::narrow(Emulated::<false>, n)),
    };

    /// Every kernel that can run here, even one that fails its self-check.
    pub(crate) fn under_test() -> impl Iterator<Item = Self> {
        let modulus = all_ones(1024);
        let present = Self::VECTOR
            .iter()
            .copied()
            .filter(move |kernel| (kernel.set_up)(&modulus).is_some());
        present.chain([Self::PORTABLE, Self::EMULATED, Self::EMULATED_NARROW])
    }
}

fn all_ones(bits: u32) -> Integer {
    &Integer::power_of_two(bits) - &Integer::one()
}

/// The largest modulus, the smallest and a random one, at each length and on each kernel.
fn for_every_ring(mut check: impl FnMut(&Ring, &mut ChaCha20Rng, &str)) {
    let mut rng = ChaCha20Rng::seed_from_u64(1);
    for bits in self_check::lengths() {
        let smallest = &Integer::power_of_two(bits - 1) + &Integer::one();
        let even = &Integer::random_below(&Integer::power_of_two(bits - 2), &mut rng) << 1;
        for modulus in [all_ones(bits), &smallest + &even, smallest] {
            for kernel in Kernel::under_test() {
                check(
                    &Ring::new(kernel, &modulus),
                    &mut rng,
                    &format!("{kernel:?}, {bits} bits"),
                );
            }
        }
    }
}

/// Values at the edges of the range, and values whose digits are at the edges of theirs.
fn awkward_values(ring: &Ring, rng: &mut ChaCha20Rng) -> Vec<Integer> {
    let (n, square, one) = (ring.modulus(), ring.square(), Integer::one());
    let mut values = vec![
        Integer::default(),
        n - &one,
        n.clone(),
        n + &one,
        square - n,
        square - &one,
        square.clone(),
        &(square + &(n - &one)) - &(n * &(n - &one)),
        all_ones(n.bits() - 1),
        all_ones(2 * n.bits()),
        all_ones(3 * n.bits()),
        Integer::random_below(square, rng),
        one,
    ];
    let once_loaded = values
        .iter()
        .map(|value| (value << ring.radix_bits()).modulo(square));
    values.extend(once_loaded.collect::<Vec<_>>());
    values
}

/// Whether the first register holds `expected` over the radix to the power `divisions`.
fn holds(ring: &Ring, registers: &Registers, expected: &Integer, divisions: u32) -> bool {
    let value = registers.value(0);
    let error = &(&value << (divisions * ring.radix_bits())) - expected;
    !value.is_negative() && value < *ring.square() && error.modulo(ring.square()).is_zero()
}

#[test]
fn products_of_awkward_values_are_exact() {
    for_every_ring(|ring, rng, case| {
        let values = awkward_values(ring, rng);
        let mut registers = Registers::new(ring, 2);
        for (i, x) in values.iter().enumerate() {
            registers.load(0, x);
            assert!(holds(ring, &registers, x, 1), "{case}: load {i}");
            registers.copy(1, 0);
            registers.square(0);
            assert!(holds(ring, &registers, &(x * x), 3), "{case}: square {i}");
            for (j, y) in values.iter().enumerate() {
                registers.load(0, y);
                registers.multiply(0, 1);
                assert!(
                    holds(ring, &registers, &(x * y), 3),
                    "{case}: product {i} by {j}"
                );
            }
        }
    });
}

#[test]
fn products_in_batches_are_exact_in_every_lane() {
    let mut rings = 0;
    for_every_ring(|ring, rng, case| {
        let Some(mut batch) = Batch::new(ring, 2) else {
            return;
        };
        rings += 1;
        assert!(batches_pass(ring), "{case}");
        for values in awkward_values(ring, rng).chunks(BATCH) {
            let mut factors: Vec<_> = values.iter().collect();
            batch.enter(0, &factors);
            factors.reverse();
            batch.enter(1, &factors);
            for _ in 0..3 {
                batch.square(0);
                batch.multiply(0, 1);
            }
            for (lane, (value, factor)) in values.iter().zip(factors).enumerate() {
                let expected = (&value.pow(8) * &factor.pow(7)).modulo(ring.square());
                assert_eq!(batch.leave(0, lane), expected, "{case}, lane {lane}");
            }
        }
    });
    // Both emulated kernels, on three moduli at each length of prime.
    assert!(rings >= 2 * 3 * 3);
}

#[test]
fn digits_stay_in_range_through_a_long_chain() {
    for_every_ring(|ring, rng, case| {
        let factor = Integer::random_below(ring.square(), rng);
        let mut expected = factor.clone();
        let mut registers = Registers::new(ring, 2);
        registers.enter(0, &factor);
        registers.copy(1, 0);
        for _ in 0..200 {
            registers.square(0);
            registers.multiply(0, 1);
            expected = (&expected.pow(2) * &factor).modulo(ring.square());
        }
        assert_eq!(registers.leave(0, 1), expected, "{case}");
    });
}

#[test]
fn exactly_the_units_are_inverted() {
    for_every_ring(|ring, rng, case| {
        for value in awkward_values(ring, rng) {
            assert_eq!(ring.invert(&value), value.inverse(ring.square()), "{case}");
        }
    });
}

#[test]
fn every_kernel_that_runs_here_passes_its_self_check() {
    for kernel in Kernel::under_test() {
        assert!(self_check::passes(kernel), "{kernel:?}");
    }
}

#[test]
fn an_absent_or_faulty_kernel_is_passed_over() {
    let absent = Kernel {
        name: "absent",
        set_up: |_| None,
    };
    let faulty = Kernel {
        name: "faulty",
        set_up: |n| {
            let fault = Integer::from(if n.bits() == 3072 { 2u64 } else { 0 });
            Some(portable::new(&(n + &fault)))
        },
    };
    let candidates = [absent, faulty, Kernel::EMULATED];
    assert_eq!(Kernel::choose(&candidates[..2], None).name, "portable");
    for wanted in [None, Some("absent"), Some("faulty"), Some("unknown")] {
        assert_eq!(Kernel::choose(&candidates, wanted).name, "emulated-ifma");
    }
}

#[test]
fn a_kernel_can_be_chosen_by_name() {
    let slower = Kernel {
        name: "slower",
        ..Kernel::EMULATED
    };
    assert_eq!(
        Kernel::choose(&[Kernel::EMULATED, slower], Some("slower")).name,
        "slower"
    );
    let untouchable = Kernel {
        name: "vector",
        set_up: |_| panic!("a vector kernel was run"),
    };
    assert_eq!(
        Kernel::choose(&[untouchable], Some("portable")).name,
        "portable"
    );
}

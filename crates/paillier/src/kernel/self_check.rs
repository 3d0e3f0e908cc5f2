//! A known-answer check that keeps a miscompiled or misbehaving kernel out of use.

use super::{BATCH, Batch, Kernel, Registers, Ring, Workspace};
use crate::{Integer, KeySize};

/// Whether the processor has `kernel`, and it agrees with GMP at every length that keys use.
pub(super) fn passes(kernel: Kernel) -> bool {
    lengths().into_iter().all(|bits| {
        let modulus = &Integer::power_of_two(bits) - &Integer::from(3u64).pow(bits * 5 / 8);
        Ring::try_new(kernel, &modulus).is_some_and(|ring| cubes_correctly(&ring))
    })
}

/// The lengths of moduli and of their primes.
pub(super) fn lengths() -> Vec<u32> {
    let mut lengths = KeySize::ALL
        .map(|size| [size.bits() / 2, size.bits()])
        .concat();
    lengths.sort_unstable();
    lengths.dedup();
    lengths
}

fn cubes_correctly(ring: &Ring) -> bool {
    let value = Integer::from(7u64).pow(ring.modulus().bits() * 7 / 10);
    let mut registers = Registers::new(ring, 2);
    registers.load(0, &value);
    registers.copy(1, 0);
    registers.square(0);
    registers.multiply(0, 1);
    // Three loaded factors and two products divide by the radix five times.
    let error = &(&registers.value(0) << (5 * ring.radix_bits())) - &value.pow(3);
    error.modulo(ring.square()).is_zero()
}

/// Whether the ring's products in batches agree with GMP. Only a key holder needs to know.
pub(crate) fn batches_pass(ring: &Ring) -> bool {
    let Some(mut batch) = Batch::new(ring, 2) else {
        return false;
    };
    let power = |lane| Integer::from(7 + lane as u64).pow(ring.modulus().bits());
    let values: [_; BATCH] = std::array::from_fn(power);
    batch.enter(0, &values.each_ref());
    batch.copy(1, 0);
    batch.square(0);
    batch.multiply(0, 1);
    (0..BATCH).all(|lane| batch.leave(0, lane) == values[lane].pow(3).modulo(ring.square()))
}

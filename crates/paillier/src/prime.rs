//! The half of the secret key's work that is done modulo the square of one prime.

use zeroize::Zeroizing;

use crate::kernel::{BATCH, Batch, Registers, Ring, Workspace, batches_pass};
use crate::{Integer, Kernel};

pub(crate) type Secret = Zeroizing<Integer>;

const WINDOW: u32 = 5;
/// In a power, each register below this one holds the base to the power of its own number.
const RESULT: usize = 1 << WINDOW;
/// A batch costs the same however full it is, and about as much as this many single powers.
const LEAST_BATCH: usize = 6;

/// One prime p of the modulus, with q the other.
pub(crate) struct Prime {
    ring: Ring,
    /// `p - 1`, which sends every encryption of zero to one.
    order: Secret,
    /// `1 / q` modulo `p^2`.
    cofactor_inverse: Secret,
    has_batches: bool,
}

impl Prime {
    /// `None` if the two are not coprime.
    pub(crate) fn new(kernel: Kernel, prime: &Integer, cofactor: &Integer) -> Option<Self> {
        let ring = Ring::new(kernel, prime);
        Some(Self {
            order: Secret::new(prime - &Integer::one()),
            cofactor_inverse: Secret::new(cofactor.inverse(ring.square())?),
            has_batches: batches_pass(&ring),
            ring,
        })
    }

    pub(crate) fn value(&self) -> &Integer {
        self.ring.modulus()
    }

    pub(crate) fn order(&self) -> &Integer {
        &self.order
    }

    pub(crate) fn ring(&self) -> &Ring {
        &self.ring
    }

    /// How many of `count` ciphertexts are best decrypted together.
    pub(crate) fn batch_size(&self, count: usize) -> usize {
        if self.has_batches && count >= LEAST_BATCH {
            BATCH
        } else {
            1
        }
    }

    /// The plaintexts modulo p of up to [`batch_size`](Self::batch_size) ciphertexts.
    pub(crate) fn decrypt(&self, ciphertexts: &[&Integer]) -> Vec<Secret> {
        // The power is 1 + m (p - 1) N, which is 1 - m q p modulo p^2.
        let plaintext = |power: &Secret| {
            let multiple = Secret::new(power.div_floor(self.value()));
            self.divide_by_cofactor(&Secret::new(-&*multiple), self.value())
        };
        let powers = self.powers(ciphertexts, &self.order);
        powers.iter().map(plaintext).collect()
    }

    /// An encryption of zero modulo `p^2`, uniform among them if `seed` is uniform in `[1, p)`.
    ///
    /// `r^N` is `(r^q mod p)^p` modulo `p^2`, and raising to q permutes `[1, p)`: a prime as long
    /// as p cannot divide `p - 1`. So `seed` can stand for `r^q`, which halves the exponent.
    pub(crate) fn blind(&self, seed: &Integer) -> Secret {
        self.power(seed, self.value())
    }

    /// The integer below N with these residues modulo this prime and the other.
    pub(crate) fn join_plaintexts(&self, here: &Integer, other: &Self, there: &Integer) -> Integer {
        let steps = self.divide_by_cofactor(&Secret::new(here - there), self.value());
        there + &Secret::new(&*steps * other.value())
    }

    /// The integer below `N^2` with these residues modulo the squares of this prime and the other.
    pub(crate) fn join_blinds(&self, here: &Integer, other: &Self, there: &Integer) -> Secret {
        let steps = self.divide_by_cofactor(&Secret::new(here - there), self.ring.square());
        let steps = self.divide_by_cofactor(&steps, self.ring.square());
        Secret::new(there + &Secret::new(&*steps * other.ring.square()))
    }

    fn divide_by_cofactor(&self, value: &Integer, modulus: &Integer) -> Secret {
        Secret::new(Secret::new(value * &self.cofactor_inverse).modulo(modulus))
    }

    /// `base^exponent` modulo `p^2`.
    fn power(&self, base: &Integer, exponent: &Integer) -> Secret {
        let mut registers = Registers::new(&self.ring, RESULT + 1);
        registers.enter(0, &Integer::one());
        registers.enter(1, base);
        self.raise(&mut registers, exponent);
        Secret::new(registers.leave(RESULT, 0))
    }

    /// The same for each of a few bases.
    fn powers(&self, bases: &[&Integer], exponent: &Integer) -> Vec<Secret> {
        if bases.len() <= self.batch_size(bases.len())
            && bases.len() > 1
            && let Some(mut batch) = Batch::new(&self.ring, RESULT + 1)
        {
            batch.enter(0, &[&Integer::one(); BATCH]);
            batch.enter(1, bases);
            self.raise(&mut batch, exponent);
            let power = |lane| Secret::new(batch.leave(RESULT, lane));
            return (0..bases.len()).map(power).collect();
        }
        bases
            .iter()
            .map(|base| self.power(base, exponent))
            .collect()
    }

    /// From one and the base in the first two registers, by the same sequence of squares and
    /// products for any exponent as long as p.
    fn raise(&self, registers: &mut impl Workspace, exponent: &Integer) {
        for entry in 2..RESULT {
            registers.copy(entry, entry - 1);
            registers.multiply(entry, 1);
        }
        let window = |index: u32| exponent.bit_field(index * WINDOW, WINDOW);
        let top = (self.value().bits() - 1) / WINDOW;
        registers.copy(RESULT, window(top));
        for index in (0..top).rev() {
            (0..WINDOW).for_each(|_| registers.square(RESULT));
            registers.multiply(RESULT, window(index));
        }
    }
}

//! The half of the secret key's work that is done modulo the square of one prime.

use zeroize::Zeroizing;

use crate::kernel::{Registers, Ring};
use crate::{Integer, Kernel};

pub(crate) type Secret = Zeroizing<Integer>;

const WINDOW: u32 = 5;

/// One prime p of the modulus, with q the other.
pub(crate) struct Prime {
    ring: Ring,
    /// `p - 1`, which sends every encryption of zero to one.
    order: Secret,
    /// `1 / q` modulo `p^2`.
    cofactor_inverse: Secret,
}

impl Prime {
    /// `None` if the two are not coprime.
    pub(crate) fn new(kernel: Kernel, prime: &Integer, cofactor: &Integer) -> Option<Self> {
        let ring = Ring::new(kernel, prime);
        Some(Self {
            order: Secret::new(prime - &Integer::one()),
            cofactor_inverse: Secret::new(cofactor.inverse(ring.square())?),
            ring,
        })
    }

    pub(crate) fn value(&self) -> &Integer {
        self.ring.modulus()
    }

    /// The plaintext modulo p.
    pub(crate) fn decrypt(&self, ciphertext: &Integer) -> Secret {
        // The power is 1 + m (p - 1) N, which is 1 - m q p modulo p^2.
        let power = self.power(ciphertext, &self.order);
        let multiple = Secret::new(power.div_floor(self.value()));
        self.divide_by_cofactor(&Secret::new(-&*multiple), self.value())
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

    /// `base^exponent` modulo `p^2`, by the same sequence of squares and products for any exponent
    /// as long as p.
    fn power(&self, base: &Integer, exponent: &Integer) -> Secret {
        // Each register below the result's holds the base to the power of its own number.
        let result = 1 << WINDOW;
        let mut registers = Registers::new(&self.ring, result + 1);
        registers.enter(0, &Integer::one());
        registers.enter(1, base);
        for entry in 2..result {
            registers.copy(entry, entry - 1);
            registers.multiply(entry, 1);
        }

        let window = |index: u32| exponent.bit_field(index * WINDOW, WINDOW);
        let top = (self.value().bits() - 1) / WINDOW;
        registers.copy(result, window(top));
        for index in (0..top).rev() {
            (0..WINDOW).for_each(|_| registers.square(result));
            registers.multiply(result, window(index));
        }
        Secret::new(registers.leave(result, 0))
    }
}

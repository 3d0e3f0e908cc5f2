//! Key generation, and batches of work that use the key's primes.

use std::fmt;

use curv::arithmetic::Converter;
use kzen_paillier::{BigInt, PrimeSampable};
use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::prime::{Prime, Secret};
use crate::{Ciphertext, Integer, Kernel, KeySize, PublicKey, parallel};

/// A Paillier secret key. It cannot be printed or serialised, and wipes its primes when dropped.
pub struct SecretKey {
    public: PublicKey,
    primes: [Prime; 2],
}

impl SecretKey {
    /// Draws a key whose modulus has exactly this size, from the system's randomness.
    pub fn generate(size: KeySize) -> Self {
        let draw_prime = |_| {
            let prime = BigInt::sample_prime(size.bits() as usize / 2);
            Secret::new(Integer::from_bytes(&Zeroizing::new(prime.to_bytes())))
        };
        loop {
            let pair = parallel::map(2, draw_prime);
            // About two pairs in five have a product that is one bit short.
            if let Some(key) = Self::from_primes(Kernel::selected(), size, &pair[0], &pair[1]) {
                return key;
            }
        }
    }

    /// `None` unless they differ, and they and their product have the lengths that `size` needs.
    pub(crate) fn from_primes(
        kernel: Kernel,
        size: KeySize,
        p: &Integer,
        q: &Integer,
    ) -> Option<Self> {
        let modulus = p * q;
        if [2 * p.bits(), 2 * q.bits(), modulus.bits()] != [size.bits(); 3] {
            return None;
        }
        Some(Self {
            public: PublicKey::new(kernel, size, &modulus),
            primes: [Prime::new(kernel, p, q)?, Prime::new(kernel, q, p)?],
        })
    }

    /// The same key, computing with `kernel`.
    pub fn with_kernel(&self, kernel: Kernel) -> Self {
        let [p, q] = &self.primes;
        Self::from_primes(kernel, self.public.size(), p.value(), q.value())
            .expect("these primes made a key before")
    }

    /// The matching public key.
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    pub(crate) fn primes(&self) -> &[Prime; 2] {
        &self.primes
    }

    /// The plaintexts, in `[0, N)`, computed on all cores.
    ///
    /// Refuse a value that fails [`PublicKey::is_invertible`] first: its result means nothing.
    pub fn decrypt_all(&self, values: &[&Ciphertext]) -> Vec<Integer> {
        let [p, q] = &self.primes;
        let residues: Vec<_> = values.iter().map(|value| &value.0).collect();
        let batches: Vec<_> = residues.chunks(p.batch_size(values.len())).collect();
        let halves = self.for_both_primes(batches.len(), |prime, half| {
            prime.decrypt(batches[half / 2])
        });
        let pairs = halves.as_chunks().0.iter();
        pairs
            .flat_map(|[at_p, at_q]| at_p.iter().zip(at_q))
            .map(|(at_p, at_q)| p.join_plaintexts(at_p, q, at_q))
            .collect()
    }

    /// Fresh encryptions of `values`, computed on all cores. They are distributed as those of
    /// [`PublicKey::encrypt`] are, and take about a third of the work.
    pub fn encrypt_all(&self, values: &[Integer], rng: &mut impl CryptoRng) -> Vec<Ciphertext> {
        self.encrypt_batch(values, rng)
    }

    /// Not generic, so that it is compiled with this crate's optimisation level.
    fn encrypt_batch(&self, values: &[Integer], rng: &mut dyn CryptoRng) -> Vec<Ciphertext> {
        let primes = values.iter().flat_map(|_| &self.primes);
        let seeds: Vec<_> = primes
            .map(|prime| Integer::sample_nonzero_below(prime.value(), rng))
            .collect();
        self.encrypt_by_halves(values, |prime, half| prime.blind(&seeds[half]))
    }

    /// Encrypts under the encryptions of zero that `blind` gives modulo each prime's square.
    pub(crate) fn encrypt_by_halves(
        &self,
        values: &[Integer],
        blind: impl Fn(&Prime, usize) -> Secret + Sync,
    ) -> Vec<Ciphertext> {
        let [p, q] = &self.primes;
        let halves = self.for_both_primes(values.len(), blind);
        let blinds = halves
            .as_chunks()
            .0
            .iter()
            .map(|[at_p, at_q]| p.join_blinds(at_p, q, at_q));
        blinds
            .zip(values)
            .map(|(blind, value)| self.public.shift_plaintext(&blind, value))
            .collect()
    }

    /// Two numbered tasks for each of `count` values, so that even one value keeps two cores busy.
    fn for_both_primes<T: Send + Sync>(
        &self,
        count: usize,
        work: impl Fn(&Prime, usize) -> T + Sync,
    ) -> Vec<T> {
        parallel::map(2 * count, |half| work(&self.primes[half % 2], half))
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SecretKey(..)")
    }
}

//! Many encryptions by one party, with randomisers from a fixed base.
//!
//! The party draws x once, sets h = x^N, and uses h^r with a fresh r that is 128 bits longer than
//! N. Such an r is as good as uniform modulo the order of any residue, so this hides the plaintext
//! under the composite residuosity assumption alone, which a shorter r would not.

use std::fmt;
use std::sync::Arc;

use rand::CryptoRng;

use crate::comb::{Comb, Shape};
use crate::prime::{Prime, Secret};
use crate::{Ciphertext, Integer, PublicKey, SecretKey, parallel};

const EXTRA_BITS: u32 = 128;

/// One party's source of fresh encryptions for one run.
///
/// It holds a table of at most 1 MiB (two for the key holder), sized to the encryptions foreseen.
/// For too few to repay a table, it encrypts as the keys themselves do. The key holder can tell
/// something of the power to which such a ciphertext was raised, so use public coefficients only.
pub struct Encryptor(Method);

enum Method {
    Public(PublicKey, Option<Comb>),
    /// With a table modulo the square of each prime.
    Secret(Arc<SecretKey>, Option<[Comb; 2]>),
}

impl Encryptor {
    /// Prepares for about `foreseen` encryptions. Any number may follow.
    pub fn new(key: &PublicKey, foreseen: u64, rng: &mut dyn CryptoRng) -> Self {
        let shape = Shape::cheapest(key.ring(), exponent_bits(key), foreseen);
        let comb = shape.map(|shape| {
            let base = key.blind(&Integer::sample_nonzero_below(key.modulus(), rng));
            Comb::new(key.ring(), &base, shape)
        });
        Self(Method::Public(key.clone(), comb))
    }

    /// The same for the key holder, whose ciphertexts are distributed alike and cost less.
    pub fn with_secret(key: Arc<SecretKey>, foreseen: u64, rng: &mut dyn CryptoRng) -> Self {
        let primes = key.primes();
        let shape = Shape::cheapest(primes[0].ring(), primes[0].value().bits(), foreseen);
        let combs = shape.and_then(|shape| {
            let draw = |prime: &Prime| Integer::sample_nonzero_below(prime.value(), rng);
            let seeds = primes.each_ref().map(draw);
            let comb =
                |at: usize| Comb::new(primes[at].ring(), &primes[at].blind(&seeds[at]), shape);
            parallel::map(2, comb).try_into().ok()
        });
        Self(Method::Secret(key, combs))
    }

    /// Fresh encryptions of `values` modulo N. The key holder's are computed on all cores.
    pub fn encrypt_all(&self, values: &[Integer], mut rng: &mut dyn CryptoRng) -> Vec<Ciphertext> {
        match &self.0 {
            Method::Public(key, None) => {
                let encrypt = |value| key.encrypt(value, &mut rng);
                values.iter().map(encrypt).collect()
            }
            Method::Public(key, Some(comb)) => {
                let encrypt = |value| {
                    key.shift_plaintext(&comb.power(key.ring(), &draw_exponent(key, rng)), value)
                };
                values.iter().map(encrypt).collect()
            }
            Method::Secret(key, None) => key.encrypt_all(values, &mut rng),
            Method::Secret(key, Some(combs)) => {
                let draw = |_| draw_exponent(key.public(), rng);
                let exponents: Vec<_> = values.iter().map(draw).collect();
                key.encrypt_by_halves(values, |prime, half| {
                    let exponent = Secret::new(exponents[half / 2].modulo(prime.order()));
                    combs[half % 2].power(prime.ring(), &exponent)
                })
            }
        }
    }
}

fn exponent_bits(key: &PublicKey) -> u32 {
    key.size().bits() + EXTRA_BITS
}

fn draw_exponent(key: &PublicKey, mut rng: &mut dyn CryptoRng) -> Secret {
    let limit = Integer::power_of_two(exponent_bits(key));
    Secret::new(Integer::random_below(&limit, &mut rng))
}

impl fmt::Debug for Encryptor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Encryptor(..)")
    }
}

//! Encryption, and arithmetic on ciphertexts.

use std::sync::Arc;

use rand::CryptoRng;

use crate::{Ciphertext, Error, Integer, KeySize};

/// The coefficients of a linear combination.
#[derive(Clone, Debug)]
pub struct Combination(Vec<Integer>);

/// A Paillier public key. Clones share their data.
#[derive(Clone, Debug)]
pub struct PublicKey(Arc<(Integer, Integer, KeySize)>);

impl PublicKey {
    /// Checks a modulus from a peer.
    pub fn from_modulus(modulus: Integer) -> Result<Self, Error> {
        let bits = modulus.bits();
        let size = KeySize::from_bits(bits).ok_or(Error::ModulusSize { bits })?;
        if modulus.is_negative() || !modulus.is_odd() {
            return Err(Error::MalformedModulus);
        }
        let square = modulus.pow(2);
        Ok(Self(Arc::new((modulus, square, size))))
    }

    /// The modulus N.
    pub fn modulus(&self) -> &Integer {
        &self.0.0
    }

    /// The length of the modulus.
    pub fn size(&self) -> KeySize {
        self.0.2
    }

    /// Encrypts `value` modulo N under fresh randomness.
    pub fn encrypt(&self, value: &Integer, rng: &mut impl CryptoRng) -> Ciphertext {
        let blind = Integer::random_below(self.modulus(), rng).pow_mod(self.modulus(), &self.0.1);
        self.add_known(&Ciphertext(blind), value)
    }

    /// The trivial encryption of zero.
    pub fn zero(&self) -> Ciphertext {
        Ciphertext(Integer::one())
    }

    /// An encryption of the sum.
    pub fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Ciphertext {
        Ciphertext((&a.0 * &b.0).modulo(&self.0.1))
    }

    /// Adds `value` with no fresh randomness.
    pub fn add_known(&self, a: &Ciphertext, value: &Integer) -> Ciphertext {
        self.add(a, &Ciphertext(&(value * self.modulus()) + &Integer::one()))
    }

    /// Whether `0 < c < N^2`.
    pub fn in_range(&self, c: &Ciphertext) -> bool {
        !c.0.is_zero() && c.0 < self.0.1
    }

    /// Whether `c` is coprime to N.
    pub fn is_invertible(&self, c: &Ciphertext) -> bool {
        c.0.gcd(self.modulus()) == Integer::one()
    }

    /// Plans a linear combination.
    pub fn plan(&self, coefficients: &[Integer]) -> Combination {
        Combination(coefficients.to_vec())
    }

    /// An encryption of the planned combination of `values`.
    pub fn combine(&self, plan: &Combination, values: &[&Ciphertext]) -> Result<Ciphertext, Error> {
        if plan.0.len() != values.len() {
            return Err(Error::TermCount {
                expected: plan.0.len(),
                found: values.len(),
            });
        }
        plan.0
            .iter()
            .zip(values)
            .try_fold(self.zero(), |sum, (coefficient, value)| {
                let base = match coefficient.is_negative() {
                    true => value.0.inverse(&self.0.1).ok_or(Error::NotInvertible)?,
                    false => value.0.clone(),
                };
                Ok(self.add(
                    &sum,
                    &Ciphertext(base.pow_mod(&coefficient.abs(), &self.0.1)),
                ))
            })
    }
}

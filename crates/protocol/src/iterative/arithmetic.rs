//! Values that can be added and scaled: Paillier ciphertexts, or the residues inside them.

use std::sync::Arc;

use blindfix_paillier::{
    Ciphertext, Combination, Encryptor, Integer, KeySize, PublicKey, SecretKey,
};
use rand_chacha::ChaCha20Rng;

/// A negative coefficient met a value that has no inverse.
#[derive(Debug)]
pub struct NotInvertible;

/// What the step needs. It serves ciphertexts, pads and the plaintext simulation alike.
pub trait Linear: Send + Sync + 'static {
    /// One number, open or hidden.
    type Value: Clone + Send + Sync;
    /// Fixed coefficients, prepared for repeated use.
    type Recipe: Send + Sync;

    /// The number zero, which hides nothing.
    fn zero(&self) -> Self::Value;
    /// Prepares `coefficients` for [`Linear::combine`].
    fn recipe(&self, coefficients: &[Integer]) -> Self::Recipe;
    /// The sum of each value times its coefficient.
    fn combine(
        &self,
        recipe: &Self::Recipe,
        values: &[&Self::Value],
    ) -> Result<Self::Value, NotInvertible>;
}

/// What the rest of the protocol needs: a public key, or a stand-in that hides nothing.
pub trait Scheme: Linear + Sized {
    /// What only the leader holds.
    type Secret: Send + Sync;
    /// One agent's source of fresh encryptions for one run.
    type Encryptor: Send + Sync;

    /// The scheme that `secret` opens.
    fn of_secret(secret: &Self::Secret) -> Self;
    /// The scheme with a modulus that a neighbour sent, if it is a usable one.
    fn of_modulus(modulus: Integer) -> Option<Self>;
    /// The size of the plaintext space, N.
    fn modulus(&self) -> &Integer;
    /// Prepares for about `foreseen` encryptions, which the secret makes faster.
    fn encryptor(
        &self,
        secret: Option<Arc<Self::Secret>>,
        foreseen: u64,
        rng: &mut ChaCha20Rng,
    ) -> Self::Encryptor;
    /// The sum of two values.
    fn add(&self, a: &Self::Value, b: &Self::Value) -> Self::Value;
    /// Adds a number without fresh randomness. Anyone who sees the value before and after can
    /// read that number, so it serves only for pads that hide something from the leader.
    fn add_known(&self, value: &Self::Value, known: &Integer) -> Self::Value;
    /// Whether a neighbour's value lies in the ciphertext space.
    fn in_range(&self, value: &Self::Value) -> bool;
    /// Whether a neighbour's value has an inverse, as every true ciphertext does.
    fn is_invertible(&self, value: &Self::Value) -> bool;
    /// The plaintexts, in `[0, N)`.
    fn decrypt_all(secret: &Self::Secret, values: &[&Self::Value]) -> Vec<Integer>;
    /// Fresh, randomised encryptions.
    fn encrypt_all(
        encryptor: &Self::Encryptor,
        values: &[Integer],
        rng: &mut ChaCha20Rng,
    ) -> Vec<Self::Value>;
}

impl Linear for PublicKey {
    type Value = Ciphertext;
    type Recipe = Combination;

    fn zero(&self) -> Ciphertext {
        PublicKey::zero(self)
    }

    fn recipe(&self, coefficients: &[Integer]) -> Combination {
        self.plan(coefficients)
    }

    fn combine(
        &self,
        recipe: &Combination,
        values: &[&Ciphertext],
    ) -> Result<Ciphertext, NotInvertible> {
        PublicKey::combine(self, recipe, values).map_err(|_| NotInvertible)
    }
}

impl Scheme for PublicKey {
    type Secret = SecretKey;
    type Encryptor = Encryptor;

    fn of_secret(secret: &SecretKey) -> Self {
        secret.public().clone()
    }

    fn of_modulus(modulus: Integer) -> Option<Self> {
        PublicKey::from_modulus(modulus).ok()
    }

    fn modulus(&self) -> &Integer {
        PublicKey::modulus(self)
    }

    fn encryptor(
        &self,
        secret: Option<Arc<SecretKey>>,
        foreseen: u64,
        rng: &mut ChaCha20Rng,
    ) -> Encryptor {
        match secret {
            Some(secret) => Encryptor::with_secret(secret, foreseen, rng),
            None => Encryptor::new(self, foreseen, rng),
        }
    }

    fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Ciphertext {
        PublicKey::add(self, a, b)
    }

    fn add_known(&self, value: &Ciphertext, known: &Integer) -> Ciphertext {
        PublicKey::add_known(self, value, known)
    }

    fn in_range(&self, value: &Ciphertext) -> bool {
        PublicKey::in_range(self, value)
    }

    fn is_invertible(&self, value: &Ciphertext) -> bool {
        PublicKey::is_invertible(self, value)
    }

    fn decrypt_all(secret: &SecretKey, values: &[&Ciphertext]) -> Vec<Integer> {
        secret.decrypt_all(values)
    }

    fn encrypt_all(
        encryptor: &Encryptor,
        values: &[Integer],
        rng: &mut ChaCha20Rng,
    ) -> Vec<Ciphertext> {
        encryptor.encrypt_all(values, rng)
    }
}

/// Integers modulo N in the clear: the pads' arithmetic, and the whole of a plain simulation.
#[derive(Clone, Debug)]
pub struct Residues {
    modulus: Integer,
}

impl Residues {
    /// Arithmetic modulo `modulus`.
    pub fn new(modulus: Integer) -> Self {
        Self { modulus }
    }

    /// The smallest plaintext space that a key of this size can have.
    pub fn standing_in_for(size: KeySize) -> Self {
        Self::new(&Integer::power_of_two(size.bits() - 1) + &Integer::from(1_u64))
    }

    /// Keeps small values signed, and so short: that is most of a plain simulation's speed.
    fn reduced(&self, value: Integer) -> Integer {
        if value.bits() < self.modulus.bits() {
            value
        } else {
            value.centred(&self.modulus)
        }
    }
}

impl Linear for Residues {
    type Value = Integer;
    type Recipe = Vec<Integer>;

    fn zero(&self) -> Integer {
        Integer::default()
    }

    fn recipe(&self, coefficients: &[Integer]) -> Vec<Integer> {
        coefficients.to_vec()
    }

    fn combine(
        &self,
        recipe: &Vec<Integer>,
        values: &[&Integer],
    ) -> Result<Integer, NotInvertible> {
        let mut sum = Integer::default();
        for (coefficient, value) in recipe.iter().zip(values) {
            sum.add_product(coefficient, value);
        }
        Ok(self.reduced(sum))
    }
}

impl Scheme for Residues {
    type Secret = Residues;
    type Encryptor = Residues;

    fn of_secret(secret: &Residues) -> Self {
        secret.clone()
    }

    fn of_modulus(modulus: Integer) -> Option<Self> {
        Some(Self::new(modulus))
    }

    fn modulus(&self) -> &Integer {
        &self.modulus
    }

    fn encryptor(&self, _: Option<Arc<Residues>>, _: u64, _: &mut ChaCha20Rng) -> Residues {
        self.clone()
    }

    fn add(&self, a: &Integer, b: &Integer) -> Integer {
        self.reduced(a + b)
    }

    fn add_known(&self, value: &Integer, known: &Integer) -> Integer {
        self.add(value, known)
    }

    fn in_range(&self, _: &Integer) -> bool {
        true
    }

    fn is_invertible(&self, _: &Integer) -> bool {
        true
    }

    fn decrypt_all(secret: &Residues, values: &[&Integer]) -> Vec<Integer> {
        values
            .iter()
            .map(|value| value.modulo(&secret.modulus))
            .collect()
    }

    fn encrypt_all(encryptor: &Residues, values: &[Integer], _: &mut ChaCha20Rng) -> Vec<Integer> {
        values
            .iter()
            .map(|value| encryptor.reduced(value.clone()))
            .collect()
    }
}

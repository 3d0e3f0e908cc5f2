//! Key generation and decryption.

use std::fmt;

use curv::arithmetic::Converter;
use kzen_paillier::{BigInt, Decrypt, DecryptionKey, KeyGeneration, Paillier, RawCiphertext};
use rand::CryptoRng;

use crate::{Ciphertext, Integer, KeySize, PublicKey, parallel};

/// A Paillier secret key.
pub struct SecretKey {
    public: PublicKey,
    key: DecryptionKey,
}

impl SecretKey {
    /// Draws a key whose modulus has exactly this size.
    pub fn generate(size: KeySize) -> Self {
        loop {
            let (public, key) = Paillier::keypair_with_modulus_size(size.bits() as usize).keys();
            if let Ok(public) = PublicKey::from_modulus(Integer::from_bytes(&public.n.to_bytes())) {
                return Self { public, key };
            }
        }
    }

    /// The matching public key.
    pub fn public(&self) -> &PublicKey {
        &self.public
    }

    /// The plaintexts, in `[0, N)`.
    pub fn decrypt_all(&self, values: &[&Ciphertext]) -> Vec<Integer> {
        parallel::map(values.len(), |index| {
            let value = RawCiphertext::from(BigInt::from_bytes(&values[index].to_bytes()));
            Integer::from_bytes(&Paillier::decrypt(&self.key, value).0.to_bytes())
        })
    }

    /// Fresh encryptions of `values`.
    pub fn encrypt_all(&self, values: &[Integer], rng: &mut impl CryptoRng) -> Vec<Ciphertext> {
        values
            .iter()
            .map(|value| self.public.encrypt(value, rng))
            .collect()
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SecretKey(..)")
    }
}

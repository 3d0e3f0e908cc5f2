//! Paillier keys, ciphertexts and fast linear combinations for blindfix.

mod ciphertext;
mod error;
mod float;
mod integer;
mod key_size;
mod parallel;
mod public_key;
mod raw;
mod secret_key;

pub use ciphertext::Ciphertext;
pub use error::Error;
pub use integer::Integer;
pub use key_size::KeySize;
pub use public_key::{Combination, PublicKey};
pub use secret_key::SecretKey;

/// The name of the arithmetic kernel in use.
pub fn kernel_name() -> &'static str {
    "portable"
}

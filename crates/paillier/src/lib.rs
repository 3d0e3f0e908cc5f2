//! Paillier keys, ciphertexts and fast linear combinations for blindfix.
//!
//! ```
//! use blindfix_paillier::{Integer, KeySize, SecretKey};
//!
//! let secret = SecretKey::generate(KeySize::Bits2048);
//! let key = secret.public();
//! let [x, y] = [5i64, 7].map(|value| key.encrypt(&value.into(), &mut rand::rng()));
//!
//! let plan = key.plan(&[3i64, -4].map(Integer::from));
//! let sum = key.combine(&plan, &[&x, &y])?;
//! assert_eq!(secret.decrypt_all(&[&sum])[0].centred(key.modulus()), Integer::from(-13i64));
//! # Ok::<(), blindfix_paillier::Error>(())
//! ```
//!
//! Keys come from `kzen-paillier`, which is also the oracle in the tests. Exponentiation runs on a
//! [`Kernel`] chosen for the processor; `BLINDFIX_KERNEL=portable` forces the one built on GMP.
//! None of it is constant-time.

mod ciphertext;
mod comb;
mod combination;
mod encryptor;
mod error;
mod float;
mod integer;
mod kernel;
mod key_size;
#[cfg(test)]
mod oracle_tests;
mod parallel;
mod prime;
mod program;
mod public_key;
mod raw;
mod secret_key;

pub use ciphertext::Ciphertext;
pub use combination::Combination;
pub use encryptor::Encryptor;
pub use error::Error;
pub use integer::Integer;
pub use kernel::{Kernel, kernel_name};
pub use key_size::KeySize;
pub use public_key::PublicKey;
pub use secret_key::SecretKey;

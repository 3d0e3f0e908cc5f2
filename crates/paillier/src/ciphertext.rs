//! Encrypted integers.

use std::fmt;

use crate::Integer;

/// An encrypted integer: a residue modulo the square of the key's modulus.
#[derive(Clone, PartialEq, Eq)]
pub struct Ciphertext(pub(crate) Integer);

impl Ciphertext {
    /// The residue, big-endian, with no leading zero byte. It is the same under every kernel.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.to_bytes()
    }

    /// Reads a big-endian residue. Check it with [`in_range`](crate::PublicKey::in_range).
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(Integer::from_bytes(bytes))
    }

    /// The residue.
    pub fn as_integer(&self) -> &Integer {
        &self.0
    }
}

impl fmt::Debug for Ciphertext {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Ciphertext(..)")
    }
}

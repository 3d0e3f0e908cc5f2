//! What can go wrong.

/// A refusal. It never holds a key, a ciphertext or a plaintext.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    /// The modulus is not one of the [`KeySize`](crate::KeySize)s.
    #[error("the Paillier modulus has {bits} bits; expected 2048, 3072 or 4096")]
    ModulusSize {
        /// The length that came.
        bits: u32,
    },
    /// The modulus cannot be a product of two large primes.
    #[error("the Paillier modulus is even or negative; expected a product of two large primes")]
    MalformedModulus,
    /// A value with a negative coefficient has no inverse.
    #[error("a ciphertext shares a factor with the Paillier modulus, so it encrypts nothing")]
    NotInvertible,
    /// A combination was planned under another modulus.
    #[error("the combination was planned for a different Paillier key")]
    WrongKey,
    /// A combination was given the wrong number of values.
    #[error("the combination was planned for {expected} ciphertexts but was given {found}")]
    TermCount {
        /// The number of coefficients in the plan.
        expected: usize,
        /// The number of values that came.
        found: usize,
    },
}

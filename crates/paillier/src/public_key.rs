//! Encryption, and arithmetic on ciphertexts.

use std::fmt;
use std::sync::{Arc, OnceLock};

use rand::CryptoRng;
use zeroize::Zeroizing;

use crate::kernel::Ring;
use crate::program::Program;
use crate::{Ciphertext, Combination, Error, Integer, Kernel, KeySize};

/// A Paillier public key with the generator N + 1. Clones share their data.
#[derive(Clone)]
pub struct PublicKey {
    size: KeySize,
    ring: Arc<Ring>,
    raise_to_modulus: Arc<OnceLock<Program>>,
}

impl PublicKey {
    /// Accepts a modulus from a peer, if it is odd and exactly as long as a [`KeySize`].
    pub fn from_modulus(modulus: Integer) -> Result<Self, Error> {
        let bits = modulus.bits();
        let size = KeySize::from_bits(bits).ok_or(Error::ModulusSize { bits })?;
        if modulus.is_negative() || !modulus.is_odd() {
            return Err(Error::MalformedModulus);
        }
        Ok(Self::new(Kernel::selected(), size, &modulus))
    }

    pub(crate) fn new(kernel: Kernel, size: KeySize, modulus: &Integer) -> Self {
        Self {
            size,
            ring: Arc::new(Ring::new(kernel, modulus)),
            raise_to_modulus: Arc::default(),
        }
    }

    /// The same key, computing with `kernel`.
    pub fn with_kernel(&self, kernel: Kernel) -> Self {
        Self::new(kernel, self.size, self.modulus())
    }

    /// The modulus N.
    pub fn modulus(&self) -> &Integer {
        self.ring.modulus()
    }

    pub(crate) fn ring(&self) -> &Ring {
        &self.ring
    }

    /// The length of the modulus.
    pub fn size(&self) -> KeySize {
        self.size
    }

    /// Encrypts `value` modulo N, as `(1 + value N) r^N` with a fresh `r` uniform in `[1, N)`.
    pub fn encrypt(&self, value: &Integer, rng: &mut impl CryptoRng) -> Ciphertext {
        self.encrypt_with(value, &Integer::sample_nonzero_below(self.modulus(), rng))
    }

    pub(crate) fn encrypt_with(&self, value: &Integer, randomness: &Integer) -> Ciphertext {
        self.shift_plaintext(&self.blind(randomness), value)
    }

    /// `randomness^N`, an encryption of zero.
    pub(crate) fn blind(&self, randomness: &Integer) -> Zeroizing<Integer> {
        let ring = &*self.ring;
        let program = self.raise_to_modulus.get_or_init(|| {
            Program::new(std::slice::from_ref(ring.modulus())).expect("the modulus is not zero")
        });
        // Loading divides by the radix, and leaves this in Montgomery's form.
        let base = Zeroizing::new(randomness << (2 * ring.radix_bits()));
        let (mut registers, result) = program.run(ring, |_| &base).expect("nothing is inverted");
        // The base was loaded into the first register, so it is not the result's.
        Zeroizing::new(registers.leave(result, 0))
    }

    /// The trivial encryption of zero, which hides nothing.
    pub fn zero(&self) -> Ciphertext {
        Ciphertext(Integer::one())
    }

    /// An encryption of the sum of the two plaintexts.
    pub fn add(&self, a: &Ciphertext, b: &Ciphertext) -> Ciphertext {
        Ciphertext((&a.0 * &b.0).modulo(self.ring.square()))
    }

    /// Adds `value` to the plaintext with no fresh randomness, so anyone who sees both ciphertexts
    /// can read `value`.
    pub fn add_known(&self, a: &Ciphertext, value: &Integer) -> Ciphertext {
        self.shift_plaintext(&a.0, value)
    }

    /// `residue * (1 + value N)`, in which the product with `value` matters only modulo N.
    pub(crate) fn shift_plaintext(&self, residue: &Integer, value: &Integer) -> Ciphertext {
        let modulus = self.modulus();
        let low = Zeroizing::new(residue.modulo(modulus));
        let product = Zeroizing::new(&*low * value);
        let mut sum = residue.clone();
        sum.add_product(&Zeroizing::new(product.modulo(modulus)), modulus);
        Ciphertext(sum.modulo(self.ring.square()))
    }

    /// Whether `0 < c < N^2`.
    pub fn in_range(&self, c: &Ciphertext) -> bool {
        !c.0.is_zero() && c.0 < *self.ring.square()
    }

    /// Whether `c` is coprime to N, as every true ciphertext is. A combination is only if all its
    /// values with non-zero coefficients are, so one check of the result covers them.
    pub fn is_invertible(&self, c: &Ciphertext) -> bool {
        c.0.gcd(self.modulus()).limbs() == [1]
    }

    /// Plans a linear combination with public `coefficients` of any sign and size.
    ///
    /// This costs a little more than one use of the plan.
    pub fn plan(&self, coefficients: &[Integer]) -> Combination {
        Combination::new(&self.ring, coefficients)
    }

    /// An encryption of the planned combination of the plaintexts, with no fresh randomness: the
    /// product of each value to the power of its coefficient.
    ///
    /// # Errors
    /// [`Error::NotInvertible`] if a value with a negative coefficient is not coprime to N;
    /// [`Error::TermCount`] or [`Error::WrongKey`] if the plan was made for something else.
    pub fn combine(&self, plan: &Combination, values: &[&Ciphertext]) -> Result<Ciphertext, Error> {
        plan.apply(self.modulus(), values)
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PublicKey")
            .field("size", &self.size)
            .finish_non_exhaustive()
    }
}

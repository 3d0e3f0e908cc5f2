//! The fields that messages of both directions have. Each error completes "its message has".

use blindfix_network::{Covariance, Words, check_name};
use blindfix_protocol::{Signature, SignedKey};

use super::pb;
use crate::Malformed;

/// Ours have about 350 bytes. These leave room for RSA keys of 4096 bits.
const LARGEST_CERTIFICATE: usize = 2048;
const LARGEST_SIGNATURE: usize = 512;

pub(super) fn name(name: String) -> Result<String, Malformed> {
    check_name(&name).map_err(|_| Malformed("a name that no agent can have"))?;
    Ok(name)
}

pub(super) fn each<Wire, Item>(
    list: Vec<Wire>,
    convert: impl FnMut(Wire) -> Result<Item, Malformed>,
) -> Result<Vec<Item>, Malformed> {
    list.into_iter().map(convert).collect()
}

pub(super) fn is_size(number: f64) -> bool {
    number.is_finite() && number >= 0.0
}

pub(super) fn bytes_of(words: &Words, axes: usize) -> Vec<u8> {
    let words = words.0.iter().take(axes);
    words.flat_map(|word| word.to_le_bytes()).collect()
}

pub(super) fn words(bytes: &[u8], axes: usize) -> Result<Words, Malformed> {
    match bytes.as_chunks() {
        (words, []) if words.len() == axes => Ok(Words(std::array::from_fn(|axis| {
            words.get(axis).map_or(0, |&word| u128::from_le_bytes(word))
        }))),
        _ => Err(Malformed("words for another number of axes")),
    }
}

pub(super) fn numbers_of(covariance: &Covariance, axes: usize) -> Vec<f64> {
    (covariance.sigma()).map_or_else(|| covariance.upper(axes), |sigma| vec![sigma])
}

/// Whether it must be positive definite depends on whose it is.
pub(super) fn covariance(numbers: &[f64], axes: usize) -> Result<Covariance, Malformed> {
    let wrong_size = Malformed("an accuracy for another number of axes");
    match numbers {
        _ if !numbers.iter().all(|number| number.is_finite()) => {
            Err(Malformed("an accuracy that is not finite"))
        }
        &[sigma] => Ok(Covariance::of_sigma(sigma)),
        _ if numbers.len() != axes * (axes + 1) / 2 => Err(wrong_size),
        _ => Covariance::of_upper(numbers).map_err(|_| wrong_size),
    }
}

impl From<SignedKey> for pb::SignedKey {
    fn from(SignedKey { public, signature }: SignedKey) -> Self {
        Self {
            public_key: public.to_vec(),
            certificate: signature.certificate,
            scheme: signature.scheme,
            signature: signature.bytes,
        }
    }
}

impl TryFrom<pb::SignedKey> for SignedKey {
    type Error = Malformed;

    fn try_from(wire: pb::SignedKey) -> Result<Self, Malformed> {
        if wire.certificate.len() > LARGEST_CERTIFICATE || wire.signature.len() > LARGEST_SIGNATURE
        {
            return Err(Malformed(
                "a certificate of over 2048 bytes, or a signature of over 512",
            ));
        }
        let public = wire.public_key.try_into();
        Ok(Self {
            public: public.map_err(|_| Malformed("a key that is not 32 bytes long"))?,
            signature: Signature {
                certificate: wire.certificate,
                scheme: wire.scheme,
                bytes: wire.signature,
            },
        })
    }
}

//! An agent's one-time key, and the two streams that it shares with each neighbour.

use std::collections::HashMap;

use blindfix_network::Words;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use ring::hkdf::{HKDF_SHA256, Prk, Salt};
use x25519_dalek::{PublicKey, StaticSecret};
use zeroize::Zeroizing;

use super::message::KeyId;
use crate::census::SignedKey;
use crate::credentials::Credentials;
use crate::digest::Digest;

/// As many words as the cipher makes at a time.
const READY: usize = 16;

/// It is never stored.
pub(super) struct Keys {
    name: String,
    terms: [u8; 32],
    secret: StaticSecret,
    pub signed: SignedKey,
    pub pairs: HashMap<String, Pair>,
}

pub(super) struct Pair {
    theirs: [u8; 32],
    /// Hides this agent's pad in its confirmation.
    pub outgoing: Stream,
    /// Hides the neighbour's, and so goes into this agent's reading of it.
    pub incoming: Stream,
    /// Between areas. It is the same at both ends.
    pub ties: Stream,
}

impl Pair {
    pub fn key(&self) -> KeyId {
        key_id(&self.theirs)
    }
}

pub(super) struct Stream {
    seed: Zeroizing<[u8; 32]>,
    /// The words of a few epochs in a row, which one turn of the cipher gives, and the first's number.
    ready: Zeroizing<[u128; READY]>,
    first: Option<u64>,
    /// Lets a test stand in any other stream.
    #[cfg(test)]
    pub shift: Words,
}

impl Stream {
    /// One shared point's own stream.
    pub fn of_point(&self, point: &str) -> Self {
        let derived = derive(
            &Prk::new_less_safe(HKDF_SHA256, &*self.seed),
            point.as_bytes(),
        );
        derived.expect("one hash's worth of output is always there")
    }

    /// A few epochs in a row share one ChaCha20 stream, whose nonce is the first one's number.
    pub fn words(&mut self, number: u64, axes: usize) -> Words {
        let place = number % (READY / axes) as u64;
        if self.first.replace(number - place) != Some(number - place) {
            let mut stream = ChaCha20Rng::from_seed(*self.seed);
            stream.set_stream(number - place);
            self.ready.fill_with(|| stream.random());
        }
        let mut words = Words::default();
        words.0[..axes].copy_from_slice(&self.ready[place as usize * axes..][..axes]);
        #[cfg(test)]
        let words = words + self.shift;
        words
    }
}

fn derive(secret: &Prk, label: &[u8]) -> Option<Stream> {
    let mut seed = Zeroizing::new([0; 32]);
    secret
        .expand(&[label], HKDF_SHA256)
        .ok()?
        .fill(&mut *seed)
        .ok()?;
    Some(Stream {
        seed,
        ready: Zeroizing::default(),
        first: None,
        #[cfg(test)]
        shift: Words::default(),
    })
}

pub(super) fn uniform(rng: &mut ChaCha20Rng, axes: usize) -> Words {
    Words(std::array::from_fn(|axis| {
        if axis < axes { rng.random() } else { 0 }
    }))
}

pub(super) fn key_id(public: &[u8; 32]) -> KeyId {
    std::array::from_fn(|byte| public[byte])
}

impl Keys {
    /// `None` if the identity cannot sign.
    pub fn new(
        name: &str,
        terms: [u8; 32],
        credentials: &dyn Credentials,
        rng: &mut ChaCha20Rng,
    ) -> Option<Self> {
        let mut bytes = Zeroizing::new([0; 32]);
        rng.fill_bytes(&mut *bytes);
        let secret = StaticSecret::from(*bytes);
        let public = PublicKey::from(&secret).to_bytes();
        let signature = credentials.sign(&statement(&terms, name, &public))?;
        Some(Self {
            name: name.to_owned(),
            terms,
            secret,
            signed: SignedKey { public, signature },
            pairs: HashMap::new(),
        })
    }

    /// Takes over the neighbours' keys that an earlier key of this agent had accepted.
    pub fn inherit(&mut self, earlier: Self) {
        for (name, Pair { theirs, .. }) in earlier.pairs {
            let pair = self.pair(&name, theirs);
            self.pairs.extend(pair.map(|pair| (name, pair)));
        }
    }

    /// Agrees on streams with a neighbour. A bad key changes nothing; the error says what it is.
    pub fn accept(
        &mut self,
        name: &str,
        key: &SignedKey,
        credentials: &dyn Credentials,
    ) -> Result<(), &'static str> {
        if self
            .pairs
            .get(name)
            .is_some_and(|pair| pair.theirs == key.public)
        {
            return Ok(());
        }
        let statement = statement(&self.terms, name, &key.public);
        if !credentials.verifies(name, &statement, &key.signature) {
            return Err(
                "is not signed by the identity in the pinned graph, for its terms; if that \
                        agent has a new identity, run `blindfix accept --force`",
            );
        }
        let pair = self
            .pair(name, key.public)
            .ok_or("is this agent's own, or gives no secret")?;
        self.pairs.insert(name.to_owned(), pair);
        Ok(())
    }

    fn pair(&self, name: &str, theirs: [u8; 32]) -> Option<Pair> {
        let shared = self.secret.diffie_hellman(&PublicKey::from(theirs));
        if !shared.was_contributory() || theirs == self.signed.public {
            return None;
        }
        let master = Salt::new(HKDF_SHA256, &self.terms).extract(shared.as_bytes());
        let stream = |purpose: &str, ends: [(&str, &[u8; 32]); 2]| {
            let mut label = Digest::new(purpose);
            for (name, public) in ends {
                label.bytes(name).bytes(public);
            }
            derive(&master, &label.finish())
        };
        let (own, other) = ((self.name.as_str(), &self.signed.public), (name, &theirs));
        Some(Pair {
            theirs,
            outgoing: stream("hub stream", [own, other])?,
            incoming: stream("hub stream", [other, own])?,
            ties: stream("hub ties", [own.min(other), own.max(other)])?,
        })
    }
}

fn statement(terms: &[u8; 32], name: &str, public: &[u8; 32]) -> Vec<u8> {
    let label = b"blindfix v1 one-time key of hub\0".as_slice();
    [label, terms, public, name.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn each_epoch_and_axis_has_its_own_word_in_whatever_order_they_are_asked_for() {
        let stream = || derive(&Prk::new_less_safe(HKDF_SHA256, &[1; 32]), b"test").unwrap();
        for axes in 1..=3 {
            let (mut running, mut seen) = (stream(), HashSet::new());
            for number in (0..50).chain(u64::MAX - 50..=u64::MAX) {
                let words = running.words(number, axes);
                assert_eq!(words, stream().words(number, axes));
                assert!(words.0[..axes].iter().all(|&word| seen.insert(word)));
            }
        }
    }
}

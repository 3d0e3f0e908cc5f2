//! The one-time keys of a run, and the masks that partners draw from them.

use std::collections::HashMap;
use std::sync::Arc;

use blindfix_network::Topology;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha20Rng;
use ring::hkdf::{HKDF_SHA256, Prk, Salt};
use x25519_dalek::{PublicKey, StaticSecret};
use zeroize::Zeroizing;

use crate::census::SignedKey;
use crate::credentials::Credentials;
use crate::digest::Digest;
use crate::fault::Fault;

/// An agent's own key, and what it has agreed with each partner so far. It is never stored.
pub(super) struct Keys {
    agent: usize,
    secret: StaticSecret,
    signed: SignedKey,
    credentials: Arc<dyn Credentials>,
    /// By the partner's number in the graph.
    pairs: HashMap<usize, Pair>,
}

struct Pair {
    theirs: [u8; 32],
    /// Their shared secret, bound to both names and keys, the run and everyone's identities.
    master: Prk,
}

impl Keys {
    pub fn new(
        agent: usize,
        credentials: Arc<dyn Credentials>,
        rng: &mut ChaCha20Rng,
    ) -> Result<Self, Fault> {
        let mut bytes = Zeroizing::new([0; 32]);
        rng.fill_bytes(&mut *bytes);
        let secret = StaticSecret::from(*bytes);
        let public = PublicKey::from(&secret).to_bytes();
        let signature = credentials
            .sign(&statement(&public))
            .ok_or(Fault::CannotSign)?;
        Ok(Self {
            agent,
            secret,
            signed: SignedKey { public, signature },
            credentials,
            pairs: HashMap::new(),
        })
    }

    pub fn signed(&self) -> &SignedKey {
        &self.signed
    }

    /// Agrees on a secret with `partner`, in the place of any earlier one.
    pub fn accept(
        &mut self,
        graph: &Topology,
        partner: usize,
        key: &SignedKey,
    ) -> Result<(), Fault> {
        if partner >= graph.agents() || partner == self.agent {
            return Err(Fault::InvalidCensus("comes with the key of no partner"));
        }
        let (name, theirs) = (graph.name(partner), key.public);
        let refuse = |problem| {
            Err(Fault::BadPartnerKey {
                agent: name.to_owned(),
                problem,
            })
        };
        match self.pairs.iter().find(|(_, pair)| pair.theirs == theirs) {
            Some((&known, _)) if known == partner => return Ok(()),
            None if theirs != self.signed.public => {}
            _ => return refuse("is the same as another agent's"),
        }
        if !self
            .credentials
            .verifies(name, &statement(&theirs), &key.signature)
        {
            return refuse("is not signed for this run by the identity in the pinned graph");
        }
        let shared = self.secret.diffie_hellman(&PublicKey::from(theirs));
        if !shared.was_contributory() {
            return refuse("would make the shared secret zero");
        }
        let mut ends = [(self.agent, self.signed.public), (partner, theirs)];
        ends.sort_unstable();
        let mut salt = Digest::new("direct pair");
        salt.bytes(self.credentials.scope());
        for (agent, public) in ends {
            salt.bytes(graph.name(agent)).bytes(public);
        }
        let master = Salt::new(HKDF_SHA256, &salt.finish()).extract(shared.as_bytes());
        self.pairs.insert(partner, Pair { theirs, master });
        Ok(())
    }

    /// Adds to `words` the mask shared with each of `partners`, for the sum that `context` names.
    /// The earlier of two partners adds what the later subtracts.
    pub fn mask(
        &self,
        graph: &Topology,
        partners: impl Iterator<Item = usize>,
        context: &[u8; 32],
        words: &mut [u128],
    ) -> Result<(), Fault> {
        let mut bytes = [0; 4096];
        for partner in partners {
            let mut seed = Zeroizing::new([0; 32]);
            let derive = |pair: &Pair| {
                pair.master
                    .expand(&[context], HKDF_SHA256)
                    .ok()?
                    .fill(&mut *seed)
                    .ok()
            };
            self.pairs
                .get(&partner)
                .and_then(derive)
                .ok_or_else(|| Fault::BadPartnerKey {
                    agent: graph.name(partner).to_owned(),
                    problem: "was not sent",
                })?;
            let mut stream = ChaCha20Rng::from_seed(*seed);
            let apply = if self.agent < partner {
                u128::wrapping_add
            } else {
                u128::wrapping_sub
            };
            for words in words.chunks_mut(bytes.len() / 16) {
                stream.fill_bytes(&mut bytes[..16 * words.len()]);
                for (word, mask) in words.iter_mut().zip(bytes.as_chunks().0) {
                    *word = apply(*word, u128::from_le_bytes(*mask));
                }
            }
        }
        Ok(())
    }
}

fn statement(public: &[u8; 32]) -> Vec<u8> {
    [b"blindfix v1 one-time key of direct\0".as_slice(), public].concat()
}

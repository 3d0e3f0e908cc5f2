//! Identities for simulated agents, which sign and verify as daemons do, without certificates.

use std::collections::HashMap;
use std::sync::Arc;

use blindfix_protocol::{Credentials, Signature};
use rand::RngExt;
use rand_chacha::ChaCha20Rng;
use ring::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};

struct Identity {
    own: Ed25519KeyPair,
    run: [u8; 8],
    everyone: Arc<HashMap<String, Vec<u8>>>,
}

/// One for each of `names`, for one run.
pub(crate) fn identities(names: &[String], rng: &mut ChaCha20Rng) -> Vec<Arc<dyn Credentials>> {
    let draw = |_| {
        Ed25519KeyPair::from_seed_unchecked(&rng.random::<[u8; 32]>())
            .expect("any 32 bytes are a seed")
    };
    let keys: Vec<Ed25519KeyPair> = names.iter().map(draw).collect();
    let public = keys.iter().map(|key| key.public_key().as_ref().to_vec());
    let (everyone, run) = (
        Arc::new(names.iter().cloned().zip(public).collect()),
        rng.random(),
    );
    let identity = |own| {
        Arc::new(Identity {
            own,
            run,
            everyone: Arc::clone(&everyone),
        }) as _
    };
    keys.into_iter().map(identity).collect()
}

impl Credentials for Identity {
    fn scope(&self) -> &[u8] {
        &self.run
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        let bytes = self
            .own
            .sign(&[self.scope(), statement].concat())
            .as_ref()
            .to_vec();
        Some(Signature {
            bytes,
            ..Signature::default()
        })
    }

    fn knows_everyone(&self) -> bool {
        true
    }

    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool {
        let signed = [self.scope(), statement].concat();
        let verify = |key| {
            UnparsedPublicKey::new(&ED25519, key)
                .verify(&signed, &signature.bytes)
                .is_ok()
        };
        self.everyone.get(agent).is_some_and(verify)
    }
}

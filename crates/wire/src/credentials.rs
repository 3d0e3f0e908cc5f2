//! Signatures with the keys of the TLS identities.

use std::sync::Arc;

use blindfix_formats::{Fingerprint, Graph};
use blindfix_protocol::{Credentials, Signature};
use rustls::SignatureScheme;
use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::CertificateDer;
use webpki::EndEntityCert;

use crate::digest::identities;
use crate::identity::Identity;
use crate::pb;
use crate::provider::provider;

/// Keeps these signatures apart from those of a TLS handshake, which begin with 64 spaces.
const PREFIX: &[u8] = b"blindfix v1 signed in run\0";

/// A daemon's identity and its pinned graph, for one run.
pub struct RunCredentials {
    identity: Identity,
    run: u64,
    scope: Vec<u8>,
    pinned: Option<Arc<Graph>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl RunCredentials {
    /// Without a `pinned` graph, no signature can be verified.
    pub fn new(identity: Identity, run: u64, pinned: Option<Arc<Graph>>) -> Self {
        let identities = pinned.as_deref().map(identities).unwrap_or_default();
        Self {
            scope: [run.to_be_bytes().as_slice(), &identities].concat(),
            identity,
            run,
            pinned,
            algorithms: provider().signature_verification_algorithms,
        }
    }

    fn in_this_run(&self, statement: &[u8]) -> Vec<u8> {
        [PREFIX, &self.run.to_be_bytes(), statement].concat()
    }

    fn verify(&self, agent: &str, statement: &[u8], signature: &Signature) -> Option<()> {
        let graph = self.pinned.as_ref()?;
        let pinned = graph.sites[graph.topology.find(agent).ok()?].fingerprint;
        (Fingerprint::of(&signature.certificate) == pinned).then_some(())?;
        let scheme = SignatureScheme::from(u16::try_from(signature.scheme).ok()?);
        let (_, algorithms) = self
            .algorithms
            .mapping
            .iter()
            .find(|known| known.0 == scheme)?;
        let certificate = CertificateDer::from(signature.certificate.as_slice());
        EndEntityCert::try_from(&certificate)
            .ok()?
            .verify_signature(
                *algorithms.first()?,
                &self.in_this_run(statement),
                &signature.bytes,
            )
            .ok()
    }
}

impl Credentials for RunCredentials {
    fn scope(&self) -> &[u8] {
        &self.scope
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        let certified = &self.identity.certified;
        let signer = certified
            .key
            .choose_scheme(&self.algorithms.supported_schemes())?;
        Some(Signature {
            certificate: certified.cert.first()?.to_vec(),
            scheme: u16::from(signer.scheme()).into(),
            bytes: signer.sign(&self.in_this_run(statement)).ok()?,
        })
    }

    fn knows_everyone(&self) -> bool {
        self.pinned.is_some()
    }

    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool {
        self.verify(agent, statement, signature).is_some()
    }
}

impl From<Signature> for pb::Signature {
    fn from(signature: Signature) -> Self {
        Self {
            certificate: signature.certificate,
            scheme: signature.scheme,
            signature: signature.bytes,
        }
    }
}

impl From<pb::Signature> for Signature {
    fn from(wire: pb::Signature) -> Self {
        Self {
            certificate: wire.certificate,
            scheme: wire.scheme,
            bytes: wire.signature,
        }
    }
}

//! Signatures with the keys of the TLS identities.

use std::sync::Arc;

use blindfix_formats::{Fingerprint, Graph};
use blindfix_protocol::hub::Roster;
use blindfix_protocol::{Credentials, Signature};
use rustls::SignatureScheme;
use rustls::crypto::WebPkiSupportedAlgorithms;
use rustls::pki_types::CertificateDer;
use webpki::EndEntityCert;

use crate::digest::identities;
use crate::identity::Identity;
use crate::pb;
use crate::provider::provider;

/// Signs and verifies statements behind a prefix. That keeps them apart from those of another
/// purpose, and from those of a TLS handshake, which begin with 64 spaces.
struct Signer {
    identity: Identity,
    prefix: Vec<u8>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Signer {
    fn new(identity: Identity, prefix: Vec<u8>) -> Self {
        Self {
            identity,
            prefix,
            algorithms: provider().signature_verification_algorithms,
        }
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        let certified = &self.identity.certified;
        let signer = certified
            .key
            .choose_scheme(&self.algorithms.supported_schemes())?;
        Some(Signature {
            certificate: certified.cert.first()?.to_vec(),
            scheme: u16::from(signer.scheme()).into(),
            bytes: signer.sign(&[&self.prefix, statement].concat()).ok()?,
        })
    }

    /// Whether the signature's own certificate made it. The caller checks whose that is.
    fn verify(&self, statement: &[u8], signature: &Signature) -> Option<()> {
        let scheme = SignatureScheme::from(u16::try_from(signature.scheme).ok()?);
        let (_, algorithms) = self
            .algorithms
            .mapping
            .iter()
            .find(|known| known.0 == scheme)?;
        let certificate = CertificateDer::from(signature.certificate.as_slice());
        let signed = [&self.prefix, statement].concat();
        EndEntityCert::try_from(&certificate)
            .ok()?
            .verify_signature(*algorithms.first()?, &signed, &signature.bytes)
            .ok()
    }
}

/// A daemon's identity and its pinned graph, for one run.
pub struct RunCredentials {
    signer: Signer,
    scope: Vec<u8>,
    pinned: Option<Arc<Graph>>,
}

impl RunCredentials {
    /// Without a `pinned` graph, no signature can be verified.
    pub fn new(identity: Identity, run: u64, pinned: Option<Arc<Graph>>) -> Self {
        let identities = pinned.as_deref().map(identities).unwrap_or_default();
        let run = run.to_be_bytes();
        let prefix = [b"blindfix v1 signed in run\0".as_slice(), &run].concat();
        Self {
            signer: Signer::new(identity, prefix),
            scope: [run.as_slice(), &identities].concat(),
            pinned,
        }
    }

    fn fingerprint(&self, agent: &str) -> Option<Fingerprint> {
        let graph = self.pinned.as_ref()?;
        Some(graph.sites[graph.topology.find(agent).ok()?].fingerprint)
    }
}

impl Credentials for RunCredentials {
    fn scope(&self) -> &[u8] {
        &self.scope
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        self.signer.sign(statement)
    }

    fn knows_everyone(&self) -> bool {
        self.pinned.is_some()
    }

    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool {
        self.fingerprint(agent) == Some(Fingerprint::of(&signature.certificate))
            && self.signer.verify(statement, signature).is_some()
    }
}

/// An agent's identity and the roster of its hub graph. Its signatures are bound to no run and no
/// roster, so that they hold while agents come and go.
pub struct HubCredentials {
    signer: Signer,
    roster: Arc<Roster>,
}

impl HubCredentials {
    /// Verifies the signatures of those in `roster`.
    pub fn new(identity: Identity, roster: Arc<Roster>) -> Self {
        let signer = Signer::new(identity, b"blindfix v1 signed for a hub\0".to_vec());
        Self { signer, roster }
    }
}

impl Credentials for HubCredentials {
    fn scope(&self) -> &[u8] {
        &[]
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        self.signer.sign(statement)
    }

    fn knows_everyone(&self) -> bool {
        true
    }

    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool {
        self.roster.fingerprint(agent) == Some(Fingerprint::of(&signature.certificate).bytes())
            && self.signer.verify(statement, signature).is_some()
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

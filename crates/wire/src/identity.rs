//! Who a party is: a self-signed certificate, known to others by its fingerprint.
//!
//! There is no certificate authority, so no one holds a key that could impersonate the rest.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, fs, io};

use blindfix_formats::Fingerprint;
use rcgen::{CertificateParams, DnType, KeyPair, PKCS_ECDSA_P256_SHA256};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::CertifiedKey;
use zeroize::Zeroizing;

use crate::provider::{SERVER_NAME, provider};

/// Why an identity could not be made or read.
#[derive(Debug, thiserror::Error)]
pub enum IdentityError {
    /// A file is missing or unreadable.
    #[error("cannot read {path:?}: {cause}; `blindfix identity` makes an identity")]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The files are there, but are not an identity.
    #[error("{0}")]
    Invalid(String),
}

/// A private key with its certificate.
#[derive(Clone)]
pub struct Identity {
    key_pem: Zeroizing<String>,
    certificate_pem: String,
    fingerprint: Fingerprint,
    pub(crate) certified: Arc<CertifiedKey>,
}

impl Identity {
    /// The name of the private key's file in an identity's folder.
    pub const KEY_FILE: &str = "identity.key";
    /// The name of the certificate's file in an identity's folder.
    pub const CERTIFICATE_FILE: &str = "identity.crt";

    /// A new ECDSA P-256 key. Its certificate names no agent, so any agent name is safe.
    pub fn generate() -> Result<Self, IdentityError> {
        let make = || {
            let key = KeyPair::generate_for(&PKCS_ECDSA_P256_SHA256)?;
            let mut parameters = CertificateParams::new([SERVER_NAME.to_owned()])?;
            parameters
                .distinguished_name
                .push(DnType::CommonName, SERVER_NAME);
            Ok((
                parameters.self_signed(&key)?.pem(),
                Zeroizing::new(key.serialize_pem()),
            ))
        };
        let (certificate, key) = make().map_err(|error: rcgen::Error| {
            IdentityError::Invalid(format!("cannot make an identity: {error}"))
        })?;
        Self::from_pem(&key, &certificate)
    }

    /// Reads the identity in `folder`.
    pub fn read(folder: &Path) -> Result<Self, IdentityError> {
        let read = |name| {
            let path = folder.join(name);
            read_small_file(&path)
                .map(Zeroizing::new)
                .map_err(|cause| IdentityError::Read { path, cause })
        };
        Self::from_pem(&read(Self::KEY_FILE)?, &read(Self::CERTIFICATE_FILE)?).map_err(|error| {
            IdentityError::Invalid(format!("the identity in {folder:?} is damaged: {error}"))
        })
    }

    /// An identity from the text of its two files.
    pub fn from_pem(key_pem: &str, certificate_pem: &str) -> Result<Self, IdentityError> {
        // The parsers' own messages may quote the key.
        let invalid = |problem: &str| IdentityError::Invalid(problem.to_owned());
        let key = PrivateKeyDer::from_pem_slice(key_pem.as_bytes())
            .map_err(|_| invalid("its key is not PEM"))?;
        let certificate = CertificateDer::from_pem_slice(certificate_pem.as_bytes())
            .map_err(|_| invalid("its certificate is not PEM"))?;
        let fingerprint = Fingerprint::of(&certificate);
        let certified = CertifiedKey::from_der(vec![certificate], key, &provider())
            .map_err(|_| invalid("its key does not belong to its certificate"))?;
        Ok(Self {
            key_pem: Zeroizing::new(key_pem.to_owned()),
            certificate_pem: certificate_pem.to_owned(),
            fingerprint,
            certified: Arc::new(certified),
        })
    }

    /// What others pin.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    /// The text of the private key's file.
    pub fn key_pem(&self) -> &str {
        &self.key_pem
    }

    /// The text of the certificate's file.
    pub fn certificate_pem(&self) -> &str {
        &self.certificate_pem
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Identity").field(&self.fingerprint).finish()
    }
}

/// Refuses a pipe or a device, which could block or never end.
fn read_small_file(path: &Path) -> io::Result<String> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() || metadata.len() > 64 << 10 {
        return Err(io::Error::other("it is not a small regular file"));
    }
    fs::read_to_string(path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fingerprint_reads_back() {
        let fingerprint = Identity::generate().unwrap().fingerprint();
        assert_eq!(fingerprint.to_string().parse(), Ok(fingerprint));
        assert!("sha256:00".parse::<Fingerprint>().is_err());
    }

    #[test]
    fn a_key_must_match_its_certificate() {
        let (one, other) = (Identity::generate().unwrap(), Identity::generate().unwrap());
        let error = Identity::from_pem(one.key_pem(), other.certificate_pem()).unwrap_err();
        assert_eq!(
            error.to_string(),
            "its key does not belong to its certificate"
        );
    }

    #[test]
    fn debug_output_shows_only_the_fingerprint() {
        let identity = Identity::generate().unwrap();
        assert_eq!(
            format!("{identity:?}"),
            format!("Identity({})", identity.fingerprint())
        );
    }
}

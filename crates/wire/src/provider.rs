//! The cryptography that identities and TLS share.

use std::sync::Arc;

use rustls::crypto::CryptoProvider;
use rustls::crypto::ring::kx_group;

/// The one name in every certificate. Only other gRPC tools look at it.
pub(crate) const SERVER_NAME: &str = "blindfix";

/// Passed explicitly everywhere, so that a program that embeds an agent keeps its own default.
#[allow(
    deprecated,
    reason = "ring lacks post-quantum key exchange, but Paillier is not post-quantum either"
)]
pub(crate) fn provider() -> Arc<CryptoProvider> {
    Arc::new(CryptoProvider {
        // Without P-384, which would cost more than all else in a run of many daemons.
        kx_groups: vec![kx_group::X25519, kx_group::SECP256R1],
        ..rustls::crypto::ring::default_provider()
    })
}

//! The gRPC definitions, identities and mutual TLS of blindfix: what daemons and launchers share.

mod brief;
mod credentials;
mod dial;
mod digest;
mod hello;
pub mod hub;
mod identity;
mod last_epoch;
mod listen;
mod message;
mod order;
mod provider;
mod tls;

pub use blindfix_formats::{Address, Fingerprint};
pub use credentials::RunCredentials;
pub use dial::{DialError, Dialler, describe, printable};
pub use identity::{Identity, IdentityError};
pub use listen::listen;
pub use tls::acceptor;

/// The version of the wire protocol, which both ends of every stream check.
pub const VERSION: u32 = 1;

/// After this many beats without a sign of life, a party or a link is given up.
pub const PATIENCE_BEATS: u32 = 10;

/// After this many, the caller abandons its connection and makes a new one.
pub const REDIAL_BEATS: u32 = 4;

/// The largest frame on a link: six ciphertexts of the largest key, with room to spare.
pub const FRAME_LIMIT: usize = 8 << 10;

/// The largest control message: the brief of an agent with as many neighbours as a network may
/// have agents, each with the longest name and address.
pub const CONTROL_LIMIT: usize = 128 << 20;

/// A run's identifier, as logs, errors and result files show it.
pub fn run_name(run: u64) -> String {
    format!("{run:016x}")
}

/// A message from a peer that means nothing in this version of the protocol.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Malformed(&'static str);

/// The types and services generated from `proto/`.
#[allow(missing_docs, clippy::all, reason = "generated")]
pub mod pb {
    tonic::include_proto!("blindfix.v1");

    /// The definitions in the form that gRPC reflection serves.
    pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
    /// The same for the owner's socket.
    pub const OWNER_DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/owner.bin"));

    impl std::fmt::Debug for Message {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            let mut shown = f.debug_struct("Message");
            shown
                .field("kind", &self.kind())
                .field("step", &self.step)
                .finish_non_exhaustive()
        }
    }

    macro_rules! debug_without_fields {
        ($($secret:ident),*) => {$(
            impl std::fmt::Debug for $secret {
                fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                    f.debug_struct(stringify!($secret)).finish_non_exhaustive()
                }
            }
        )*};
    }

    debug_without_fields!(Estimate, OwnEstimate, OwnResidual, PutRequest, Reading);
}

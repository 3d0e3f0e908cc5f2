//! What a hub and its agents share: the messages on the wire, and an agent's end of the connection.

mod areas;
mod codec;
mod connection;
mod down;
mod fields;
mod graph;
#[cfg(test)]
mod tests;
mod up;

pub use crate::credentials::HubCredentials;
pub(crate) use codec::CountingCodec;
pub use connection::{HubConnection, HubError};
pub use graph::{now, roster, shared_points, terms};
pub use up::Unusable;

/// The largest message to a hub without areas: a submission with the most neighbours, by names of 120 bytes.
pub const TO_HUB_LIMIT: usize = 4 << 20;

/// The largest message from a hub, or from an area: the weights of the most shared points.
pub const LARGEST_MESSAGE: usize = 48 << 20;

/// The types and the service generated from `hub.proto`. None has `Debug`.
#[allow(missing_docs, clippy::all, reason = "generated")]
pub mod pb {
    tonic::include_proto!("blindfix.v1.hub");
}

//! A daemon on a hub graph: it opens no port, and keeps calling the hub.
//!
//! The protocol's [`Caller`](blindfix_protocol::hub::Caller) decides everything. This module carries
//! its messages, tells it the time, and joins it to the owner.

pub mod area;
pub mod config;
pub mod daemon;
pub mod driver;
pub mod folder;
mod input;
mod intake;
mod link;
mod reporter;
pub mod status;

use std::time::Duration;

use blindfix_protocol::hub::Nanos;

fn duration(span: Nanos) -> Duration {
    Duration::from_nanos(span.max(0).cast_unsigned())
}

//! The hub of a hub graph, which its agents call.
//!
//! One thread serves the port and notes when each message arrives. Another drives the protocol's
//! `Hub`. Neither ever waits for an agent, or for whoever takes the records.

mod callers;
mod choices;
mod driver;
mod launcher;
mod outbox;
mod port;
mod server;
mod service;

pub use launcher::{HubLauncher, losses};
pub use port::HubPort;
pub use server::HubServer;

//! A daemon on a mesh graph: it opens a port, on which the launcher and its neighbours call.

mod admit;
mod control;
pub mod daemon;
mod dispatcher;
pub mod health;
pub mod identities;
mod listener;
mod next_key;
mod peer;
pub mod pin;
mod server;
mod service;

pub(crate) use server::Port;

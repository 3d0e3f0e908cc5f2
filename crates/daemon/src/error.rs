//! What stops a daemon.

use std::io;

use blindfix_wire::{Address, IdentityError};

/// Why a daemon cannot start or go on.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Its configuration or its measurements are wrong.
    #[error(transparent)]
    Input(#[from] blindfix_network::Error),
    /// Its identity is missing or damaged.
    #[error(transparent)]
    Identity(#[from] IdentityError),
    /// Its address is taken, or is not one of this machine's.
    #[error("cannot listen on {0}: {1}; correct `listen`, or stop what is using the port")]
    Listen(Address, io::Error),
    /// Anything else.
    #[error("{0}")]
    Failed(String),
}

pub(crate) fn failed(error: impl ToString) -> Error {
    Error::Failed(error.to_string())
}

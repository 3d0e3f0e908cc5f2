//! What the control service and the peer service share.

use std::sync::{Arc, Mutex};

use blindfix_wire::{Identity, VERSION};
use tokio::time::timeout;
use tonic::{Status, Streaming};

use super::listener::HANDSHAKE_LIMIT;
use super::next_key::NextKey;
use crate::lock;
use crate::owner::Owner;
use crate::run::Run;

pub(crate) struct Service {
    pub owner: Arc<Owner>,
    pub identity: Identity,
    pub next_key: Arc<NextKey>,
    pub run: Mutex<Option<Arc<Run>>>,
    pub attaching: tokio::sync::Mutex<()>,
}

impl Service {
    pub fn current_run(&self) -> Option<Arc<Run>> {
        lock(&self.run).clone().filter(|run| !run.has_ended())
    }
}

pub(crate) fn check_version(version: u32) -> Result<(), Status> {
    if version == VERSION {
        return Ok(());
    }
    Err(Status::failed_precondition(format!(
        "wire protocol version {version} met version {VERSION}; upgrade the older side"
    )))
}

pub(crate) async fn first_message<T>(stream: &mut Streaming<T>) -> Result<T, Status> {
    match timeout(HANDSHAKE_LIMIT, stream.message()).await {
        Ok(message) => message?.ok_or_else(|| Status::invalid_argument("the stream is empty")),
        Err(_) => Err(Status::deadline_exceeded("the stream stayed empty")),
    }
}

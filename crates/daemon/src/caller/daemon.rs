//! A daemon on a hub graph, before it serves.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use blindfix_wire::Address;

use super::folder::Folder;
use super::input::Source;
use super::intake::SharedCaller;
use crate::error::{Error, failed};
use crate::owner::handle::OwnerHandle;
use crate::owner::result_file;
use crate::piped::RunLines;

pub(crate) struct CallerDaemon {
    pub folder: Arc<Folder>,
    /// Of `agent.toml`. A piped daemon has none.
    pub path: Option<PathBuf>,
    /// Takes the place of the configuration's files.
    pub source: Option<Source>,
    /// The same for a trial's daemon.
    pub pipe: Option<Arc<RunLines>>,
    pub handle: OwnerHandle,
    pub(super) caller: Arc<SharedCaller>,
    hub_address: Option<Address>,
}

impl CallerDaemon {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let daemon = Self::new(Folder::read(path)?)?;
        Ok(Self {
            path: Some(path.to_owned()),
            ..daemon
        })
    }

    pub fn new(folder: Folder) -> Result<Self, Error> {
        let caller = Arc::new(SharedCaller::new(folder.caller()?, folder.config.area));
        Ok(Self {
            folder: Arc::new(folder),
            path: None,
            source: None,
            pipe: None,
            handle: OwnerHandle::new(caller.clone()),
            caller,
            hub_address: None,
        })
    }

    /// Calls this address, whatever the files say now or later.
    pub fn call_at(&mut self, address: Address) {
        Arc::make_mut(&mut self.folder).config.hub_address = Some(address.clone());
        self.hub_address = Some(address);
    }

    /// Takes up the files as they are now, or keeps the old ones. Returns whether the hub must be
    /// called anew.
    pub(super) fn reload(&mut self) -> Result<bool, Error> {
        let Some(path) = &self.path else {
            return Ok(false);
        };
        let (old, mut new) = (&self.folder, Folder::read(path)?);
        new.config.hub_address = self.hub_address.clone().or(new.config.hub_address);
        if new.config.socket != old.config.socket {
            return Err(failed("`socket` has changed, which needs a restart"));
        } else if new.config.area != old.config.area {
            return Err(failed("`area` has changed, which needs a restart"));
        } else if new.config.identity != old.config.identity {
            return Err(failed("`identity` has changed, which needs a restart"));
        }
        new.config
            .result
            .file
            .as_deref()
            .map(result_file::check)
            .transpose()?;
        let has_new_identity = new.identity.fingerprint() != old.identity.fingerprint();
        let starts_afresh = self.caller.reload(&new, has_new_identity)?;
        if new.config.columns != old.config.columns {
            self.caller.set_anchor_file(None);
        }
        let has_moved =
            (new.dialler().address, new.graph.hub) != (old.dialler().address, old.graph.hub);
        self.folder = Arc::new(new);
        Ok(starts_afresh || has_moved)
    }
}

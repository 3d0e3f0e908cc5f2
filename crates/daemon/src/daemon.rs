//! A daemon before it serves: its files, read and checked.

use std::path::{Path, PathBuf};

use blindfix_formats::Graph;
use blindfix_network::Measurements;
use blindfix_wire::{Address, Identity};

use crate::config::Config;
use crate::error::{Error, failed};
use crate::mesh::{health, pin};
use crate::owner::Owner;
use crate::owner::handle::OwnerHandle;
use crate::owner::last_run::Journal;
use crate::owner::result_file::Record;
use crate::owner::sink::Function;

/// A daemon that is not yet listening.
pub struct Daemon {
    pub(crate) owner: Owner,
    pub(crate) identity: Identity,
    pub(crate) source: ConfigSource,
    pub(crate) sink: Option<Function>,
}

/// What a daemon was opened from, so that it can be opened again.
#[derive(Clone, Default)]
pub(crate) struct ConfigSource {
    path: PathBuf,
    listen: Option<Address>,
}

impl ConfigSource {
    /// The daemon as its files are now, if it can take the place of the one that serves `old`.
    pub fn reopen(&self, old: &Owner) -> Result<Daemon, Error> {
        let mut daemon = Daemon::open(&self.path)?;
        if self.listen.is_none() && daemon.owner.config.listen != old.config.listen {
            return Err(failed("`listen` has changed, which needs a restart"));
        } else if daemon.owner.config.socket != old.config.socket {
            return Err(failed("`socket` has changed, which needs a restart"));
        }
        daemon.owner.measurements()?;
        daemon.owner.check_result_file()?;
        let owner = &mut daemon.owner;
        owner.handle = old.handle.clone();
        owner
            .handle
            .reconfigure(&owner.config, owner.pinned.as_deref());
        Ok(daemon.warn_if_unpinned())
    }
}

impl Daemon {
    /// Reads `agent.toml` and the identity that it names.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let config = Config::read(path)?;
        let identity = Identity::read(&config.identity)?;
        if identity.fingerprint() == config.launcher {
            let problem =
                "the launcher has this agent's own fingerprint; each needs an identity of its own";
            return Err(
                blindfix_network::Error::new(format!("{}: {problem}", path.display())).into(),
            );
        }
        let pinned = pin::read(&config, identity.fingerprint())?;
        let mut daemon = Self::new(config, pinned, identity);
        daemon.owner.journal = Journal::of(&daemon.owner.config, path);
        daemon.source.path = path.to_owned();
        Ok(daemon)
    }

    pub(crate) fn new(config: Config, pinned: Option<Graph>, identity: Identity) -> Self {
        Self {
            owner: Owner::new(config, pinned),
            identity,
            source: ConfigSource::default(),
            sink: None,
        }
    }

    /// Says in the log what a launcher can do to an agent that has not pinned the graph.
    pub fn warn_if_unpinned(self) -> Self {
        if self.owner.pinned.is_none() {
            tracing::warn!(agent = ?self.owner.config.name, "the graph is not pinned, so a launcher that varies the sigmas, the bound or the tolerance can learn about this agent's readings; run `blindfix join --pin --force`");
        }
        self
    }

    /// Listens here, whatever the configuration says.
    pub fn listening_on(mut self, address: Address) -> Self {
        self.source.listen = Some(address.clone());
        self.owner.config.listen = address;
        self
    }

    /// Asks `source` for the measurements, and reads no files: at the start and before each single
    /// run, and with its number before each epoch.
    pub fn measuring_epochs(
        mut self,
        source: impl Fn(Option<u64>) -> Result<Measurements, blindfix_network::Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.owner.source = Some(Box::new(source));
        self
    }

    /// Also hands each estimate to `sink`.
    pub fn reporting(mut self, sink: impl Fn(&Record) + Send + Sync + 'static) -> Self {
        self.sink = Some(Box::new(sink));
        self
    }

    /// For putting readings and hearing of estimates. The configuration's files may then be absent.
    pub fn handle(&self) -> OwnerHandle {
        self.owner.handle.lend()
    }

    /// Asks the running daemon of this configuration for its gRPC health.
    pub async fn check_health(self) -> Result<(), Error> {
        health::check(self.identity, self.owner.config.listen)
            .await
            .map_err(Error::Failed)
    }
}

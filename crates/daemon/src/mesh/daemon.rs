//! A daemon on a mesh graph: its files, read and checked, and its life through reloads.

use std::future::pending;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use blindfix_formats::Graph;
use blindfix_wire::{Address, Identity};
use tokio::signal::unix::Signal;
use tokio::sync::oneshot;

use super::pin;
use super::server::{Port, Server};
use crate::config::Config;
use crate::error::{Error, failed};
use crate::owner::Owner;
use crate::owner::last_run::Journal;

pub(crate) struct MeshDaemon {
    pub owner: Owner,
    pub identity: Identity,
    source: ConfigSource,
}

/// What a daemon was opened from, so that it can be opened again.
#[derive(Clone, Default)]
struct ConfigSource {
    path: PathBuf,
    listen: Option<Address>,
}

impl ConfigSource {
    /// The daemon as its files are now, if it can take the place of the one that serves `old`.
    fn reopen(&self, old: &Owner) -> Result<MeshDaemon, Error> {
        let mut daemon = MeshDaemon::open(&self.path)?;
        if self.listen.is_none() && daemon.owner.config.listen != old.config.listen {
            return Err(failed("`listen` has changed, which needs a restart"));
        } else if daemon.owner.config.socket != old.config.socket {
            return Err(failed("`socket` has changed, which needs a restart"));
        }
        daemon.owner.measurements()?;
        daemon.owner.check_result_file()?;
        let owner = &mut daemon.owner;
        (owner.handle, owner.held) = (old.handle.clone(), Arc::clone(&old.held));
        owner
            .held
            .reconfigure(&owner.config, owner.pinned.as_deref());
        daemon.warn_if_unpinned();
        Ok(daemon)
    }
}

impl MeshDaemon {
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
        daemon.owner.journal = Journal::of(&daemon.owner.config.result, path);
        daemon.source.path = path.to_owned();
        Ok(daemon)
    }

    pub fn new(config: Config, pinned: Option<Graph>, identity: Identity) -> Self {
        Self {
            owner: Owner::new(config, pinned),
            identity,
            source: ConfigSource::default(),
        }
    }

    /// Says in the log what a launcher can do to an agent that has not pinned the graph.
    pub fn warn_if_unpinned(&self) {
        if self.owner.pinned.is_none() {
            tracing::warn!(agent = ?self.owner.config.name, "the graph is not pinned, so a launcher that varies the sigmas, the bound or the tolerance can learn about this agent's readings; run `blindfix join --pin --force`");
        }
    }

    /// Listens here, whatever the configuration says.
    pub fn listen_on(&mut self, address: Address) {
        self.source.listen = Some(address.clone());
        self.owner.config.listen = address;
    }

    /// Serves until `stop`, and drops `left` once it has left the run that was under way. The
    /// streams that are still open then end at `closing`.
    pub async fn serve(
        self,
        port: Port,
        (stop, mut hangup): (impl Future<Output = ()>, Option<Signal>),
        (left, closing): (oneshot::Sender<()>, impl Future<Output = ()> + Clone),
    ) -> Result<(), Error> {
        tracing::info!(agent = ?self.owner.config.name, address = %port.address, fingerprint = %self.identity.fingerprint(), "listening");
        let network = Server::new(self.owner, self.identity)?;
        let reloading = async {
            while let Some(hangup) = &mut hangup
                && hangup.recv().await.is_some()
            {
                let source = self.source.clone();
                let reopen =
                    move |old: &Owner| source.reopen(old).map(|new| (new.owner, new.identity));
                if let Err(error) = network.reload(reopen).await {
                    tracing::error!("keeping the old configuration: {error}");
                }
            }
            pending().await
        };
        let leaving = async {
            tokio::select! {
                () = stop => {}
                () = reloading => {}
            }
            network.leave().await;
            drop(left);
            pending().await
        };
        tokio::select! {
            served = network.serve(port, closing) => served,
            never = leaving => never,
        }
    }
}

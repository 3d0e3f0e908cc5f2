//! A daemon before it serves, on either kind of graph.

use std::path::Path;
use std::sync::Arc;

use blindfix_wire::Address;

use crate::caller::config::CallerConfig;
use crate::caller::daemon::CallerDaemon;
use crate::caller::status::Status;
use crate::error::Error;
use crate::mesh::daemon::MeshDaemon;
use crate::mesh::health;
use crate::owner::handle::OwnerHandle;
use crate::owner::put::Put;
use crate::owner::result_file::Record;
use crate::owner::sink::Function;

/// A daemon whose files have been read and checked.
pub struct Daemon {
    pub(crate) kind: Kind,
    pub(crate) sink: Option<Function>,
}

pub(crate) enum Kind {
    Mesh(Box<MeshDaemon>),
    Caller(CallerDaemon),
}

impl Daemon {
    /// Reads `agent.toml`, and the identity and the graph that it names.
    pub fn open(path: &Path) -> Result<Self, Error> {
        Ok(Self::new(match CallerConfig::is_at(path) {
            true => Kind::Caller(CallerDaemon::open(path)?),
            false => Kind::Mesh(Box::new(MeshDaemon::open(path)?)),
        }))
    }

    pub(crate) fn new(kind: Kind) -> Self {
        Self { kind, sink: None }
    }

    /// Says in the log what a launcher can do to an agent that has not pinned the graph.
    pub fn warn_if_unpinned(self) -> Self {
        if let Kind::Mesh(daemon) = &self.kind {
            daemon.warn_if_unpinned();
        }
        self
    }

    /// Listens here, whatever the configuration says.
    pub fn listening_on(mut self, address: Address) -> Result<Self, Error> {
        let Kind::Mesh(daemon) = &mut self.kind else {
            return refuse("--listen means nothing on a hub graph, whose daemons open no port");
        };
        daemon.listen_on(address);
        Ok(self)
    }

    /// Calls the hub here, whatever the graph says.
    pub fn calling_at(mut self, address: Address) -> Result<Self, Error> {
        let Kind::Caller(daemon) = &mut self.kind else {
            return refuse("--hub means nothing on a mesh graph, which has no hub");
        };
        daemon.call_at(address);
        Ok(self)
    }

    /// Asks `source` for the measurements, and reads no files: at the start, and for each run or epoch.
    pub fn measuring(
        mut self,
        source: impl Fn() -> Result<Put, blindfix_network::Error> + Send + Sync + 'static,
    ) -> Self {
        match &mut self.kind {
            Kind::Mesh(daemon) => {
                daemon.owner.source = Some(Box::new(move |_| source()?.measurements()))
            }
            Kind::Caller(daemon) => daemon.source = Some(Arc::new(move |_| source())),
        }
        self
    }

    /// Also hands each estimate to `sink`.
    pub fn reporting(mut self, sink: impl Fn(&Record) + Send + Sync + 'static) -> Self {
        self.sink = Some(Box::new(sink));
        self
    }

    /// For putting readings and hearing of estimates. The configuration's files may then be absent.
    pub fn handle(&self) -> OwnerHandle {
        self.kind.handle().lend()
    }

    /// Asks whether the daemon of this configuration is serving. One whose hub is away still is.
    pub async fn check_health(self) -> Result<(), Error> {
        let health = match self.kind {
            Kind::Mesh(daemon) => health::check(daemon.identity, daemon.owner.config.listen).await,
            Kind::Caller(CallerDaemon { folder, path, .. }) => {
                Status::of(&folder.config, &path.unwrap_or_default()).map(drop)
            }
        };
        health.map_err(Error::Failed)
    }
}

impl Kind {
    pub fn handle(&self) -> &OwnerHandle {
        match self {
            Self::Mesh(daemon) => &daemon.owner.handle,
            Self::Caller(daemon) => &daemon.handle,
        }
    }
}

fn refuse(why: &str) -> Result<Daemon, Error> {
    Err(blindfix_network::Error::new(why).into())
}

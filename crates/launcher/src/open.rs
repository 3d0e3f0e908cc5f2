//! A launcher from its files.

use std::path::Path;
use std::time::Duration;

use blindfix_formats::AnyGraph;
use blindfix_network::{Error, Source};
use blindfix_wire::{Address, Fingerprint, Identity};

use crate::hub::HubLauncher;
use crate::launcher::Launcher;

/// The folder beside a graph file that holds the launcher's identity.
pub const LAUNCHER_FOLDER: &str = "launcher";

/// The launcher of a graph of either kind.
pub enum AnyLauncher {
    /// It calls the daemons.
    Mesh(Launcher),
    /// The daemons call it.
    Hub(HubLauncher),
}

impl AnyLauncher {
    /// Reads a graph, and the identity that it names as its launcher: in the folder `identity`, or
    /// else beside the graph.
    pub fn open(graph: &Path, identity: Option<&Path>) -> Result<Self, Error> {
        let launcher = Self::open_for_status(graph, identity)?;
        if let Self::Mesh(mesh) = &launcher {
            check_identity(graph, mesh.graph.launcher, &mesh.identity)?;
        }
        Ok(launcher)
    }

    /// On a mesh graph any identity serves, since each daemon decides who may ask for its status.
    pub fn open_for_status(file: &Path, identity: Option<&Path>) -> Result<Self, Error> {
        let (beside, graph) = (file.with_file_name(LAUNCHER_FOLDER), AnyGraph::read(file)?);
        let identity = Identity::read(identity.unwrap_or(&beside));
        let identity = identity.map_err(|error| Error::new(error.to_string()))?;
        Ok(match graph {
            AnyGraph::Mesh(graph) => Self::Mesh(Launcher::new(graph, identity)),
            AnyGraph::Hub(graph) => {
                check_identity(file, graph.hub, &identity)?;
                Self::Hub(HubLauncher::new(file.to_owned(), graph, identity))
            }
        })
    }

    /// How long an agent or a link may be silent, if not for the usual time.
    pub fn set_patience(&mut self, limit: Option<Duration>) {
        match self {
            Self::Mesh(mesh) => mesh.patience = limit,
            Self::Hub(hub) => hub.patience = limit,
        }
    }

    /// Has it go on without the readings that are blunders.
    pub fn set_reject_blunders(&mut self, reject_blunders: bool) {
        match self {
            Self::Mesh(mesh) => mesh.reject_blunders = reject_blunders,
            Self::Hub(hub) => hub.reject_blunders = reject_blunders,
        }
    }

    /// Has a hub listen there.
    pub fn set_listen(&mut self, address: Address) -> Result<(), Error> {
        match self {
            Self::Mesh(_) => {
                return Err(Error::new(
                    "--listen is for a hub graph; on this one the launcher calls the daemons, and opens no port",
                ));
            }
            Self::Hub(hub) => hub.listen = Some(address),
        }
        Ok(())
    }
}

fn check_identity(graph: &Path, expected: Fingerprint, identity: &Identity) -> Result<(), Error> {
    match identity.fingerprint() {
        own if own == expected => Ok(()),
        own => Err(Source::file(graph).error(format!(
            "its launcher is {expected}, but this identity is {own}; give the right folder with --identity"
        ))),
    }
}

//! A whole agent folder in one line of text, for a daemon that is started through a pipe.
//!
//! `blindfix run` uses it so that no key or reading is ever on a disk or a command line, where
//! it could outlive a killed run.

mod batch;
mod readings;

use std::path::PathBuf;
use std::sync::Arc;

use blindfix_formats::{Graph, HubGraph};
use blindfix_network::{Error, Measurements};
use blindfix_wire::Identity;
use serde::{Deserialize, Serialize};

pub(crate) use self::batch::PipedBatch;
pub use self::readings::EpochLines;
use self::readings::PipedReadings;
pub(crate) use self::readings::RunLines;
use crate::caller::config::CallerConfig;
use crate::caller::daemon::CallerDaemon;
use crate::caller::folder::Folder;
use crate::config::Config;
use crate::daemon::{Daemon, Kind};
use crate::mesh::daemon::MeshDaemon;

/// One daemon's configuration, identity and measurements.
#[derive(Serialize, Deserialize)]
pub struct PipedConfig {
    key: String,
    certificate: String,
    kind: PipedKind,
}

#[derive(Serialize, Deserialize)]
enum PipedKind {
    Mesh {
        config: Box<Config>,
        pinned: Option<String>,
        readings: PipedReadings,
    },
    Caller {
        name: String,
        graph: String,
    },
}

impl PipedConfig {
    /// A graph to pin, in the form that [`PipedConfig::pack`] takes.
    pub fn pack_graph(graph: &Graph) -> Result<String, Error> {
        serde_json::to_string(graph).map_err(|_| Error::new("cannot pack the graph"))
    }

    /// The line, without its end, that [`PipedConfig::unpack`] takes.
    pub fn pack(
        config: Config,
        pinned: Option<String>,
        identity: &Identity,
        measurements: &Measurements,
    ) -> Result<String, Error> {
        let (config, readings) = (Box::new(config), PipedReadings::of(measurements));
        Self::line(
            identity,
            PipedKind::Mesh {
                config,
                pinned,
                readings,
            },
        )
    }

    /// The same for an agent of a hub graph without a period, whose text is `graph`. It sends each
    /// reading's own accuracy and exports its estimates. Each run needs [`EpochLines::pack_batch`].
    pub fn pack_caller(name: &str, graph: &str, identity: &Identity) -> Result<String, Error> {
        let (name, graph) = (name.to_owned(), graph.to_owned());
        Self::line(identity, PipedKind::Caller { name, graph })
    }

    fn line(identity: &Identity, kind: PipedKind) -> Result<String, Error> {
        let piped = Self {
            key: identity.key_pem().to_owned(),
            certificate: identity.certificate_pem().to_owned(),
            kind,
        };
        serde_json::to_string(&piped)
            .map_err(|_| Error::new("cannot pack an agent's configuration"))
    }

    /// The daemon that a packed line describes, and where any further lines go.
    pub fn unpack(line: &str) -> Result<(Daemon, EpochLines), crate::Error> {
        // The parser's own message may quote a secret.
        let foreign = |_| {
            Error::new(
                "standard input is not from `blindfix run` of this release; install both executables together",
            )
        };
        let piped: Self = serde_json::from_str(line).map_err(foreign)?;
        let identity = Identity::from_pem(&piped.key, &piped.certificate)?;
        let (kind, lines) = match piped.kind {
            PipedKind::Mesh {
                config,
                pinned,
                readings,
            } => {
                let pinned = pinned.as_deref().map(serde_json::from_str).transpose();
                let mut daemon = MeshDaemon::new(*config, pinned.map_err(foreign)?, identity);
                let (lines, source) = EpochLines::of_measurements(readings.into_measurements()?);
                daemon.owner.source = Some(Box::new(source));
                (Kind::Mesh(Box::new(daemon)), lines)
            }
            PipedKind::Caller { name, graph } => {
                let mut config = CallerConfig::new(name, PathBuf::new());
                let (graph, pinned) = (HubGraph::from_toml(&graph)?, None);
                // An area's result, with all its checks, goes back through the pipe instead.
                (config.area, config.send_accuracy, config.result.launcher) =
                    (graph.has_areas(), !graph.has_areas(), !graph.has_areas());
                let mut daemon = CallerDaemon::new(Folder {
                    config,
                    graph,
                    identity,
                    pinned,
                })?;
                let (lines, runs) = EpochLines::of_runs();
                daemon.pipe = Some(Arc::new(runs));
                (Kind::Caller(daemon), lines)
            }
        };
        Ok((Daemon::new(kind), lines))
    }
}

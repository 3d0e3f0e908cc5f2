//! A whole agent folder in one line of text, for a daemon that is started through a pipe.
//!
//! `blindfix run` uses it so that no key or reading is ever on a disk or a command line, where
//! it could outlive a killed run.

mod readings;

use blindfix_formats::Graph;
use blindfix_network::{Error, Measurements};
use blindfix_wire::Identity;
use serde::{Deserialize, Serialize};

pub use self::readings::EpochLines;
use self::readings::PipedReadings;
use crate::config::Config;
use crate::daemon::Daemon;

/// One daemon's configuration, identity and measurements.
#[derive(Serialize, Deserialize)]
pub struct PipedConfig {
    config: Config,
    pinned: Option<String>,
    key: String,
    certificate: String,
    readings: PipedReadings,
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
        let piped = Self {
            config,
            pinned,
            key: identity.key_pem().to_owned(),
            certificate: identity.certificate_pem().to_owned(),
            readings: PipedReadings::of(measurements),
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
        let pinned = piped
            .pinned
            .as_deref()
            .map(serde_json::from_str)
            .transpose()
            .map_err(foreign)?;
        let (lines, source) = EpochLines::new(piped.readings.into_measurements()?);
        let identity = Identity::from_pem(&piped.key, &piped.certificate)?;
        Ok((
            Daemon::new(piped.config, pinned, identity).measuring_epochs(source),
            lines,
        ))
    }
}

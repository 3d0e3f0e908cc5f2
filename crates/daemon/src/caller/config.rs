//! `agent.toml` on a hub graph: the owner's own choices. The pinned graph holds all the rest.

use std::path::{Path, PathBuf};

use blindfix_formats::{Columns, read_toml, toml_has_key};
use blindfix_network::limits::check_sigma;
use blindfix_network::{Error, Source, normal_name};
use blindfix_protocol::hub::SentAccuracy;
use blindfix_wire::{Address, Fingerprint};
use serde::{Deserialize, Serialize};

use crate::config::{Delivery, this_folder};

/// One daemon's configuration. Paths in the file are relative to the file's folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CallerConfig {
    /// The file format's version: [`CallerConfig::VERSION`].
    pub version: u32,
    /// The agent's name.
    pub name: String,
    /// The owner's copy of the graph.
    pub hub_graph: PathBuf,
    /// Where to call the hub, if that differs from the address in the graph.
    pub hub_address: Option<Address>,
    /// The folder with `identity.key` and `identity.crt`.
    #[serde(default = "this_folder")]
    pub identity: PathBuf,
    /// The agent's readings, if that file is there.
    pub readings: Option<PathBuf>,
    /// The agent's own value, if that file is there.
    pub anchor: Option<PathBuf>,
    /// Roles for the columns of those two files, where their headings do not give them.
    #[serde(default, skip_serializing_if = "Columns::is_empty")]
    pub columns: Columns,
    /// For an area's readings: makes each sigma this much times the root of its length in km.
    pub sigma_per_km: Option<f64>,
    /// Whether the agent is an area, whose files hold many points.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub area: bool,
    /// Where to serve the owner's programs, if anywhere.
    pub socket: Option<PathBuf>,
    /// The accuracy that the hub is told for every reading.
    pub sigma: Option<f64>,
    /// Whether the hub is told each reading's own accuracy instead.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub send_accuracy: bool,
    /// The agents whose readings of this one always count.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub seen_by: Vec<Fingerprint>,
    /// Where the agent's estimate goes.
    #[serde(default)]
    pub result: Delivery,
}

impl CallerConfig {
    /// Above that for a mesh graph, so that a release without `hub` asks to be upgraded.
    pub const VERSION: u32 = 2;

    /// Whether the file at `path` is of this kind.
    pub fn is_at(path: &Path) -> bool {
        toml_has_key(path, "hub_graph")
    }

    /// One that names no files of the owner's, and sends each reading's own accuracy.
    pub fn new(name: String, hub_graph: PathBuf) -> Self {
        Self {
            version: Self::VERSION,
            name,
            hub_graph,
            hub_address: None,
            identity: this_folder(),
            readings: None,
            anchor: None,
            columns: Columns::default(),
            sigma_per_km: None,
            area: false,
            socket: None,
            sigma: None,
            send_accuracy: true,
            seen_by: Vec::new(),
            result: Delivery::default(),
        }
    }

    /// Reads and checks a file, and makes its paths usable from the current folder.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut config: Self = read_toml(path, Self::VERSION)?;
        config.name = normal_name(&config.name);
        config
            .accuracy()
            .map_err(|error| Source::file(path).error(error))?;
        let folder = path.parent().unwrap_or(Path::new(""));
        let optional = [
            &mut config.readings,
            &mut config.anchor,
            &mut config.socket,
            &mut config.result.file,
        ];
        let required = [&mut config.identity, &mut config.hub_graph];
        for path in optional.into_iter().flatten().chain(required) {
            *path = folder.join(&path);
        }
        Ok(config)
    }

    /// What the hub is told of each reading.
    pub fn accuracy(&self) -> Result<SentAccuracy, Error> {
        match (self.sigma, self.send_accuracy) {
            // An area tells the hub of no reading.
            (None, false) if self.area => Ok(SentAccuracy::Own),
            _ if self.area => Err(Error::new(
                "an area sends no reading's accuracy; remove `sigma` and `send_accuracy`",
            )),
            (Some(sigma), false) => (check_sigma(sigma).map(SentAccuracy::Sigma))
                .map_err(|cause| Error::new(format!("the sigma {cause}"))),
            (None, true) => Ok(SentAccuracy::Own),
            _ => Err(Error::new(
                "give either `sigma`, which is sent for every reading, or `send_accuracy = true`, which sends each reading's own",
            )),
        }
    }

    /// The text of the file.
    pub fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(self)
            .map_err(|error| Error::new(format!("cannot write the configuration: {error}")))
    }
}

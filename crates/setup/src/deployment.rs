//! What every party's folder holds: an identity and, for an agent, a configuration.

use std::path::Path;

use blindfix_daemon::{Allow, Config, Delivery, Pin};
use blindfix_formats::{Columns, Graph};
use blindfix_network::Error;
use blindfix_wire::{Address, Fingerprint, Identity};

use crate::files::{Existing, Files};

pub(crate) const CONFIG_FILE: &str = "agent.toml";
pub(crate) const READINGS_FILE: &str = "readings.csv";
pub(crate) const ANCHOR_FILE: &str = "anchor.csv";

pub(crate) fn input_error(error: impl ToString) -> Error {
    Error::new(error.to_string())
}

/// Makes a key and a certificate in `folder`, and returns what others pin.
pub fn make_identity(folder: &Path, existing: Existing) -> Result<Fingerprint, Error> {
    let identity = Identity::generate().map_err(input_error)?;
    let mut files = Files::default();
    files.identity(folder, &identity);
    files.write(existing).map(|()| identity.fingerprint())
}

/// A configuration that pins what `graph` says about `agent`, and allows the least.
pub(crate) fn least_config(graph: &Graph, agent: usize, listen: Address) -> Config {
    let topology = &graph.topology;
    let pin = |other: usize| Pin {
        name: topology.name(other).to_owned(),
        fingerprint: graph.sites[other].fingerprint,
        address: None,
    };
    Config {
        version: Config::VERSION,
        name: topology.name(agent).to_owned(),
        listen,
        leader: topology.name(graph.leader).to_owned(),
        launcher: graph.launcher,
        monitors: Vec::new(),
        identity: ".".into(),
        readings: Some(READINGS_FILE.into()),
        anchor: topology.is_anchor(agent).then(|| ANCHOR_FILE.into()),
        columns: Columns::default(),
        unit: graph.unit.clone(),
        socket: None,
        max_age: None,
        graph: None,
        allow: Allow::default(),
        result: Delivery::default(),
        neighbours: topology
            .links(agent)
            .iter()
            .map(|link| pin(link.agent))
            .collect(),
    }
}

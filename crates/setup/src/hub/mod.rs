//! The same steps for a hub graph, and the one that only it has: accepting a new graph.

pub mod accept;
mod departed;
pub mod graph;
pub mod join;
pub mod trial;

use std::path::Path;

use blindfix_daemon::CallerConfig;
use blindfix_formats::{HubAgent, HubGraph};
use blindfix_network::Error;
use blindfix_wire::Identity;

use crate::deployment::{ANCHOR_FILE, READINGS_FILE, input_error};
use crate::terms::PINNED_GRAPH_FILE;

/// Refuses a graph that is wrong in itself, or whose terms cannot be kept.
fn checked(graph: HubGraph) -> Result<HubGraph, Error> {
    let graph = graph.checked()?;
    blindfix_wire::hub::shared_points(&graph).weights(graph.axes)?;
    blindfix_wire::hub::terms(&graph).check().map(|()| graph)
}

/// A configuration with the usual names for the owner's files.
fn usual_config(name: &str) -> CallerConfig {
    CallerConfig {
        readings: Some(READINGS_FILE.into()),
        anchor: Some(ANCHOR_FILE.into()),
        ..CallerConfig::new(name.to_owned(), PINNED_GRAPH_FILE.into())
    }
}

/// The agent of `graph` whose identity is in the folder `keys`.
fn own_entry<'a>(graph: &'a HubGraph, keys: &Path) -> Result<&'a HubAgent, Error> {
    let own = Identity::read(keys).map_err(input_error)?.fingerprint();
    let entry = graph.agents.iter().find(|agent| agent.fingerprint == own);
    entry.ok_or_else(|| {
        Error::new(format!("no agent in the graph has the identity in {keys:?}; send the operator its fingerprint, {own}"))
    })
}

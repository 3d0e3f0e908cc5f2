//! A graph file of either kind.

use std::path::Path;

use blindfix_network::Error;

use crate::settings::{has_key, parse_toml};
use crate::text::{Access, Text};
use crate::{Graph, HubGraph};

/// What a graph file holds.
#[derive(Clone, Debug)]
pub enum AnyGraph {
    /// Agents that call each other along its edges.
    Mesh(Graph),
    /// Agents that call one hub.
    Hub(HubGraph),
}

impl AnyGraph {
    /// Reads and checks a graph file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let Text { start, source, .. } = Text::read(path, Access::File)?;
        let graph = if has_key(&start, "hub") {
            let file = parse_toml(&start, source.clone(), HubGraph::VERSION)?;
            HubGraph::from_file(file).map(Self::Hub)
        } else {
            let file = parse_toml(&start, source.clone(), Graph::VERSION)?;
            Graph::from_file(file)
                .and_then(Graph::checked)
                .map(Self::Mesh)
        };
        graph.map_err(|error| source.error(error))
    }
}

//! A launcher from its files.

use std::path::Path;

use blindfix_formats::Graph;
use blindfix_network::{Error, Source};
use blindfix_wire::Identity;

use crate::launcher::Launcher;

/// The folder beside a graph file that holds the launcher's identity.
pub const LAUNCHER_FOLDER: &str = "launcher";

impl Launcher {
    /// Reads a graph, and the identity that it names as its launcher: in the folder `identity`, or
    /// else beside the graph.
    pub fn open(graph: &Path, identity: Option<&Path>) -> Result<Self, Error> {
        let launcher = Self::open_as_anyone(graph, identity)?;
        let (expected, own) = (launcher.graph.launcher, launcher.identity.fingerprint());
        if own != expected {
            return Err(Source::file(graph).error(format!(
                "its launcher is {expected}, but this identity is {own}; give the right folder with --identity"
            )));
        }
        Ok(launcher)
    }

    /// With any identity, since each daemon decides who may ask for its status.
    pub fn open_as_anyone(graph: &Path, identity: Option<&Path>) -> Result<Self, Error> {
        let (beside, graph) = (graph.with_file_name(LAUNCHER_FOLDER), Graph::read(graph)?);
        let identity = Identity::read(identity.unwrap_or(&beside));
        Ok(Self::new(
            graph,
            identity.map_err(|error| Error::new(error.to_string()))?,
        ))
    }
}

//! How to reach daemons, and how long to wait for them.

use std::path::{Path, PathBuf};
use std::time::Duration;

use blindfix::Error;
use blindfix_formats::Graph;
use blindfix_launcher::Launcher;
use blindfix_setup::LAUNCHER_FOLDER;
use blindfix_wire::Identity;
use clap::Args;

/// Daemons that are already running.
#[derive(Args)]
pub struct Deployment {
    /// The graph that `init` or `graph` wrote
    #[arg(value_name = "graph.toml")]
    pub graph: PathBuf,
    /// The folder with the launcher's identity [default: `launcher` beside the graph]
    #[arg(long, value_name = "DIR")]
    identity: Option<PathBuf>,
    #[command(flatten)]
    patience: Patience,
}

#[derive(Args)]
pub struct Patience {
    /// How long an agent or a link may be silent [default: 10, or more for many daemons on this machine]
    #[arg(long = "patience", value_name = "SECONDS", value_parser = patience)]
    pub limit: Option<Duration>,
}

impl Deployment {
    pub fn launcher(&self) -> Result<Launcher, Error> {
        let launcher = self.monitor()?;
        let (expected, own) = (launcher.graph.launcher, launcher.identity.fingerprint());
        if own != expected {
            return Err(Error::Input(format!(
                "{}: its launcher is {expected}, but this identity is {own}; give the right folder with --identity",
                self.graph.display(),
            )));
        }
        Ok(launcher)
    }

    /// With any identity: each daemon decides who may ask for its status.
    pub fn monitor(&self) -> Result<Launcher, Error> {
        let graph = Graph::read(&self.graph)?;
        let identity = launcher_identity(self.identity.as_deref(), &self.graph)?;
        Ok(Launcher {
            patience: self.patience.limit,
            ..Launcher::new(graph, identity)
        })
    }
}

/// The identity in `folder`, or else the one beside the graph file.
fn launcher_identity(folder: Option<&Path>, graph: &Path) -> Result<Identity, Error> {
    let beside = graph.with_file_name(LAUNCHER_FOLDER);
    Identity::read(folder.unwrap_or(&beside)).map_err(|error| Error::Input(error.to_string()))
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| (0.0..=1e8).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("expected a number of seconds")
}

fn patience(text: &str) -> Result<Duration, &'static str> {
    let limit = seconds(text)
        .ok()
        .filter(|limit| (0.5..=3600.0).contains(&limit.as_secs_f64()));
    limit.ok_or("expected 0.5 to 3600 seconds")
}

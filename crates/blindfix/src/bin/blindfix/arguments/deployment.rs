//! How to reach daemons, and how long to wait for them.

use std::path::PathBuf;
use std::time::Duration;

use blindfix::Error;
use blindfix_formats::Address;
use blindfix_launcher::AnyLauncher;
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

#[derive(Args)]
pub struct Listen {
    /// For a hub graph: where the hub listens [default: the graph's port, on every interface unless its address is loopback]
    #[arg(long = "listen", value_name = "HOST:PORT")]
    pub address: Option<Address>,
}

impl Deployment {
    pub fn launcher(&self) -> Result<AnyLauncher, Error> {
        Ok(self.patient(AnyLauncher::open(&self.graph, self.identity.as_deref())?))
    }

    pub fn monitor(&self) -> Result<AnyLauncher, Error> {
        Ok(self.patient(AnyLauncher::open_for_status(
            &self.graph,
            self.identity.as_deref(),
        )?))
    }

    fn patient(&self, mut launcher: AnyLauncher) -> AnyLauncher {
        launcher.set_patience(self.patience.limit);
        launcher
    }
}

impl Listen {
    pub fn apply(&self, launcher: &mut AnyLauncher) -> Result<(), Error> {
        Ok(self
            .address
            .clone()
            .map_or(Ok(()), |address| launcher.set_listen(address))?)
    }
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

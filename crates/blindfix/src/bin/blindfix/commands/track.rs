mod deployment;
mod hub_replay;
mod mesh_replay;

use std::path::PathBuf;
use std::time::Duration;

use blindfix::Error;
use blindfix_formats::Seconds;
use blindfix_launcher::Cadence;
use blindfix_network::Fit;
use blindfix_protocol::TrialPlan;
use clap::{Args, value_parser};
use tracing::level_filters::LevelFilter;

use crate::arguments::{Listen, Method, Patience, Source, seconds};
use crate::output::{check_files, warn};
use crate::tracking_output::TrackOutputs;

/// Follow a moving network, epoch after epoch: replay a log, or drive running daemons
#[derive(Args)]
#[command(
    mut_arg("edges", |arg| arg.value_name("LOG.csv|graph.toml").help("Readings with an epoch column, or the graph of daemons that are running")),
    mut_arg("protocol", |arg| arg.help("The protocol [default: direct, or hub for a hub graph and where direct cannot]")),
    after_help = "\
Examples:
  blindfix track examples/moving/log.csv --anchors examples/moving/anchors.csv --reveal all
  blindfix track examples/moving/log.csv --period 2 --epochs 3 --reveal all
  blindfix track graph.toml --json
  blindfix track graph.toml --serve 127.0.0.1:8080
  blindfix track mesh.toml --every 0.5 --reveal all"
)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The time from one epoch to the next; a hub graph has its own period [default for a log: as fast as they go]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    every: Option<Duration>,
    /// For a log: take its epochs as times, and bring the readings to instants this far apart. It implies hub
    #[arg(long, value_name = "SECONDS")]
    period: Option<Seconds>,
    /// With --period: use no reading from more than this long after an instant [default: the period]
    #[arg(long, value_name = "SECONDS", requires = "period")]
    lag: Option<Seconds>,
    /// Stop after this many epochs [default: at the end of the log, or at Ctrl-C]
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    epochs: Option<u64>,
    /// For a graph: the folder with the launcher's identity [default: `launcher` beside the graph]
    #[arg(long, value_name = "DIR")]
    identity: Option<PathBuf>,
    #[command(flatten)]
    patience: Patience,
    #[command(flatten)]
    listen: Listen,
    #[command(flatten)]
    method: Method,
    /// Check, and repeat each epoch without its blunders
    #[arg(long, help_heading = "Direct and hub")]
    reject_blunders: bool,
    #[command(flatten)]
    outputs: TrackOutputs,
}

pub fn main(mut arguments: Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    let is_graph = arguments.source.is_graph()?;
    if !is_graph && arguments.outputs.serve.is_wanted() {
        arguments.method.reveal_all_by_default();
    }
    let arguments = &arguments;
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    arguments.outputs.serve()?;
    match is_graph {
        true if arguments.period.is_some() => Err(Error::Input(
            "--period is for a log; running daemons keep to the period that `blindfix graph --hub --period` stored".into(),
        )),
        true => deployment::track(arguments),
        false => replay(arguments, daemons_level),
    }
}

fn replay(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    if arguments.identity.is_some() {
        return Err(Error::Input(
            "--identity is for a graph file; a log's daemons get identities of their own".into(),
        ));
    } else if arguments.listen.address.is_some() {
        return Err(Error::Input(
            "--listen is for a hub graph; a replay stays on loopback".into(),
        ));
    } else if arguments.every == Some(Duration::ZERO) {
        return Err(Error::Input("--every must be more than 0 seconds".into()));
    }
    if let Some(period) = arguments.period {
        return hub_replay::by_instants(arguments, period, daemons_level);
    }
    let log = arguments.source.load_log()?;
    let method = arguments.method.rejecting(arguments.reject_blunders);
    match method.plan_replay(&log, &arguments.source)? {
        TrialPlan::Mesh(plan) => mesh_replay::replay(arguments, &log, &plan, daemons_level),
        TrialPlan::Hub(plan) => hub_replay::by_epochs(arguments, &log, &plan, daemons_level),
    }
}

impl Arguments {
    fn cadence(&self, patient: bool) -> Cadence {
        Cadence {
            every: self.every,
            epochs: self.epochs,
            patient,
        }
    }
}

/// Warns of the first epoch of a replay whose rows cannot be checked.
#[derive(Default)]
struct Unchecked {
    has_warned: bool,
}

impl Unchecked {
    fn fit(&mut self, label: &str, checked: Result<Fit, blindfix_network::Error>) -> Option<Fit> {
        if let Err(cause) = &checked
            && !std::mem::replace(&mut self.has_warned, true)
        {
            warn(format_args!(
                "the readings of epoch {label}, and perhaps of later ones, are unchecked, because {cause}"
            ));
        }
        checked.ok()
    }
}

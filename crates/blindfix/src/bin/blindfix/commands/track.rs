mod deployment;

use std::path::PathBuf;
use std::time::Duration;

use blindfix::Error;
use blindfix_launcher::{Cadence, Error as LaunchError};
use blindfix_protocol::Mode;
use blindfix_report::{Setting, Tracks};
use clap::{Args, value_parser};
use tracing::level_filters::LevelFilter;

use crate::arguments::{Listen, Method, Patience, Source, seconds};
use crate::local::LocalDaemons;
use crate::output::{announce, check_files};
use crate::replay::Replay;
use crate::tracking_output::TrackOutputs;

/// Follow a moving network, epoch after epoch: replay a log, or drive running daemons
#[derive(Args)]
#[command(
    mut_arg("edges", |arg| arg.value_name("LOG.csv|graph.toml").help("Readings with an epoch column, or the graph of daemons that are running")),
    mut_arg("protocol", |arg| arg.help("The protocol [default: direct]")),
    after_help = "\
Examples:
  blindfix track examples/moving/log.csv --anchors examples/moving/anchors.csv --reveal all
  blindfix track graph.toml --json
  blindfix track mesh.toml --every 0.5 --reveal all"
)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The time from one epoch to the next; a hub graph has its own period [default for a log: as fast as they go]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    every: Option<Duration>,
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

pub fn main(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    match arguments.source.is_graph()? {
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
    }
    let (loaded, log) = arguments.source.load_log()?;
    let plan = arguments
        .method
        .rejecting(arguments.reject_blunders)
        .plan_trial(&loaded, Mode::Tracking)?;
    let daemons = LocalDaemons::new(&loaded, &plan, &arguments.patience, daemons_level)?;
    announce(&plan);
    let mut sink = arguments
        .outputs
        .begin(Tracks::new(&plan, Setting::Trial))?;
    let mut cadence = arguments.cadence(true);
    cadence.epochs = Some(
        cadence
            .epochs
            .unwrap_or(u64::MAX)
            .min(log.epoch_count() as u64),
    );
    let tracked = daemons.drive(async |mut launcher, lifelines, abort| {
        launcher.reject_blunders = arguments.reject_blunders;
        let mut replay = Replay::new(&log, lifelines, &mut sink);
        let tracked = launcher.track(&plan, cadence, abort, &mut replay).await;
        drop(replay);
        tracked.and(sink.write_report())
    });
    let was_interrupted = tracked == Err(LaunchError::Interrupted.into());
    tracked.and(sink.finish(was_interrupted))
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

use std::path::PathBuf;
use std::pin::pin;
use std::time::{Duration, SystemTime};

use blindfix::Error;
use blindfix_launcher::{Cadence, EpochHandler, Error as LaunchError, Launcher};
use blindfix_protocol::{Epoch, Mode};
use blindfix_report::{EpochSummary, Setting, Tracks};
use clap::{Args, value_parser};
use tracing::level_filters::LevelFilter;

use crate::arguments::{Method, Patience, Source, seconds};
use crate::hangup;
use crate::local::LocalDaemons;
use crate::output::{announce, check_files, note};
use crate::replay::Replay;
use crate::shared::{block_on, stop_signal};
use crate::tracking_output::{TrackOutputs, TrackSink};

/// Follow a moving network, epoch after epoch: replay a log, or drive running daemons
#[derive(Args)]
#[command(
    mut_arg("edges", |arg| arg.value_name("LOG.csv|graph.toml").help("Readings with an epoch column, or the graph of daemons that are running")),
    mut_arg("protocol", |arg| arg.help("The protocol [default: direct]")),
    after_help = "\
Examples:
  blindfix track examples/moving/log.csv --anchors examples/moving/anchors.csv --reveal all
  blindfix track graph.toml --every 0.5 --reveal all --json"
)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The time from one epoch to the next [default for a log: as fast as they go]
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
    method: Method,
    /// Check, and repeat each epoch without its blunders
    #[arg(long, help_heading = "Direct")]
    reject_blunders: bool,
    #[command(flatten)]
    outputs: TrackOutputs,
}

pub fn main(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    match arguments.source.is_graph()? {
        true => drive(arguments),
        false => replay(arguments, daemons_level),
    }
}

fn drive(arguments: &Arguments) -> Result<(), Error> {
    if arguments.every.is_none() {
        return Err(Error::Input(
            "running daemons need --every SECONDS, the time from one epoch to the next".into(),
        ));
    }
    let mut launcher = Launcher::open(&arguments.source.edges, arguments.identity.as_deref())?;
    (launcher.patience, launcher.reject_blunders) =
        (arguments.patience.limit, arguments.reject_blunders);
    let plan = arguments
        .method
        .rejecting(arguments.reject_blunders)
        .plan_deployment(&launcher.graph, Mode::Tracking)?;
    announce(&plan);
    let mut live = Live {
        sink: arguments
            .outputs
            .begin(Tracks::new(&plan, Setting::Launched))?,
        has_hinted: false,
    };
    let mut was_interrupted = false;
    let tracked = block_on(async {
        let mut stop = pin!(stop_signal(hangup::unless_ignored())?);
        let abort = async {
            stop.as_mut().await;
            was_interrupted = true;
            LaunchError::Interrupted
        };
        let tracked = launcher
            .track(&plan, arguments.cadence(false), abort, &mut live)
            .await;
        let written = live.sink.write_report();
        // That is how endless tracking is meant to end.
        if was_interrupted {
            written
        } else {
            tracked.and(written)
        }
    });
    tracked.and(live.sink.finish(was_interrupted))
}

fn replay(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    if arguments.identity.is_some() {
        return Err(Error::Input(
            "--identity is for a graph file; a log's daemons get identities of their own".into(),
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

/// Takes the epochs of running daemons, whose owners must never wait for this command's reader.
struct Live {
    sink: TrackSink,
    has_hinted: bool,
}

impl EpochHandler for Live {
    type Error = Error;

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        let is_empty = epoch.outcome.left_out.len() == epoch.outcome.estimates.len();
        if is_empty && !std::mem::replace(&mut self.has_hinted, true) {
            note(
                "a reading serves one epoch, so owners must put new ones or replace their files, unless they set max_age",
            );
        }
        let summary = EpochSummary::new(None, &epoch, Setting::Launched);
        self.sink.push(summary.ended_at(SystemTime::now()))
    }
}

use std::path::PathBuf;
use std::time::Duration;

use blindfix::Error;
use blindfix_daemon::EpochLines;
use blindfix_formats::Epoch as LogEpoch;
use blindfix_launcher::{Cadence, Error as LaunchError, Follower, Launcher, Lifelines};
use blindfix_network::Topology;
use blindfix_protocol::{Epoch, Plan, Protocol};
use blindfix_report::Setting;
use clap::{Args, value_parser};
use tracing::level_filters::LevelFilter;

use crate::arguments::{Method, Patience, Source, seconds};
use crate::local::LocalDaemons;
use crate::output::{announce, check_files, note};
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
    let options = arguments
        .method
        .rejecting(arguments.reject_blunders)
        .for_graph(&launcher.graph, Protocol::Direct)?;
    let plan = blindfix_launcher::plan(&launcher.graph, &options)?;
    let mut results = Results::begin(arguments, &plan, Setting::Launched)?;
    let tracked = block_on(async {
        let stop = stop_signal()?;
        let tracking = launcher.track(
            &plan,
            arguments.cadence(false),
            async {
                stop.await;
                LaunchError::Interrupted
            },
            &mut results,
        );
        match tracking.await {
            // That is how endless tracking is meant to end.
            Err(error) if error == LaunchError::Interrupted.into() => Ok(()),
            result => result,
        }
    });
    results.finish(tracked)
}

fn replay(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    if arguments.identity.is_some() {
        return Err(Error::Input(
            "--identity is for a graph file; a log's daemons get identities of their own".into(),
        ));
    }
    let (loaded, log) = arguments.source.load_log()?;
    let plan = loaded.plan(
        &arguments
            .method
            .rejecting(arguments.reject_blunders)
            .for_trial(&loaded, Protocol::Direct, Some(2))?,
    )?;
    let daemons = LocalDaemons::new(&loaded, &plan, &arguments.patience, daemons_level)?;
    let mut results = Results::begin(arguments, &plan, Setting::Trial)?;
    let tracked = daemons.drive(async |mut launcher, lifelines, abort| {
        launcher.reject_blunders = arguments.reject_blunders;
        let mut replay = Replay {
            epochs: log.epochs(),
            topology: plan.topology(),
            lifelines,
            results: &mut results,
        };
        let mut cadence = arguments.cadence(true);
        cadence.epochs = Some(
            cadence
                .epochs
                .unwrap_or(u64::MAX)
                .min(log.epoch_count() as u64),
        );
        launcher.track(&plan, cadence, abort, &mut replay).await
    });
    results.finish(tracked)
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

/// Shows each epoch, and remembers whether any succeeded.
struct Results {
    sink: TrackSink,
    /// A log's own name for the epoch under way.
    label: Option<String>,
    /// Whether to explain why an epoch may have no readings. A log's epochs have their own.
    may_hint: bool,
    /// The first epoch's failure, for as long as no epoch has succeeded.
    verdict: Option<Result<(), String>>,
}

impl Results {
    fn begin(arguments: &Arguments, plan: &Plan, setting: Setting) -> Result<Self, Error> {
        announce(plan);
        Ok(Self {
            sink: arguments.outputs.begin(plan, setting)?,
            label: None,
            may_hint: setting == Setting::Launched,
            verdict: None,
        })
    }

    fn finish(self, tracked: Result<(), Error>) -> Result<(), Error> {
        let written = self.sink.finish();
        tracked.and(written)?;
        match self.verdict {
            Some(Err(why)) => Err(Error::Run(format!(
                "every epoch failed; the first because {why}"
            ))),
            _ => Ok(()),
        }
    }
}

impl Follower for Results {
    type Error = Error;

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        match &epoch.failure {
            None => self.verdict = Some(Ok(())),
            Some(why) => _ = self.verdict.get_or_insert_with(|| Err(why.clone())),
        }
        let outcome = &epoch.outcome;
        let is_empty = outcome.left_out.len() == outcome.estimates.len();
        if is_empty && std::mem::take(&mut self.may_hint) {
            note(
                "a reading serves one epoch, so owners must put new ones or replace their files, unless they set max_age",
            );
        }
        self.sink.push(self.label.as_deref(), &epoch)
    }
}

/// Hands each daemon its own readings of the log's next epoch.
struct Replay<'a, Epochs> {
    epochs: Epochs,
    topology: &'a Topology,
    lifelines: &'a mut Lifelines,
    results: &'a mut Results,
}

impl<Epochs: Iterator<Item = Result<LogEpoch, blindfix_network::Error>>> Follower
    for Replay<'_, Epochs>
{
    type Error = Error;

    async fn prepare(&mut self, number: u64) -> Result<bool, Error> {
        let Some(epoch) = self.epochs.next().transpose()? else {
            return Ok(false);
        };
        for agent in 0..self.topology.agents() {
            let line = EpochLines::pack(number, &epoch.measured_by(self.topology, agent))?;
            self.lifelines.send(agent, line).await?;
        }
        self.results.label = Some(epoch.label);
        Ok(true)
    }

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        self.results.take(epoch)
    }
}

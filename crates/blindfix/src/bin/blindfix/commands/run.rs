use std::time::Instant;

use blindfix::Error;
use blindfix_launcher::{Event, Recovery};
use blindfix_protocol::Mode;
use blindfix_report::Setting;
use clap::Args;
use tracing::level_filters::LevelFilter;

use crate::arguments::{Method, Patience, RowChecks, Source, trial_summary};
use crate::local::LocalDaemons;
use crate::output::{Outputs, check_files};
use crate::progress::Progress;
use crate::slow_trial::point_to_adjust;

/// Run a trial with one daemon process for each agent, on this machine
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix run examples/swarm/edges.csv
  blindfix run examples/levelling/edges.csv --anchors examples/levelling/anchors.csv --reveal all
  blindfix run examples/clocks/edges.csv --protocol paper --json")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    patience: Patience,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    checks: RowChecks,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn main(arguments: &Arguments, daemons_level: LevelFilter) -> Result<(), Error> {
    let started = Instant::now();
    let (loaded, central) = arguments.checks.load(&arguments.source)?;
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    let plan = (arguments.method.plan_trial(&loaded, Mode::Once))
        .map_err(|error| point_to_adjust(error, &loaded.network))?;
    let daemons = LocalDaemons::new(&loaded, &plan, &arguments.patience, daemons_level)?;
    let outcome = daemons.drive(async |launcher, _lifelines, abort| {
        let progress = Progress::new("step", 0);
        let observe = |event: Event<'_>| progress.follow(event);
        Ok(launcher
            .launch(plan, Recovery::default(), abort, observe)
            .await?)
    })?;
    let summary = trial_summary(outcome, Setting::Trial, started, central);
    arguments.outputs.deliver(&summary)
}

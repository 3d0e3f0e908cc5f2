use std::time::Instant;

use blindfix::Error;
use blindfix_launcher::{Event, Recovery};
use blindfix_protocol::TrialPlan;
use blindfix_report::{Setting, Summary};
use blindfix_setup::HubTrial;
use clap::Args;
use tracing::level_filters::LevelFilter;

use crate::arguments::{Areas, Method, Patience, RowChecks, Source, with_central};
use crate::local::{LocalCallers, LocalDaemons};
use crate::output::{Outputs, announce_hub, check_files};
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
    areas: Areas,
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
    let seconds = || started.elapsed().as_secs_f64();
    let choices = arguments
        .method
        .rejecting(arguments.checks.reject_blunders)
        .choices();
    if let Some((plan, trial)) = arguments.areas.load(&arguments.source, &choices)? {
        check_files(&arguments.outputs.files(), &arguments.source.files())?;
        let callers = LocalCallers::of(
            HubTrial::of_areas(&trial, &plan.terms)?,
            &arguments.patience,
            daemons_level,
        )?;
        let central = Areas::central(&trial);
        let run = callers.drive(async |hub, abort| hub.run_areas(&trial, abort).await)?;
        let summary = Summary::of_areas_trial(&plan, &trial, run, Setting::Trial, seconds())?;
        return arguments
            .outputs
            .deliver(with_central(summary, central), arguments.source.caption());
    }
    let (loaded, central) = arguments.checks.load(&arguments.source)?;
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    let plan = (arguments.method.plan_trial(&loaded))
        .map_err(|error| point_to_adjust(error, &loaded.network))?;
    let summary = match plan {
        TrialPlan::Mesh(plan) => {
            let daemons =
                LocalDaemons::new(&loaded.network, &plan, &arguments.patience, daemons_level)?;
            let outcome = daemons.drive(async |launcher, _lifelines, abort| {
                let progress = Progress::new("step", 0);
                let observe = |event: Event<'_>| progress.follow(event);
                Ok(launcher
                    .launch(plan, Recovery::default(), abort, observe)
                    .await?)
            })?;
            Summary::new(outcome, Setting::Trial, seconds())
        }
        TrialPlan::Hub(plan) => {
            let deal = plan.deal(loaded.network.problem()?)?;
            let callers = LocalCallers::new(&plan, &arguments.patience, daemons_level)?;
            announce_hub(&plan);
            let record = callers.drive(async |hub, abort| hub.run(deal.batches(), abort).await)?;
            if let Some(why) = record.failure {
                return Err(Error::Run(why));
            }
            Summary::of_hub_trial(deal.complete(record)?, &plan, Setting::Trial, seconds())?
        }
    };
    arguments
        .outputs
        .deliver(with_central(summary, central), arguments.source.caption())
}

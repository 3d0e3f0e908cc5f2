use std::path::PathBuf;
use std::pin::pin;
use std::time::Instant;

use blindfix::Error;
use blindfix_launcher::{Fleet, Recovery};
use blindfix_report::Setting;
use blindfix_setup::{Terms, Trial};
use clap::Args;
use tracing::level_filters::LevelFilter;

use crate::arguments::{Method, Patience, RowChecks, Source, trial_summary};
use crate::output::{Outputs, check_files, note};
use crate::progress::Progress;
use crate::shared::{block_on, stop_signal, system_error};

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
    let (loaded, fit) = arguments.checks.load(&arguments.source)?;
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    let plan = arguments.method.plan_trial(&loaded)?;
    let (terms, consent) = Terms::of(&plan);
    let trial = Trial::new(&loaded.network, loaded.leader, loaded.bound, terms)?;
    let executable = agent_executable()?;
    note(format_args!(
        "a trial: this command holds every reading, and its {} daemons allow everything",
        plan.topology().agents()
    ));

    let outcome = block_on(async {
        let mut stop = pin!(stop_signal()?);
        let mut fleet = Fleet::default();
        let result = async {
            let flags = ["--supervised", "--log", &daemons_level.to_string()];
            let addresses = tokio::select! {
                addresses = fleet.start(&executable, &flags, trial.piped_configs(consent)?) => addresses?,
                () = &mut stop => return Err(blindfix_launcher::Error::Interrupted),
            };
            let mut launcher = trial.launcher(addresses)?;
            launcher.patience = arguments.patience.limit;
            let abort = async {
                tokio::select! {
                    () = stop => blindfix_launcher::Error::Interrupted,
                    exit = fleet.first_exit() => exit,
                }
            };
            let progress = Progress::new("step", 0);
            launcher
                .launch(plan, Recovery::default(), abort, |event| {
                    progress.follow(event)
                })
                .await
        }
        .await;
        fleet.stop().await;
        Ok(result?)
    })?;
    let summary = trial_summary(outcome, Setting::Trial, started, &loaded.network, fit);
    arguments.outputs.deliver(&summary)
}

/// Only the one beside this executable: it will be handed keys and readings.
fn agent_executable() -> Result<PathBuf, Error> {
    let path = std::env::current_exe()
        .and_then(|path| path.canonicalize())
        .map_err(system_error)?;
    let path = path.with_file_name("blindfix-agent");
    match path.is_file() {
        true => Ok(path),
        false => Err(Error::Run(format!(
            "{path:?} is missing; install both executables in one folder"
        ))),
    }
}

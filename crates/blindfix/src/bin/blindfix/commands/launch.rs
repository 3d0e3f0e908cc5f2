use std::time::{Duration, Instant};

use blindfix::Error;
use blindfix_launcher::Recovery;
use blindfix_protocol::Mode;
use blindfix_report::{Setting, Summary};
use clap::Args;

use crate::arguments::{Deployment, Method, seconds};
use crate::hangup;
use crate::output::{Outputs, check_files};
use crate::progress::Progress;
use crate::shared::{block_on, stop_signal};

/// Drive daemons that are already running, anywhere
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix launch trial/graph.toml --reveal all
  blindfix launch graph.toml --wait 60 --skip-missing --report run.html")]
pub struct Arguments {
    #[command(flatten)]
    deployment: Deployment,
    /// If an agent or a link is lost, wait this long for it, then run again with fresh pads
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Recovery")]
    wait: Option<Duration>,
    /// If an agent stays lost, plan again without it. Every daemon must allow this
    #[arg(long, help_heading = "Recovery")]
    skip_missing: bool,
    /// With --wait or --skip-missing: the most further attempts
    #[arg(long, value_name = "N", default_value_t = Recovery::USUAL_RETRIES, help_heading = "Recovery")]
    retries: u32,
    #[command(flatten)]
    method: Method,
    /// Check, and run again without the blunders. The graph needs --min-agents
    #[arg(long, help_heading = "Direct")]
    reject_blunders: bool,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let started = Instant::now();
    let mut launcher = arguments.deployment.launcher()?;
    launcher.reject_blunders = arguments.reject_blunders;
    check_files(&arguments.outputs.files(), &[&arguments.deployment.graph])?;
    let plan = arguments
        .method
        .rejecting(arguments.reject_blunders)
        .plan_deployment(&launcher.graph, Mode::Once)?;
    let &Arguments {
        wait,
        skip_missing,
        retries,
        ..
    } = arguments;

    let outcome = block_on(async {
        let stop = stop_signal(hangup::unless_ignored())?;
        let abort = async {
            stop.await;
            blindfix_launcher::Error::Interrupted
        };
        let progress = Progress::new("step", 0);
        let recovery = Recovery {
            wait,
            skip_missing,
            retries,
        };
        Ok(launcher
            .launch(plan, recovery, abort, |event| progress.follow(event))
            .await?)
    })?;
    arguments.outputs.deliver(&Summary::new(
        outcome,
        Setting::Launched,
        started.elapsed().as_secs_f64(),
    ))
}

use std::time::{Duration, Instant};

use blindfix::Error;
use blindfix_launcher::{AnyLauncher, Recovery};
use blindfix_protocol::Mode;
use blindfix_report::{Setting, Summary};
use clap::Args;

use crate::arguments::{Deployment, Listen, Method, seconds};
use crate::hangup;
use crate::output::{Outputs, caption, check_files};
use crate::progress::Progress;
use crate::shared::block_on;

/// Drive daemons that are already running, anywhere; on a hub graph, be their hub for one run
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix launch trial/graph.toml --reveal all
  blindfix launch graph.toml --wait 60 --skip-missing --report run.html")]
pub struct Arguments {
    #[command(flatten)]
    deployment: Deployment,
    #[command(flatten)]
    listen: Listen,
    /// If an agent or a link is lost, wait this long for it, then run again with fresh pads. A hub also waits this long for all to call [default there: the patience]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = "Recovery")]
    wait: Option<Duration>,
    /// If an agent stays lost, go on without it. On a mesh graph, every daemon must allow this
    #[arg(long, help_heading = "Recovery")]
    skip_missing: bool,
    /// With --wait or --skip-missing: the most further attempts
    #[arg(long, value_name = "N", default_value_t = Recovery::USUAL_RETRIES, help_heading = "Recovery")]
    retries: u32,
    #[command(flatten)]
    method: Method,
    /// Check, and run again without the blunders. A mesh graph needs --min-agents
    #[arg(long, help_heading = "Direct and hub")]
    reject_blunders: bool,
    #[command(flatten)]
    outputs: Outputs,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let started = Instant::now();
    let mut launcher = arguments.deployment.launcher()?;
    launcher.set_reject_blunders(arguments.reject_blunders);
    arguments.listen.apply(&mut launcher)?;
    check_files(&arguments.outputs.files(), &[&arguments.deployment.graph])?;
    let method = arguments.method.rejecting(arguments.reject_blunders);
    let recovery = Recovery {
        wait: arguments.wait,
        skip_missing: arguments.skip_missing,
        retries: arguments.retries,
    };
    let seconds = || started.elapsed().as_secs_f64();
    let unit = match &launcher {
        AnyLauncher::Mesh(mesh) => mesh.graph.unit.clone(),
        AnyLauncher::Hub(hub) => hub.graph.unit.clone(),
    };
    let summary = block_on(async {
        let abort = hangup::interruption(&launcher)?;
        Ok(match launcher {
            AnyLauncher::Mesh(mesh) => {
                let plan = method.plan_deployment(&mesh.graph, Mode::Once)?;
                let progress = Progress::new("step", 0);
                let outcome = mesh.launch(plan, recovery, abort, |event| progress.follow(event));
                Summary::new(outcome.await?, Setting::Launched, seconds())
            }
            AnyLauncher::Hub(hub) => {
                hub.check_choices(&method.choices(), None)?;
                let record = hub.launch(recovery, abort).await?;
                Summary::of_hub(record, &hub.terms(), Setting::Launched, seconds())?
            }
        })
    })?;
    arguments
        .outputs
        .deliver(summary, caption(&[&arguments.deployment.graph], &unit))
}

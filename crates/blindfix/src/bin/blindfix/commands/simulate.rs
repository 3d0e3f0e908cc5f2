use std::path::PathBuf;
use std::time::Instant;

use blindfix::Error;
use blindfix_network::Network;
use blindfix_protocol::{Plan, Protocol, TrialPlan};
use blindfix_report::{Setting, Summary, Trajectories};
use clap::Args;

use crate::arguments::{Areas, Method, RowChecks, Source, with_central};
use crate::output::{Outputs, announce, announce_hub, check_files, note, write_file};
use crate::progress::Progress;
use crate::slow_trial::point_to_adjust;

const HOLDS_ALL: &str = "a trial: this one process holds every reading";

/// Run a trial in one process, on the same state machines as the daemons
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix simulate examples/swarm/edges.csv --reveal all
  blindfix simulate examples/clocks/edges.csv --plain --protocol paper --plot clocks.svg")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    areas: Areas,
    /// Skip the encryption, and compute on the integers that the ciphertexts would hold
    #[arg(long)]
    plain: bool,
    #[command(flatten)]
    method: Method,
    #[command(flatten)]
    checks: RowChecks,
    #[command(flatten)]
    outputs: Outputs,
    /// Also draw every agent's distance from the optimum, step by step
    #[arg(long, value_name = "FILE.svg", help_heading = "Output")]
    plot: Option<PathBuf>,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let started = Instant::now();
    let setting = match arguments.plain {
        true => Setting::SimulatedPlain,
        false => Setting::Simulated,
    };
    let seconds = || started.elapsed().as_secs_f64();
    let mut files = arguments.outputs.files();
    files.extend(arguments.plot.as_deref());
    let choices = arguments
        .method
        .rejecting(arguments.checks.reject_blunders)
        .choices();
    if let Some((plan, trial)) = arguments.areas.load(&arguments.source, &choices)? {
        check_files(&files, &arguments.source.files())?;
        if arguments.plot.is_some() {
            return Err(nothing_to_plot());
        }
        note(HOLDS_ALL);
        let (central, run) = (
            Areas::central(&trial),
            blindfix_sim::run_areas(&plan.terms, &trial)?,
        );
        let summary = Summary::of_areas_trial(&plan, &trial, run, setting, seconds())?;
        return arguments
            .outputs
            .deliver(with_central(summary, central), arguments.source.caption());
    }
    let (loaded, central) = arguments.checks.load(&arguments.source)?;
    check_files(&files, &arguments.source.files())?;
    let network = &loaded.network;
    let plan =
        (arguments.method.plan_trial(&loaded)).map_err(|error| point_to_adjust(error, network))?;
    let plotted = match (&arguments.plot, &plan) {
        (None, _) => None,
        (Some(path), TrialPlan::Mesh(plan)) if takes_steps(plan) => Some((path, plan)),
        (Some(_), _) => return Err(nothing_to_plot()),
    };
    note(HOLDS_ALL);

    let summary = match &plan {
        TrialPlan::Mesh(plan) => {
            announce(plan);
            let progress = Progress::new("step", plan.schedule().steps.into());
            let outcome = match arguments.plain {
                true => blindfix_sim::plain(network, plan, |steps| progress.reach(steps))?,
                false => blindfix_sim::encrypted(network, plan, |steps| progress.reach(steps))?,
            };
            Summary::new(outcome, setting, seconds())
        }
        TrialPlan::Hub(plan) => {
            announce_hub(plan);
            Summary::of_hub_trial(blindfix_sim::hub(network, plan)?, plan, setting, seconds())?
        }
    };
    arguments
        .outputs
        .deliver(with_central(summary, central), arguments.source.caption())?;
    plotted.map_or(Ok(()), |(path, plan)| {
        write_file(path, &trajectories(network, plan)?.svg())
    })
}

fn nothing_to_plot() -> Error {
    Error::Input(
        "--plot draws the steps of sealed or paper, and direct and hub take none; leave it out"
            .into(),
    )
}

fn takes_steps(plan: &Plan) -> bool {
    match plan.protocol() {
        Protocol::Sealed | Protocol::Paper => true,
        Protocol::Direct | Protocol::Hub => false,
    }
}

fn trajectories(network: &Network, plan: &Plan) -> Result<Trajectories, Error> {
    let (steps, deviations): (Vec<u32>, _) =
        blindfix_sim::deviations(network, plan)?.into_iter().unzip();
    let topology = plan.topology();
    Ok(Trajectories {
        title: format!(
            "The {} protocol on {} agents and {} edges",
            plan.protocol(),
            topology.agents(),
            topology.edges().len()
        ),
        leader: plan.tree().root(),
        deviations,
        resets: steps
            .windows(2)
            .filter(|pair| pair[0] == pair[1])
            .map(|pair| pair[0])
            .collect(),
        steps,
        tolerance: plan.tolerance(),
    })
}

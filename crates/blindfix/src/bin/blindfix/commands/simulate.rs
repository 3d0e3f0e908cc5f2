use std::path::PathBuf;
use std::time::Instant;

use blindfix::Error;
use blindfix_network::Network;
use blindfix_protocol::{Mode, Plan, Protocol};
use blindfix_report::{Setting, Trajectories};
use clap::Args;

use crate::arguments::{Method, RowChecks, Source, trial_summary};
use crate::output::{Outputs, announce, check_files, note, write_file};
use crate::progress::Progress;
use crate::slow_trial::point_to_adjust;

/// Run a trial in one process, on the same state machines as the daemons
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix simulate examples/swarm/edges.csv --reveal all
  blindfix simulate examples/clocks/edges.csv --plain --protocol paper --plot clocks.svg")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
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
    let (loaded, central) = arguments.checks.load(&arguments.source)?;
    let mut files = arguments.outputs.files();
    files.extend(arguments.plot.as_deref());
    check_files(&files, &arguments.source.files())?;
    let network = &loaded.network;
    let plan = (arguments.method.plan_trial(&loaded, Mode::Once))
        .map_err(|error| point_to_adjust(error, network))?;
    let takes_steps = match plan.protocol() {
        Protocol::Sealed | Protocol::Paper => true,
        Protocol::Direct => false,
    };
    if arguments.plot.is_some() && !takes_steps {
        return Err(Error::Input(
            "--plot draws the steps of sealed or paper, and direct takes none; leave it out".into(),
        ));
    }
    note("a trial: this one process holds every reading");
    announce(&plan);

    let progress = Progress::new("step", plan.schedule().steps.into());
    let (outcome, setting) = match arguments.plain {
        true => (
            blindfix_sim::plain(network, &plan, |steps| progress.reach(steps))?,
            Setting::SimulatedPlain,
        ),
        false => (
            blindfix_sim::encrypted(network, &plan, |steps| progress.reach(steps))?,
            Setting::Simulated,
        ),
    };
    drop(progress);
    arguments
        .outputs
        .deliver(&trial_summary(outcome, setting, started, central))?;
    arguments
        .plot
        .iter()
        .try_for_each(|path| write_file(path, &trajectories(network, &plan)?.svg()))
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

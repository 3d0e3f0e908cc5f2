use std::time::Instant;

use blindfix::Error;
use blindfix_network::Network;
use blindfix_report::Summary;
use clap::Args;

use crate::arguments::{RowChecks, Source};
use crate::output::{Outputs, check_files, note, warn};

/// Adjust and check a network in the clear
#[derive(Args)]
#[command(
    mut_arg("leader", |arg| arg.hide(true)),
    mut_arg("anchors", |arg| arg.help("Points with known values: agent,value (or agent,x,y[,z]), and a sigma if they are uncertain")),
    mut_arg("bound", |arg| arg.help("Refuse any reading or anchor value that is larger than this")),
    after_help = "\
Examples:
  blindfix adjust examples/levelling/edges.csv --anchors examples/levelling/anchors.csv
  blindfix adjust examples/swarm/edges.csv --datum scout,mule --json"
)]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The points whose mean is the origin on axes without an anchor [default: all]
    #[arg(long, value_name = "A,B,...")]
    datum: Vec<String>,
    #[command(flatten)]
    checks: RowChecks,
    #[command(flatten)]
    outputs: Outputs,
    // Like --leader, these change nothing here. They let a trial's command line serve as it is.
    #[arg(long, hide = true)]
    check: bool,
    #[arg(long, hide = true, value_parser = ["leader", "all"])]
    reveal: Option<String>,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let started = Instant::now();
    let mut network = arguments.source.load()?.network;
    check_files(&arguments.outputs.files(), &arguments.source.files())?;
    let datum = datum(&arguments.datum, &network)?;
    note("an adjustment in the clear: this command holds every reading, and nothing is private");

    let adjustment = network.adjust(&datum, arguments.checks.reject_blunders)?;
    arguments.checks.warn_of(&adjustment.fit);
    if !adjustment.fit.rejected.is_empty() {
        network = network.without_rejected(&adjustment.fit)?;
    }
    let (topology, seconds) = (network.topology().clone(), started.elapsed().as_secs_f64());
    drop(network);
    let summary = Summary::of_adjustment(topology, adjustment, datum, seconds);
    arguments
        .outputs
        .deliver(summary, arguments.source.caption())
}

fn datum(lists: &[String], network: &Network) -> Result<Vec<usize>, Error> {
    let topology = network.topology();
    let mut names = Vec::new();
    for list in lists {
        // A name may hold a comma.
        match topology.find(list) {
            Ok(_) => names.push(list.as_str()),
            Err(_) => names.extend(list.split(',')),
        }
    }
    let datum = network.find_datum(&names)?;
    if !datum.is_empty() && (0..topology.axes()).all(|axis| topology.axis_is_anchored(axis)) {
        warn(
            "--datum changes nothing, because the anchors give every axis; for a free network, leave out --anchors",
        );
        return Ok(Vec::new());
    }
    Ok(datum)
}

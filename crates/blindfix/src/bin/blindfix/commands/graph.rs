use std::path::PathBuf;

use blindfix::Error;
use blindfix_setup::{GraphFacts, LAUNCHER_FOLDER, make_graph};
use clap::Args;

use super::join::state_privacy;
use crate::arguments::{GraphTerms, Overwrite, Tables, report_remarks};
use crate::output::{check_not_input, say};

/// For the operator: write a graph file from public data alone
#[derive(Args)]
#[command(
    after_help = "With --force, the leader, axes, unit and terms of the graph that is replaced stay, unless others are given.\n\nExample:\n  blindfix graph topology.csv --agents agents.csv --bound 100 --out graph.toml"
)]
pub struct Arguments {
    /// The edges, without readings: from,to,sigma
    #[arg(value_name = "TOPOLOGY.csv")]
    topology: PathBuf,
    /// What each owner sent: agent,address,fingerprint and, if there are any, anchor (yes, no or its axes) and sigma
    #[arg(long, value_name = "AGENTS.csv")]
    agents: PathBuf,
    /// A public limit on the size of every reading and anchor value
    #[arg(long, value_name = "Y", allow_negative_numbers = true)]
    bound: f64,
    /// The agent that holds the key [default: the first name in the topology]
    #[arg(long, value_name = "NAME")]
    leader: Option<String>,
    /// How many numbers make a state: 1, 2 or 3 [default: as many as the covariances have, or 1]
    #[arg(long, value_name = "N")]
    axes: Option<usize>,
    /// The folder with the launcher's identity, which is made for a first graph [default: `launcher` beside the graph]
    #[arg(long, value_name = "DIR")]
    identity: Option<PathBuf>,
    /// The file to write
    #[arg(long, value_name = "FILE", default_value = "graph.toml")]
    out: PathBuf,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    terms: GraphTerms,
    #[command(flatten)]
    tables: Tables,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let Arguments {
        topology,
        agents,
        out,
        ..
    } = arguments;
    check_not_input(out, &[topology, agents])?;
    let beside = out.with_file_name(LAUNCHER_FOLDER);
    let facts = GraphFacts {
        topology,
        agents,
        leader: arguments.leader.clone(),
        bound: arguments.bound,
        axes: arguments.axes,
        options: arguments.tables.options()?,
        terms: arguments.terms.terms(),
        launcher: arguments.identity.as_deref().unwrap_or(&beside),
    };
    let (graph, remarks) = make_graph(facts, out, arguments.overwrite.existing())?;
    report_remarks(&remarks);
    state_privacy(&graph, false);
    say(format_args!(
        "Wrote {out:?}. It is public: send it to every owner, for `blindfix join`, which should print its fingerprint:\n  {}",
        graph.fingerprint()?
    ));
    Ok(())
}

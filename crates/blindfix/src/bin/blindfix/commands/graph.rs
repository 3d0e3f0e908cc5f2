use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_formats::{Address, Fingerprint, Seconds};
use blindfix_setup::{GraphFacts, HubFacts, LAUNCHER_FOLDER, make_graph, make_hub_graph};
use clap::Args;

use super::join::{refuse_given, state_privacy};
use crate::arguments::{GraphTerms, Overwrite, Tables, report_remarks};
use crate::output::{check_not_input, say};

/// Write a graph file from public data alone
#[derive(Args)]
#[command(after_help = "\
With --hub it writes a hub graph, whose agents open no port and may move. Otherwise it writes a mesh graph, from its edges.
With --force, the leader, axes, unit, terms and identifier of the graph that is replaced stay, unless others are given.

Examples:
  blindfix graph --hub hub.example:7400 --agents agents.csv --axes 2 --period 0.1
  blindfix graph topology.csv --agents agents.csv --bound 100 --out graph.toml")]
pub struct Arguments {
    /// For a mesh graph, the edges without their readings: from,to,sigma
    #[arg(value_name = "TOPOLOGY.csv", required_unless_present = "hub")]
    topology: Option<PathBuf>,
    /// What each owner sent: agent,fingerprint and, for a mesh graph, address and any anchor (yes, no or its axes) and sigma
    #[arg(long, value_name = "AGENTS.csv")]
    agents: PathBuf,
    /// A public limit on the size of every reading and anchor value [default for a hub graph: 2^50 tolerances]
    #[arg(
        long,
        value_name = "Y",
        allow_negative_numbers = true,
        required_unless_present = "hub"
    )]
    bound: Option<f64>,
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
    /// Write a hub graph, whose agents call the launcher at this address
    #[arg(long, value_name = "HOST:PORT", help_heading = "Hub graph")]
    hub: Option<Address>,
    /// The time between two epochs, for `track` [default: none, for `launch`]
    #[arg(
        long,
        value_name = "SECONDS",
        allow_negative_numbers = true,
        help_heading = "Hub graph"
    )]
    period: Option<Seconds>,
    /// How long after each instant the agents send their readings [default: the period]
    #[arg(
        long,
        value_name = "SECONDS",
        allow_negative_numbers = true,
        help_heading = "Hub graph"
    )]
    lag: Option<Seconds>,
    /// Make each agent an area with many points, of which this table lists the shared ones: point,agent
    #[arg(long, value_name = "SHARED.csv", help_heading = "Hub graph")]
    shared: Option<PathBuf>,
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
    let inputs: Vec<&Path> = topology
        .iter()
        .chain(&arguments.shared)
        .chain([agents])
        .map(PathBuf::as_path)
        .collect();
    check_not_input(out, &inputs)?;
    let beside = out.with_file_name(LAUNCHER_FOLDER);
    let launcher = arguments.identity.as_deref().unwrap_or(&beside);
    let (fingerprint, commands) = match (&arguments.hub, topology.as_deref().zip(arguments.bound)) {
        (Some(address), _) => (
            write_hub(arguments, address, launcher)?,
            "`blindfix join` or `blindfix accept`",
        ),
        (None, Some(mesh)) => (write_mesh(arguments, mesh, launcher)?, "`blindfix join`"),
        (None, None) => return Err(Error::Input("give --hub, or a topology and --bound".into())),
    };
    say(format_args!(
        "Wrote {out:?}. It is public: send it to every owner, for {commands}, which should print its fingerprint:\n  {fingerprint}"
    ));
    Ok(())
}

fn write_mesh(
    arguments: &Arguments,
    (topology, bound): (&Path, f64),
    launcher: &Path,
) -> Result<Fingerprint, Error> {
    let instead = "its launcher sets the pace, with `track --every`; for a hub graph, give --hub";
    refuse_given(
        "mesh",
        [
            (arguments.period.is_some(), "--period", instead),
            (arguments.lag.is_some(), "--lag", instead),
            (
                arguments.shared.is_some(),
                "--shared",
                "each of its agents is one point; for areas, give --hub",
            ),
        ],
    )?;
    let facts = GraphFacts {
        topology,
        agents: &arguments.agents,
        leader: arguments.leader.clone(),
        bound,
        axes: arguments.axes,
        options: arguments.tables.options()?,
        terms: arguments.terms.terms(),
        launcher,
    };
    let (graph, remarks) = make_graph(facts, &arguments.out, arguments.overwrite.existing())?;
    report_remarks(&remarks);
    state_privacy(&graph, false);
    Ok(graph.fingerprint()?)
}

fn write_hub(
    arguments: &Arguments,
    address: &Address,
    launcher: &Path,
) -> Result<Fingerprint, Error> {
    let (terms, options) = (arguments.terms.terms(), arguments.tables.options()?);
    refuse_given(
        "hub",
        [
            (
                arguments.topology.is_some(),
                "a topology",
                "it has no edges, since each epoch has those that were measured",
            ),
            (
                arguments.leader.is_some(),
                "--leader",
                "no agent holds a key for the others",
            ),
            (
                terms.collusion.is_some(),
                "--collusion",
                "its privacy holds against any number of parties",
            ),
            (
                terms.min_agents.is_some(),
                "--min-agents",
                "any agent or reading may be absent",
            ),
            (
                options.sigma_per_km.is_some(),
                "--sigma-per-km",
                "it holds no sigmas, since each owner sends its own",
            ),
        ],
    )?;
    let facts = HubFacts {
        address: address.clone(),
        agents: &arguments.agents,
        axes: arguments.axes,
        tolerance: terms.tolerance,
        bound: arguments.bound,
        period: arguments.period,
        lag: arguments.lag,
        shared: arguments.shared.as_deref(),
        options,
        launcher,
    };
    let (graph, remarks) = make_hub_graph(facts, &arguments.out, arguments.overwrite.existing())?;
    report_remarks(&remarks);
    Ok(graph.fingerprint()?)
}

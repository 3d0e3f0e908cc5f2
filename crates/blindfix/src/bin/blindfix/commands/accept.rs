use std::path::PathBuf;

use blindfix::Error;
use blindfix_daemon::await_reload;
use blindfix_formats::AnyGraph;
use blindfix_setup::Acceptance;
use clap::Args;

use super::check::config_in;
use crate::output::note;
use crate::shared::{block_on, print};

/// Show what a new hub graph changes, pin it, and reload the daemon
#[derive(Args)]
#[command(after_help = "\
Every setting in agent.toml stays, and a running daemon loses no epoch unless a term changes.

Example:
  blindfix accept graph.toml scout")]
pub struct Arguments {
    /// The operator's new graph
    #[arg(value_name = "graph.toml")]
    graph: PathBuf,
    /// The folder with agent.toml, or that file
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Also accept a change of a term, of the hub's fingerprint, or of a known agent's
    #[arg(long)]
    force: bool,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let AnyGraph::Hub(graph) = AnyGraph::read(&arguments.graph)? else {
        return Err(Error::Input(format!(
            "{:?} is a mesh graph, and `accept` is for hub graphs; use `blindfix join --force`, and reload the daemon",
            arguments.graph
        )));
    };
    let (config, fingerprint) = (config_in(&arguments.folder), graph.fingerprint()?);
    let acceptance = Acceptance::of(&graph, &config)?;
    let changes: Vec<&str> = acceptance
        .changes
        .iter()
        .map(|change| change.text.as_str())
        .collect();
    print(&match &changes[..] {
        [] => "The graph changes nothing.".to_owned(),
        changes => format!("In the new graph:\n  {}", changes.join("\n  ")),
    })?;
    acceptance.pin(arguments.force)?;
    print(&format!(
        "Pinned it. Check that the other owners see the same fingerprint for the graph:\n  {fingerprint}"
    ))?;
    match block_on(async { Ok(await_reload(&config, fingerprint).await) })? {
        Ok(()) => print("The daemon has reloaded it."),
        Err(why) => {
            note(why);
            Ok(())
        }
    }
}

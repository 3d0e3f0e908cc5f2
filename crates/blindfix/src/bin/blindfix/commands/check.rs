use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_daemon::{Inspection, InspectionItem, Severity};
use blindfix_formats::AnyGraph;
use clap::Args;
use serde_json::json;

use crate::shared::{block_on, print};

/// Check an agent's folder, and show how its last run went
#[derive(Args)]
#[command(after_help = "\
The exit code is 2 if the daemon would not start, or would refuse a run.

Examples:
  blindfix check scout
  blindfix check scout --graph graph.toml")]
pub struct Arguments {
    /// The folder with agent.toml, or that file
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Also compare it with the operator's graph
    #[arg(long, value_name = "graph.toml")]
    graph: Option<PathBuf>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let config = config_in(&arguments.folder);
    let graph = arguments.graph.as_deref().map(AnyGraph::read).transpose()?;
    let found = block_on(async { Ok(Inspection::of(&config, graph.as_ref()).await) })?;
    print(&match arguments.json {
        true => json!({ "format": 1, "findings": found.findings, "last_run": found.last_run })
            .to_string(),
        false => found.findings.iter().map(row).collect(),
    })?;
    match found.problems() {
        0 => Ok(()),
        count => Err(Error::Input(format!(
            "the agent is not ready; problems to mend: {count}"
        ))),
    }
}

/// An agent's configuration, given as its folder or as the file itself.
pub fn config_in(folder: &Path) -> PathBuf {
    match folder.is_file() {
        true => folder.to_owned(),
        false => folder.join("agent.toml"),
    }
}

fn row(finding: &InspectionItem) -> String {
    let verdict = match finding.verdict {
        Severity::Ok => "ok",
        Severity::Warning => "warning",
        Severity::Problem => "PROBLEM",
    };
    format!("{verdict:7}  {:13}  {}\n", finding.subject, finding.text)
}

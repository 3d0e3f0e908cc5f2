use std::path::PathBuf;

use blindfix::Error;
use blindfix_setup::Trial;
use clap::{Args, value_parser};

use crate::arguments::{GraphTerms, Overwrite, OwnersConsent, Source};
use crate::output::{note, say};

/// Write a trial deployment: a graph file, a folder for each agent, and a Compose file
#[derive(Args)]
#[command(after_help = "\
For real data use `identity`, `graph` and `join`, with which no one holds every reading.

Example:
  blindfix init examples/swarm/edges.csv --out trial")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The first agent's loopback port; the others follow [default: ports that are free now]
    #[arg(long, value_name = "PORT", value_parser = value_parser!(u16).range(1..))]
    first_port: Option<u16>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    consent: OwnersConsent,
    #[command(flatten)]
    terms: GraphTerms,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (loaded, out) = (arguments.source.load()?, &arguments.out);
    let trial = Trial::new(
        &loaded.network,
        loaded.leader,
        loaded.bound,
        arguments.terms.terms(),
    )?;
    trial.write(
        out,
        arguments.consent.consent(),
        arguments.first_port,
        arguments.overwrite.existing(),
    )?;

    note(
        "a trial: this folder holds every reading and key, and its daemons allow everything and tell the launcher their results",
    );
    if arguments.source.bound.is_none() {
        note(format_args!(
            "the public bound of {} shows the magnitude of the largest reading or anchor value; --bound sets another",
            loaded.bound
        ));
    }
    say(format_args!(
        "Wrote {} agents to {out:?}. In that folder, either\n  \
         start each agent with `blindfix-agent --config agents/NAME/agent.toml` and run `blindfix launch graph.toml`,\n  \
         or run `docker compose run --rm launcher`.",
        loaded.network.topology().agents()
    ));
    Ok(())
}

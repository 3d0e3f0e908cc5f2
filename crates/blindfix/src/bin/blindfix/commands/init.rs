use std::path::PathBuf;

use blindfix::Error;
use blindfix_protocol::{Choices, Protocol, Refusal};
use blindfix_setup::{HubTrial, Trial};
use clap::{Args, value_parser};

use crate::arguments::{GraphTerms, Loaded, Overwrite, OwnersConsent, Source, protocol};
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
    /// The first agent's loopback port, which the others follow; or the hub's [default: ports that are free now]
    #[arg(long, value_name = "PORT", value_parser = value_parser!(u16).range(1..))]
    first_port: Option<u16>,
    /// The protocol that it must allow; hub makes a hub graph [default: sealed and paper]
    #[arg(long, value_parser = protocol())]
    protocol: Option<Protocol>,
    #[command(flatten)]
    overwrite: Overwrite,
    #[command(flatten)]
    consent: OwnersConsent,
    #[command(flatten)]
    terms: GraphTerms,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (loaded, out) = (arguments.source.load()?, &arguments.out);
    match arguments.protocol {
        Some(Protocol::Hub) => write_for_hub(arguments, &loaded)?,
        _ => write_for_mesh(arguments, &loaded)?,
    }
    note(
        "a trial: this folder holds every reading and key, and its daemons allow everything and tell the launcher their results",
    );
    say(format_args!(
        "Wrote {} agents to {out:?}. In that folder, either\n  \
         start each agent with `blindfix-agent --config agents/NAME/agent.toml` and run `blindfix launch graph.toml`,\n  \
         or run `docker compose run --rm launcher`.",
        loaded.network.topology().agents()
    ));
    Ok(())
}

fn write_for_mesh(arguments: &Arguments, loaded: &Loaded) -> Result<(), Error> {
    let trial = Trial::new(
        &loaded.network,
        loaded.leader,
        loaded.bound,
        arguments.terms.terms(),
    )?;
    let mut consent = arguments.consent.consent();
    consent.direct |= arguments.protocol == Some(Protocol::Direct);
    trial.write(
        &arguments.out,
        consent,
        arguments.first_port,
        arguments.overwrite.existing(),
    )?;
    if loaded.given_bound.is_none() {
        note(format_args!(
            "the public bound of {} shows the magnitude of the largest reading or anchor value; --bound sets another",
            loaded.bound
        ));
    }
    Ok(())
}

fn write_for_hub(arguments: &Arguments, loaded: &Loaded) -> Result<(), Error> {
    let (terms, consent) = (arguments.terms.terms(), arguments.consent.consent());
    let no_epochs = "this graph has no period, so each run takes the readings that are there";
    let options = [
        (
            "--leader",
            arguments.source.leader.is_some(),
            "it has no leader",
        ),
        ("--allow-direct", consent.direct, "it allows only hub"),
        (
            "--allow-check",
            consent.check,
            "the hub always checks the readings",
        ),
        ("--max-age", consent.max_age.is_some(), no_epochs),
        ("--min-period", consent.min_period.is_some(), no_epochs),
    ];
    if let Some((option, _, why)) = options.into_iter().find(|(_, is_given, _)| *is_given) {
        let place = "on a hub graph";
        return Err(Refusal::NotForHub { option, place, why }.into());
    }
    let choices = Choices {
        tolerance: terms.tolerance,
        collusion: terms.collusion,
        min_agents: terms.min_agents,
        ..Choices::default()
    };
    let rows = loaded.network.problem()?;
    let plan = choices.plan_hub(&rows, loaded.leader, loaded.given_bound)?;
    let deal = plan.deal(rows)?;
    HubTrial::new(plan.names(), &plan.terms)?.write(
        &arguments.out,
        deal.batches(),
        consent.socket,
        arguments.first_port,
        arguments.overwrite.existing(),
    )?;
    if let Some(&[first, ..]) = deal.origin() {
        note(format_args!(
            "on each axis without an anchor, {:?} gives zero and is the origin, since a hub cannot find the mean",
            plan.names()[first]
        ));
    }
    Ok(())
}

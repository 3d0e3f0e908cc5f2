use std::path::PathBuf;

use blindfix::Error;
use blindfix_protocol::hub::HubTerms;
use blindfix_protocol::{Choices, Protocol, Refusal};
use blindfix_setup::{HubTrial, Trial, TrialInputs};
use clap::{Args, value_parser};

use crate::arguments::{Areas, GraphTerms, Loaded, Overwrite, OwnersConsent, Source, protocol};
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
    #[command(flatten)]
    areas: Areas,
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

impl Arguments {
    fn choices(&self) -> Choices {
        let terms = self.terms.terms();
        Choices {
            protocol: self.protocol,
            tolerance: terms.tolerance,
            collusion: terms.collusion,
            min_agents: terms.min_agents,
            ..Choices::default()
        }
    }
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let out = &arguments.out;
    let agents = if let Some((plan, areas)) = arguments
        .areas
        .load(&arguments.source, &arguments.choices())?
    {
        refuse_on_hub(arguments)?;
        if arguments.consent.consent().socket {
            let (option, place, why) = (
                "--socket",
                "for areas",
                "their readings come from their files alone",
            );
            return Err(Refusal::NotForHub { option, place, why }.into());
        }
        let (port, existing) = (arguments.first_port, arguments.overwrite.existing());
        HubTrial::of_areas(&areas, &in_unit(&plan.terms, arguments))?.write(
            out,
            TrialInputs::Areas(&areas),
            false,
            port,
            existing,
        )?;
        areas.areas.len()
    } else {
        let loaded = arguments.source.load()?;
        match arguments.protocol {
            Some(Protocol::Hub) => write_for_hub(arguments, &loaded)?,
            Some(Protocol::Sealed | Protocol::Paper | Protocol::Direct) | None => {
                write_for_mesh(arguments, &loaded)?
            }
        }
        loaded.network.topology().agents()
    };
    note(
        "a trial: this folder holds every reading and key, and its daemons allow everything and tell the launcher their results",
    );
    say(format_args!(
        "Wrote {agents} agents to {out:?}. In that folder, either\n  \
         start each agent with `blindfix-agent --config agents/NAME/agent.toml` and run `blindfix launch graph.toml`,\n  \
         or run `docker compose run --rm launcher`."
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

fn refuse_on_hub(arguments: &Arguments) -> Result<(), Error> {
    let consent = arguments.consent.consent();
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
    Ok(())
}

fn write_for_hub(arguments: &Arguments, loaded: &Loaded) -> Result<(), Error> {
    refuse_on_hub(arguments)?;
    let rows = loaded.network.problem()?;
    let plan = arguments
        .choices()
        .plan_hub(&rows, loaded.leader, loaded.given_bound)?;
    let deal = plan.deal(rows)?;
    HubTrial::new(plan.names(), &in_unit(&plan.terms, arguments))?.write(
        &arguments.out,
        TrialInputs::Points(deal.batches()),
        arguments.consent.consent().socket,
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

/// The files that are written name no unit, so the graph does.
fn in_unit(terms: &HubTerms, arguments: &Arguments) -> HubTerms {
    HubTerms {
        unit: arguments.source.caption().unit,
        ..terms.clone()
    }
}

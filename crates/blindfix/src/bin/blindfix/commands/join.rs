use std::path::PathBuf;

use blindfix::Error;
use blindfix_daemon::{Allow, InspectionItem, Severity};
use blindfix_formats::{AnyGraph, Graph, HubGraph};
use blindfix_protocol::{KeySize, Protocol, Reveal};
use blindfix_setup::{Enrolment, HubEnrolment, join, join_hub};
use blindfix_wire::Address;
use clap::Args;

use crate::arguments::{Overwrite, OwnersConsent, key_size, report_remarks};
use crate::output::{note, say, warn};

/// Write an agent's configuration, which pins what a graph file says
#[derive(Args)]
#[command(
    after_help = "With --force, the owner's own paths, monitors and addresses stay, and what is allowed follows the options given.\n\nExamples:\n  blindfix join graph.toml scout --sigma 0.05 --socket\n  blindfix join graph.toml scout --pin --allow-reveal-all"
)]
pub struct Arguments {
    /// The operator's graph
    #[arg(value_name = "graph.toml")]
    graph: PathBuf,
    /// The folder with the agent's identity, which also gets agent.toml
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Where to listen [default: every interface, on the port that the graph gives]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<Address>,
    /// Send the estimate to the launcher, and not only to result.json
    #[arg(long)]
    tell_launcher: bool,
    #[command(flatten)]
    consent: OwnersConsent,
    /// Allow the direct protocol and no other. It implies --allow-direct
    #[arg(long, conflicts_with_all = ["allow_paper", "allow_missing_agents"])]
    only_direct: bool,
    /// Allow runs in which each agent learns its own estimate
    #[arg(long)]
    allow_reveal_all: bool,
    /// Allow runs that do without agents that have failed
    #[arg(long)]
    allow_missing_agents: bool,
    /// Allow the paper's protocol, under which the leader can usually work out every estimate
    #[arg(long)]
    allow_paper: bool,
    /// The smallest key to encrypt under: 2048, 3072 or 4096 [default: 2048]
    #[arg(long, value_name = "BITS", value_parser = key_size)]
    min_key_bits: Option<KeySize>,
    #[command(flatten)]
    overwrite: Overwrite,
    /// Tell the hub this standard deviation for every reading
    #[arg(
        long,
        value_name = "S",
        allow_negative_numbers = true,
        help_heading = "Hub graph"
    )]
    sigma: Option<f64>,
    /// Tell it each reading's own accuracy instead, which gives away any range that it was computed from
    #[arg(long, conflicts_with = "sigma", help_heading = "Hub graph")]
    send_accuracy: bool,
    /// Agents whose readings of this one always count, and who can therefore always locate it
    #[arg(long, value_name = "A,B,...", help_heading = "Hub graph")]
    seen_by: Vec<String>,
}

pub fn main(arguments: Arguments) -> Result<(), Error> {
    match AnyGraph::read(&arguments.graph)? {
        AnyGraph::Mesh(graph) => on_mesh(arguments, &graph),
        AnyGraph::Hub(graph) => on_hub(&arguments, &graph),
    }
}

fn on_hub(arguments: &Arguments, graph: &HubGraph) -> Result<(), Error> {
    let consent = arguments.consent.consent();
    let only_hub = "it allows the protocol hub and no other";
    refuse_given(
        "hub",
        [
            (
                arguments.listen.is_some(),
                "--listen",
                "its daemons open no port",
            ),
            (consent.direct, "--allow-direct", only_hub),
            (arguments.only_direct, "--only-direct", only_hub),
            (arguments.allow_paper, "--allow-paper", only_hub),
            (
                arguments.min_key_bits.is_some(),
                "--min-key-bits",
                "it uses no Paillier key",
            ),
            (
                consent.check,
                "--allow-check",
                "the hub always checks the readings",
            ),
            (
                arguments.allow_reveal_all,
                "--allow-reveal-all",
                "each agent always learns its own estimate",
            ),
            (
                arguments.allow_missing_agents,
                "--allow-missing-agents",
                "an absence gives nothing away, so it needs no consent",
            ),
            (
                consent.max_age.is_some(),
                "--max-age",
                "each reading has a time, and serves the instants near it",
            ),
            (
                consent.min_period.is_some(),
                "--min-period",
                "any period is fixed in the graph",
            ),
        ],
    )?;
    if graph.has_areas() {
        let no_accuracy = "an area sends no reading, nor its accuracy";
        refuse_given(
            "hub",
            [
                (arguments.sigma.is_some(), "--sigma", no_accuracy),
                (arguments.send_accuracy, "--send-accuracy", no_accuracy),
                (
                    !arguments.seen_by.is_empty(),
                    "--seen-by",
                    "areas are joined by their shared points alone",
                ),
                (
                    consent.socket,
                    "--socket",
                    "an area's readings come from its two files alone",
                ),
            ],
        )?;
    } else if arguments.sigma.is_none() && !arguments.send_accuracy {
        return Err(Error::Input(
            "a hub graph needs a choice: --sigma S tells the hub that accuracy for every reading, and --send-accuracy tells it each reading's own, which gives away any range or bearing that it was computed from".into(),
        ));
    }
    // A name may hold a comma.
    let names = |list: &String| match graph.find(list) {
        Ok(_) => vec![list.clone()],
        Err(_) => list.split(',').map(str::to_owned).collect(),
    };
    let enrolment = HubEnrolment {
        sigma: arguments.sigma,
        seen_by: arguments.seen_by.iter().flat_map(names).collect(),
        socket: consent.socket,
        tell_launcher: arguments.tell_launcher,
    };
    let folder = &arguments.folder;
    let (config, remarks) = join_hub(graph, folder, &enrolment, arguments.overwrite.existing())?;

    report_remarks(&remarks);
    state(InspectionItem::on_hub_privacy(&config, graph));
    note("an identity serves one graph only; for another graph, make another");
    say(format_args!(
        "Wrote agent.toml in {folder:?} for agent {:?}, and pinned the graph.\n\
         Check that this is your name, and that every other owner and the operator see the same fingerprint for the graph:\n  {}  the graph",
        config.name,
        graph.fingerprint()?
    ));
    match &config.socket {
        Some(socket) => say(format_args!(
            "Then start blindfix-agent, and give it readings through {socket:?} in that folder."
        )),
        None if config.area => say(format_args!(
            "Then put its readings.csv and any anchor.csv into that folder, try them with `blindfix check`, and start blindfix-agent."
        )),
        None => say(format_args!(
            "Then put readings.csv, and anchor.csv if this agent is an anchor, into that folder, and start blindfix-agent."
        )),
    }
    Ok(())
}

fn on_mesh(arguments: Arguments, graph: &Graph) -> Result<(), Error> {
    let fixed = "every sigma is fixed in the graph";
    refuse_given(
        "mesh",
        [
            (arguments.sigma.is_some(), "--sigma", fixed),
            (arguments.send_accuracy, "--send-accuracy", fixed),
            (
                !arguments.seen_by.is_empty(),
                "--seen-by",
                "its edges say who may measure whom",
            ),
        ],
    )?;
    let mut allow = Allow {
        min_key_bits: arguments.min_key_bits.unwrap_or_default().bits(),
        reveal: Reveal::all_if(arguments.allow_reveal_all),
        missing_agents: arguments.allow_missing_agents,
        ..Allow::default()
    };
    allow
        .protocols
        .extend(arguments.allow_paper.then_some(Protocol::Paper));
    let mut consent = arguments.consent.consent();
    if arguments.only_direct {
        allow.protocols.clear();
        consent.direct = true;
    }
    let enrolment = Enrolment {
        listen: arguments.listen,
        allow,
        consent,
        tell_launcher: arguments.tell_launcher,
    };
    let folder = &arguments.folder;
    let (config, remarks) = join(graph, folder, enrolment, arguments.overwrite.existing())?;

    report_remarks(&remarks);
    if (consent.direct || consent.check) && !arguments.only_direct {
        note(
            "a launcher may still choose sealed, whose privacy rests on other assumptions (see SECURITY.md); --only-direct prevents that",
        );
    }
    state_privacy(graph, config.allow.missing_agents);
    say(format_args!(
        "Wrote agent.toml in {folder:?} for agent {:?}, with {:?} as the leader.",
        config.name, config.leader
    ));
    say(format_args!(
        "Check that this is your name, and that every other owner and the operator see the same fingerprint for the graph:\n  {}  the graph\n\
         Or check these one by one with their owners{}:\n  {}  the launcher",
        graph.fingerprint()?,
        if config.allow.protocols.contains(&Protocol::Direct) {
            ", though direct relies on the other agents' too"
        } else {
            ""
        },
        config.launcher
    ));
    config
        .neighbours
        .iter()
        .for_each(|pin| say(format_args!("  {}  {:?}", pin.fingerprint, pin.name)));
    let files: Vec<_> = config
        .readings
        .iter()
        .chain(&config.anchor)
        .map(|file| file.display().to_string())
        .collect();
    match &config.socket {
        Some(socket) => say(format_args!(
            "Then start blindfix-agent, and give it readings through {socket:?} in that folder."
        )),
        None => say(format_args!(
            "Then put {} into that folder, and start blindfix-agent.",
            files.join(" and ")
        )),
    }
    Ok(())
}

/// Prints the lines on privacy that `check` has.
pub fn state_privacy(graph: &Graph, allows_missing: bool) {
    state(InspectionItem::on_privacy(graph, allows_missing));
}

/// Refuses the first of these options that is given, each with the reason why this kind of graph has no use for it.
pub fn refuse_given<const N: usize>(
    kind: &str,
    options: [(bool, &str, &str); N],
) -> Result<(), Error> {
    match options.into_iter().find(|&(is_given, ..)| is_given) {
        Some((_, option, reason)) => Err(Error::Input(format!(
            "{option} means nothing on a {kind} graph: {reason}"
        ))),
        None => Ok(()),
    }
}

fn state(items: Vec<InspectionItem>) {
    for item in items {
        match item.verdict {
            Severity::Ok => note(item.text),
            Severity::Warning | Severity::Problem => warn(item.text),
        }
    }
}

use std::path::PathBuf;

use blindfix::Error;
use blindfix_daemon::{Allow, InspectionItem, Severity};
use blindfix_formats::Graph;
use blindfix_protocol::{KeySize, Protocol, Reveal};
use blindfix_setup::{Enrolment, join};
use blindfix_wire::Address;
use clap::Args;

use crate::arguments::{Overwrite, OwnersConsent, key_size, report_remarks};
use crate::output::{note, say, warn};

/// For an owner: write an agent's configuration, which pins what a graph file says
#[derive(Args)]
#[command(
    after_help = "With --force, the owner's own paths, monitors and addresses stay, and what is allowed follows the options given.\n\nExample:\n  blindfix join graph.toml scout --pin --allow-reveal-all"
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
    /// The smallest key to encrypt under: 2048, 3072 or 4096
    #[arg(long, value_name = "BITS", default_value = "2048", value_parser = key_size)]
    min_key_bits: KeySize,
    #[command(flatten)]
    overwrite: Overwrite,
}

pub fn main(arguments: Arguments) -> Result<(), Error> {
    let mut allow = Allow {
        min_key_bits: arguments.min_key_bits.bits(),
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
    let graph = Graph::read(&arguments.graph)?;
    let (config, remarks) = join(&graph, folder, enrolment, arguments.overwrite.existing())?;

    report_remarks(&remarks);
    if (consent.direct || consent.check) && !arguments.only_direct {
        note(
            "a launcher may still choose sealed, whose privacy rests on other assumptions (see SECURITY.md); --only-direct prevents that",
        );
    }
    state_privacy(&graph, config.allow.missing_agents);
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
    for item in InspectionItem::on_privacy(graph, allows_missing) {
        match item.verdict {
            Severity::Ok => note(item.text),
            Severity::Warning | Severity::Problem => warn(item.text),
        }
    }
}

//! `blindfix`: runs, simulates, plans and deploys.

mod arguments;
mod commands;
mod hangup;
mod help;
mod live;
mod local;
mod output;
mod printer;
mod progress;
#[path = "../shared/mod.rs"]
mod shared;
mod slow_trial;
mod standard_error;
mod tracking_output;

use std::process::ExitCode;

use clap::{ArgAction, CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use tracing::level_filters::LevelFilter;

use crate::commands::{
    accept, adjust, check, generate, graph, identity, init, join, launch, plan, report, run,
    simulate, status, study, track,
};

/// Least-squares estimates from noisy differences, without anyone collecting the readings.
#[derive(Parser)]
#[command(
    name = "blindfix",
    version,
    after_help = "\
Examples:
  blindfix generate ring --agents 6 --out ring.csv
  blindfix run ring.csv --reveal all

Exit codes: 0 done, 1 the run failed, 2 bad input or usage."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Log each phase; twice, each step. BLINDFIX_LOG overrides it
    #[arg(short, long, global = true, action = ArgAction::Count, help_heading = "Logging")]
    verbose: u8,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Arguments),
    Simulate(simulate::Arguments),
    Adjust(adjust::Arguments),
    Track(track::Arguments),
    Plan(plan::Arguments),
    Generate(generate::Arguments),
    Study(study::Arguments),
    Init(init::Arguments),
    Identity(identity::Arguments),
    Graph(graph::Arguments),
    Join(join::Arguments),
    Accept(accept::Arguments),
    Check(check::Arguments),
    Launch(launch::Arguments),
    Status(status::Arguments),
    Report(report::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(blindfix completions bash)")]
    Completions {
        /// The shell
        shell: Shell,
    },
}

fn main() -> ExitCode {
    let words = arguments::attach_values(Cli::command(), std::env::args_os());
    let matches = help::grouped(Cli::command()).get_matches_from(words);
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    let (own_level, daemons_level) = match cli.verbose {
        0 => (LevelFilter::WARN, LevelFilter::ERROR),
        1 => (LevelFilter::INFO, LevelFilter::WARN),
        _ => (LevelFilter::DEBUG, LevelFilter::DEBUG),
    };
    shared::start_logging(own_level, || standard_error::StandardError);
    shared::exit_code(match cli.command {
        Command::Run(arguments) => run::main(&arguments, daemons_level),
        Command::Simulate(arguments) => simulate::main(&arguments),
        Command::Adjust(arguments) => adjust::main(&arguments),
        Command::Track(arguments) => track::main(arguments, daemons_level),
        Command::Plan(arguments) => plan::main(&arguments),
        Command::Generate(arguments) => generate::main(&arguments),
        Command::Study(arguments) => study::main(&arguments),
        Command::Init(arguments) => init::main(&arguments),
        Command::Identity(arguments) => identity::main(&arguments),
        Command::Graph(arguments) => graph::main(&arguments),
        Command::Join(arguments) => join::main(arguments),
        Command::Accept(arguments) => accept::main(&arguments),
        Command::Check(arguments) => check::main(&arguments),
        Command::Launch(arguments) => launch::main(&arguments),
        Command::Status(arguments) => status::main(&arguments),
        Command::Report(arguments) => report::main(&arguments),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "blindfix", &mut script);
            shared::print(&String::from_utf8_lossy(&script))
        }
    })
}

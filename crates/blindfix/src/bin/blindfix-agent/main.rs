//! `blindfix-agent`: one agent's daemon.

#[path = "../shared/mod.rs"]
mod shared;

use std::io;
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::process::ExitCode;

use blindfix::Error;
use blindfix_daemon::{Daemon, PipedConfig};
use blindfix_wire::Address;
use clap::Parser;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::unix::pipe;
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;

use crate::shared::{block_on, exit_code, print, start_logging, stop_signal, system_error};

/// One agent's daemon. It serves run after run, until SIGTERM or Ctrl-C.
#[derive(Parser)]
#[command(
    name = "blindfix-agent",
    version,
    after_help = "\
Examples:
  blindfix-agent --config trial/agents/scout/agent.toml
  blindfix-agent --config agent.toml --listen '[::]:7400'
  blindfix-agent --config agent.toml --check

`blindfix init` and `blindfix join` write the configuration. SIGHUP reloads it between runs."
)]
struct Arguments {
    /// The agent's configuration
    #[arg(
        long,
        value_name = "agent.toml",
        required_unless_present = "supervised"
    )]
    config: Option<PathBuf>,
    /// Listen here, whatever the configuration says
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<Address>,
    /// On a hub graph: call the hub here, whatever the graph says
    #[arg(long, value_name = "HOST:PORT")]
    hub: Option<Address>,
    /// Start nothing: ask the running daemon for its health, and exit with 0 or 1
    #[arg(long)]
    check: bool,
    /// How much to log: off, error, warn, info or debug. BLINDFIX_LOG overrides it
    #[arg(long, value_name = "LEVEL", default_value = "info")]
    log: LevelFilter,
    /// For `blindfix run`: take everything from standard input, and end when that closes
    #[arg(long, hide = true, conflicts_with_all = ["config", "listen", "hub", "check"])]
    supervised: bool,
}

fn main() -> ExitCode {
    let arguments = Arguments::parse();
    start_logging(arguments.log, io::stderr);
    exit_code(block_on(async {
        let Some(config) = &arguments.config else {
            return supervised().await;
        };
        let stop = stop_signal(None)?;
        let hangup = signal(SignalKind::hangup()).map_err(system_error)?;
        let mut daemon = Daemon::open(config)?;
        if let Some(address) = arguments.listen {
            daemon = daemon.listening_on(address)?;
        }
        if let Some(address) = arguments.hub {
            daemon = daemon.calling_at(address)?;
        }
        match arguments.check {
            true => Ok(daemon.check_health().await?),
            false => {
                let listening = daemon.warn_if_unpinned().bind().await?;
                Ok(listening.serve_reloading(stop, Some(hangup)).await?)
            }
        }
    }))
}

async fn supervised() -> Result<(), Error> {
    let stdin = io::stdin()
        .as_fd()
        .try_clone_to_owned()
        .and_then(pipe::Receiver::from_owned_fd);
    let mut lines = BufReader::new(stdin.map_err(system_error)?).lines();
    let Some(config) = lines.next_line().await.map_err(system_error)? else {
        return Ok(());
    };
    let (daemon, epochs) = PipedConfig::unpack(&config)?;
    drop(config);
    let daemon = daemon.bind().await?;
    print(&daemon.address().to_string())?;
    let until_closed = async {
        while let Ok(Some(line)) = lines.next_line().await {
            epochs.push(line);
        }
    };
    Ok(daemon.serve(until_closed).await?)
}

//! What both executables need from the operating system.

use std::io::{self, Write};
use std::process::ExitCode;

use blindfix::Error;
use tokio::runtime::{Builder, Runtime};
use tokio::signal::unix::{SignalKind, signal};
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::{Targets, filter_fn};
use tracing_subscriber::prelude::*;

/// Logs to standard error at `level`, unless `BLINDFIX_LOG` or `RUST_LOG` says otherwise.
pub fn start_logging(level: LevelFilter) {
    let wanted = ["BLINDFIX_LOG", "RUST_LOG"]
        .iter()
        .find_map(|name| std::env::var(name).ok()?.parse::<Targets>().ok());
    // Libraries stay silent at every level: we cannot vouch for what their traces hold.
    let ours = filter_fn(|event| event.target().starts_with("blindfix"));
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(io::stderr)
        .with_target(false)
        .log_internal_errors(false);
    let wanted = wanted.unwrap_or_else(|| Targets::new().with_default(level));
    tracing_subscriber::registry()
        .with(wanted)
        .with(ours)
        .with(lines)
        .init();
}

/// Runs `work` on this thread. A stuck name lookup does not hold up the exit.
pub fn block_on<T>(work: impl Future<Output = Result<T, Error>>) -> Result<T, Error> {
    let runtime: Runtime = Builder::new_current_thread()
        .enable_all()
        .build()
        .map_err(system_error)?;
    let result = runtime.block_on(work);
    runtime.shutdown_background();
    result
}

/// Catches SIGINT and SIGTERM from now on, and completes at the first.
pub fn stop_signal() -> Result<impl Future<Output = ()>, Error> {
    let mut interrupt = signal(SignalKind::interrupt()).map_err(system_error)?;
    let mut terminate = signal(SignalKind::terminate()).map_err(system_error)?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Writes to standard output. A reader that has had enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<(), Error> {
    let mut out = io::stdout().lock();
    match writeln!(out, "{}", text.trim_end_matches('\n')).and_then(|()| out.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Error::Run(format!(
            "cannot write to standard output: {error}"
        ))),
        _ => Ok(()),
    }
}

/// 0 when done, 1 if the run failed, 2 for bad input.
pub fn exit_code(result: Result<(), Error>) -> ExitCode {
    let Err(error) = result else {
        return ExitCode::SUCCESS;
    };
    let _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(if matches!(error, Error::Input(_)) {
        2
    } else {
        1
    })
}

pub fn system_error(error: io::Error) -> Error {
    Error::Run(error.to_string())
}

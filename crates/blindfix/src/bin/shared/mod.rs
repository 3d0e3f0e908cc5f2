//! What both executables need from the operating system.

mod logging;
mod signals;

use std::io::{self, Write};
use std::process::ExitCode;

use blindfix::Error;
use tokio::runtime::{Builder, Runtime};

pub use logging::start_logging;
pub use signals::stop_signal;

/// An epoch is thousands of small allocations, and the system's allocator took a quarter of its time.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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

//! SIGINT and SIGTERM always end the process: in good order if they can.

use std::time::Duration;
use std::{io, process, thread};

use blindfix::Error;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

use super::system_error;

/// How long a process that was told to stop may take, for instance while its output is blocked.
const GRACE: Duration = Duration::from_secs(10);

/// Completes at the first SIGINT or SIGTERM from now on. Once it is dropped, either ends the
/// process at once, so call this only once.
pub fn stop_signal() -> Result<impl Future<Output = ()>, Error> {
    let (stop, stopped) = oneshot::channel();
    watch(stop).map_err(system_error)?;
    Ok(async { drop(stopped.await) })
}

/// On a thread of its own, since a caught signal stays caught, and the main thread may be blocked.
fn watch(stop: oneshot::Sender<()>) -> io::Result<()> {
    let runtime = Builder::new_current_thread().enable_io().build()?;
    let kinds = [SignalKind::interrupt(), SignalKind::terminate()];
    let (mut interrupt, mut terminate) = {
        let _in_runtime = runtime.enter();
        (signal(kinds[0])?, signal(kinds[1])?)
    };
    let watcher = thread::Builder::new().name("signals".into());
    watcher.spawn(move || {
        let kind = runtime.block_on(async {
            tokio::select! {
                _ = interrupt.recv() => kinds[0],
                _ = terminate.recv() => kinds[1],
            }
        });
        if stop.send(()).is_ok() {
            thread::sleep(GRACE);
        }
        process::exit(128 + kind.as_raw_value());
    })?;
    Ok(())
}

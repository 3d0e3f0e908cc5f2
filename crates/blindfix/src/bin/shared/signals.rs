//! SIGINT and SIGTERM always end the process: in good order if they can.

use std::future::poll_fn;
use std::task::Poll;
use std::time::Duration;
use std::{io, process, thread};

use blindfix::Error;
use tokio::runtime::Builder;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

use super::system_error;

/// How long a process that was told to stop may take, for instance while its output is blocked.
const GRACE: Duration = Duration::from_secs(10);

/// Completes at the first SIGINT, SIGTERM or `other` signal from now on. Once it is dropped, any
/// of them ends the process at once, so call this only once.
pub fn stop_signal(other: Option<SignalKind>) -> Result<impl Future<Output = ()>, Error> {
    let (stop, stopped) = oneshot::channel();
    watch(stop, other).map_err(system_error)?;
    Ok(async { drop(stopped.await) })
}

/// On a thread of its own, since a caught signal stays caught, and the main thread may be blocked.
fn watch(stop: oneshot::Sender<()>, other: Option<SignalKind>) -> io::Result<()> {
    let runtime = Builder::new_current_thread().enable_io().build()?;
    let kinds = [SignalKind::interrupt(), SignalKind::terminate()];
    let mut signals = Vec::new();
    for kind in kinds.into_iter().chain(other) {
        let _in_runtime = runtime.enter();
        signals.push((kind, signal(kind)?));
    }
    let watcher = thread::Builder::new().name("signals".into());
    watcher.spawn(move || {
        let kind = runtime.block_on(poll_fn(|context| {
            let first = signals
                .iter_mut()
                .find_map(|(kind, signal)| signal.poll_recv(context).is_ready().then_some(*kind));
            first.map_or(Poll::Pending, Poll::Ready)
        }));
        if stop.send(()).is_ok() {
            thread::sleep(GRACE);
        }
        process::exit(128 + kind.as_raw_value());
    })?;
    Ok(())
}

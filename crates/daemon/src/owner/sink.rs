//! An embedding program's function for estimates, on a thread of its own so that it cannot hang a run.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{io, thread};

use tokio::sync::broadcast::Sender;
use tokio::sync::broadcast::error::RecvError;

use super::result_file::Record;

/// How many estimates wait for the function before it loses the oldest.
const BACKLOG: usize = 64;
/// How long a single run waits for it. An epoch does not.
const LONGEST_WAIT: Duration = Duration::from_secs(10);

pub(crate) type Function = Box<dyn Fn(&Record) + Send + Sync>;

pub(crate) struct Sink(Sender<(Arc<Record>, mpsc::Sender<()>)>);

impl Sink {
    /// The thread ends with the sink.
    pub fn spawn(function: Function) -> io::Result<Self> {
        let sink = Self(Sender::new(BACKLOG));
        let mut queue = sink.0.subscribe();
        thread::Builder::new()
            .name("estimates".into())
            .spawn(move || {
                loop {
                    match queue.blocking_recv() {
                        Ok((record, done)) => {
                            if catch_unwind(AssertUnwindSafe(|| function(&record))).is_err() {
                                tracing::error!("the program's function for estimates panicked");
                            }
                            let _no_longer_awaited = done.send(());
                        }
                        Err(RecvError::Lagged(_)) => {}
                        Err(RecvError::Closed) => return,
                    }
                }
            })?;
        Ok(sink)
    }

    /// If it `may_wait`, a single run's estimate has been taken when this returns.
    pub fn hand(&self, record: Arc<Record>, may_wait: bool) {
        let ((done, is_done), waits) = (mpsc::channel(), may_wait && record.epoch.is_none());
        if self.0.send((record, done)).is_ok()
            && waits
            && is_done.recv_timeout(LONGEST_WAIT).is_err()
        {
            tracing::warn!(
                "the program's function for estimates is slow, so the run goes on without waiting"
            );
        }
    }
}

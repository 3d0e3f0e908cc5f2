//! Printing on a thread of its own, so that a slow reader holds up nothing else.

use std::io;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use tokio::sync::broadcast::error::RecvError;
use tokio::sync::{broadcast, watch};

/// A queue in front of that thread. When it is full, the oldest item is dropped.
pub struct Printer<T> {
    queue: broadcast::Sender<T>,
    capacity: usize,
    /// Changes whenever an item is taken off the queue.
    taken: watch::Receiver<()>,
    ended: mpsc::Receiver<io::Result<()>>,
}

impl<T: Clone + Send + 'static> Printer<T> {
    /// `print` is given each item, and how many were dropped just before it.
    pub fn start(
        capacity: usize,
        mut print: impl FnMut(T, u64) -> io::Result<()> + Send + 'static,
    ) -> io::Result<Self> {
        let (queue, mut items) = broadcast::channel(capacity);
        let ((took, taken), (end, ended)) = (watch::channel(()), mpsc::channel());
        let print_all = move || {
            let mut missed = 0;
            loop {
                match items.blocking_recv() {
                    Ok(item) => {
                        took.send_replace(());
                        print(item, std::mem::take(&mut missed))?;
                    }
                    Err(RecvError::Lagged(dropped)) => missed += dropped,
                    Err(RecvError::Closed) => return Ok(()),
                }
            }
        };
        thread::Builder::new()
            .name("printer".into())
            .spawn(move || {
                // Whatever `print` holds is dropped before anyone hears of the end.
                let result = { print_all }();
                drop(end.send(result));
            })?;
        Ok(Self {
            queue,
            capacity,
            taken,
            ended,
        })
    }

    /// Returns false once printing has failed, as it does when the reader has gone.
    pub fn push(&self, item: T) -> bool {
        self.queue.send(item).is_ok()
    }

    /// Waits until the next item would drop none, or printing has failed.
    pub async fn wait_for_room(&mut self) {
        let has_room = |_: &()| self.queue.len() < self.capacity;
        drop(self.taken.wait_for(has_room).await);
    }

    /// Waits for the rest to be printed, but no longer than `limit`. A reader that has had
    /// enough, such as `head`, is no error.
    pub fn finish(self, limit: Duration) -> io::Result<()> {
        drop(self.queue);
        match self.ended.recv_timeout(limit) {
            Ok(Err(cause)) if cause.kind() != io::ErrorKind::BrokenPipe => Err(cause),
            _ => Ok(()),
        }
    }
}

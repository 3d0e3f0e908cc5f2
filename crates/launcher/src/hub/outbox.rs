//! The messages that wait for one agent. Adding one never waits.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use blindfix_wire::hub::pb;
use futures_util::stream::{BoxStream, StreamExt};
use prost::Message;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::Status;

/// An agent for which this many bytes are waiting gets no more.
const MOST_UNSENT: usize = 4 << 20;
/// What a message takes beyond its bytes.
const OVERHEAD: usize = 512;

/// The hub's end. Dropping it ends the stream, after the messages that wait.
pub(super) struct Outbox {
    queue: mpsc::UnboundedSender<(Result<pb::FromHub, Status>, usize)>,
    unsent: Arc<AtomicUsize>,
    _is_open: oneshot::Sender<()>,
}

/// What gRPC sends to the agent.
pub(super) type Outgoing = BoxStream<'static, Result<pb::FromHub, Status>>;

impl Outbox {
    /// The receiver completes when the outbox has been dropped.
    pub fn new() -> (Self, Outgoing, oneshot::Receiver<()>) {
        let ((queue, waiting), (_is_open, closed)) =
            (mpsc::unbounded_channel(), oneshot::channel());
        let unsent = Arc::new(AtomicUsize::new(0));
        let outbox = Self {
            queue,
            unsent: Arc::clone(&unsent),
            _is_open,
        };
        let outgoing = UnboundedReceiverStream::new(waiting).map(move |(message, size)| {
            unsent.fetch_sub(size, Relaxed);
            message
        });
        (outbox, outgoing.boxed(), closed)
    }

    /// Returns whether there was room.
    #[must_use]
    pub fn push(&self, message: pb::FromHub) -> bool {
        let size = OVERHEAD + message.encoded_len();
        let has_room = self.unsent.fetch_add(size, Relaxed) < MOST_UNSENT;
        if has_room {
            // If the stream has ended, its reader says so.
            let _ = self.queue.send((Ok(message), size));
        }
        has_room
    }

    /// Ends the stream with a reason.
    pub fn refuse(self, why: &str) {
        let _ = self.queue.send((Err(Status::failed_precondition(why)), 0));
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;

    #[test]
    fn an_agent_that_does_not_read_runs_out_of_room_and_one_that_reads_does_not() {
        let (outbox, mut outgoing, _) = Outbox::new();
        for _ in 0..2 * MOST_UNSENT / OVERHEAD {
            assert!(outbox.push(pb::FromHub::default()));
            assert!(outgoing.next().now_or_never().is_some());
        }
        let taken = (0..).take_while(|_| outbox.push(pb::FromHub::default()));
        assert_eq!(taken.count(), MOST_UNSENT / OVERHEAD);
    }
}

//! The queues between an agent's script and whoever drives it.
//!
//! Each role is written as straight-line `async` code, which the compiler turns into a state
//! machine. There is no runtime: a script pauses only here, and [`crate::Agent`] resumes it.

use std::collections::VecDeque;
use std::future::poll_fn;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Poll;

use crate::agent::Snapshot;
use crate::brief::Brief;
use crate::message::Message;
use crate::schedule::{Phase, Sequence};

/// The messages from one neighbour that the script has not yet taken.
pub(crate) struct Inbox<V> {
    pub queue: VecDeque<Message<V>>,
    pub awaited: bool,
    /// The most that an honest neighbour has waiting.
    pub limit: usize,
}

pub(crate) struct Queues<V> {
    pub inboxes: Vec<Inbox<V>>,
    pub outbox: Vec<(usize, Message<V>)>,
    /// How many awaited inboxes must still fill before the script can go on.
    pub missing: usize,
    /// The phase under way; `None` between phases.
    pub phase: Option<Phase>,
    pub sequence: Sequence,
    pub steps: u32,
    pub settled: bool,
    /// `None` unless a simulator asked for it.
    pub trace: Option<Vec<Snapshot<V>>>,
}

/// Shared access to the queues. No arithmetic happens under the lock.
pub(crate) struct Port<V>(Arc<Mutex<Queues<V>>>);

impl<V> Clone for Port<V> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}

impl<V> Port<V> {
    pub fn new(brief: &Brief) -> Self {
        let inbox = |neighbour| Inbox {
            limit: brief.backlog(neighbour),
            queue: VecDeque::new(),
            awaited: false,
        };
        Self(Arc::new(Mutex::new(Queues {
            inboxes: (0..brief.neighbours.len()).map(inbox).collect(),
            outbox: Vec::new(),
            missing: 0,
            phase: None,
            sequence: Sequence::new(brief.schedule),
            steps: 0,
            settled: false,
            trace: None,
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Queues<V>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the phase under way, and waits for the next.
    pub async fn next_phase(&self) -> Phase {
        self.lock().phase = None;
        poll_fn(|_| self.lock().phase.map_or(Poll::Pending, Poll::Ready)).await
    }

    /// Lets what is in the outbox leave before a long computation.
    pub async fn flush(&self) {
        let mut paused = false;
        poll_fn(|_| {
            if std::mem::replace(&mut paused, true) {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
    }

    /// Waits until `needed` of these neighbours have a message waiting.
    pub async fn wait_for(&self, neighbours: &[usize], needed: usize) {
        poll_fn(|_| {
            let queues = &mut *self.lock();
            let empty = neighbours
                .iter()
                .filter(|&&at| queues.inboxes[at].queue.is_empty())
                .count();
            queues.missing = needed.saturating_sub(neighbours.len() - empty);
            for &at in neighbours {
                let inbox = &mut queues.inboxes[at];
                inbox.awaited = queues.missing > 0 && inbox.queue.is_empty();
            }
            if queues.missing == 0 {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
    }
}

//! A role's view of its neighbours and its launcher: every message is checked against what is due.

use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::task::Poll;

use super::handle::Handle;
use super::queues::{Shared, Snapshot};
use crate::fault::Fault;
use crate::message::{Body, Kind, Label, Message};
use crate::order::{Answer, Order};

pub(crate) struct Links<V>(Arc<Shared<V>>);

/// The kind of message that a role expects next, whose contents are a `T`. Made by [`due`].
pub(crate) struct Due<V, T> {
    pub kind: Kind,
    pub open: fn(Body<V>) -> Option<T>,
}

/// Expects the variant of [`Body`] with this name.
macro_rules! due {
    ($kind:ident) => {
        &$crate::exchange::Due {
            kind: $crate::message::Kind::$kind,
            open: |body| match body {
                $crate::message::Body::$kind(contents) => Some(contents),
                _ => None,
            },
        }
    };
}
pub(crate) use due;

/// A message of the kind and step that were due, whose contents are still unchecked.
pub(crate) struct Received<T> {
    pub from: usize,
    pub kind: Kind,
    pub contents: T,
}

impl<V> Links<V> {
    pub fn new(handle: &Handle<V>) -> Self {
        Self(Arc::clone(&handle.0))
    }

    /// Ends the order under way with `answer`, and waits for the next.
    pub async fn next_order(&self, answer: Answer) -> Order {
        self.0.lock().finish(answer);
        poll_fn(|_| {
            let queues = &mut *self.0.lock();
            let Some((number, order)) = queues.pending.take() else {
                return Poll::Pending;
            };
            queues.under_way = Some(number);
            Poll::Ready(order)
        })
        .await
    }

    /// Does `work`, unless the launcher's next order comes first.
    pub async fn unless_superseded<T>(&self, work: impl Future<Output = T>) -> Option<T> {
        let mut work = pin!(work);
        poll_fn(|context| match work.as_mut().poll(context) {
            Poll::Ready(result) => Poll::Ready(Some(result)),
            Poll::Pending => {
                let queues = &mut *self.0.lock();
                if queues.pending.is_none() || queues.missing == 0 {
                    return Poll::Pending;
                }
                queues.missing = 0;
                queues
                    .inboxes
                    .iter_mut()
                    .for_each(|inbox| inbox.awaited = false);
                Poll::Ready(None)
            }
        })
        .await
    }

    /// Stamps messages with this pass from now on, and drops what is left of earlier ones.
    pub fn begin_pass(&self, pass: u32) {
        let queues = &mut *self.0.lock();
        queues.steps = pass;
        queues
            .inboxes
            .iter_mut()
            .for_each(|inbox| inbox.drop_before(pass));
    }

    pub fn send_each(&self, bodies: impl IntoIterator<Item = (usize, Body<V>)>) {
        let queues = &mut *self.0.lock();
        let step = queues.steps;
        let stamped = |(to, body)| (to, Message { step, body });
        queues.outbox.extend(bodies.into_iter().map(stamped));
    }

    /// Lets what has been sent leave before a long computation.
    pub async fn flush(&self) {
        let mut paused = false;
        poll_fn(|_| match std::mem::replace(&mut paused, true) {
            true => Poll::Ready(()),
            false => Poll::Pending,
        })
        .await;
    }

    /// Waits until `needed` of these neighbours have a message waiting.
    pub async fn wait_for(&self, neighbours: &[usize], needed: usize) {
        poll_fn(|_| {
            let queues = &mut *self.0.lock();
            let has_sent = |&&at: &&usize| !queues.inboxes[at].queue.is_empty();
            queues.missing = needed.saturating_sub(neighbours.iter().filter(has_sent).count());
            for &at in neighbours {
                let inbox = &mut queues.inboxes[at];
                inbox.awaited = queues.missing > 0 && inbox.queue.is_empty();
            }
            match queues.missing {
                0 => Poll::Ready(()),
                _ => Poll::Pending,
            }
        })
        .await;
    }

    /// Waits for the next message from one neighbour.
    pub async fn receive<T>(&self, from: usize, due: &Due<V, T>) -> Result<Received<T>, Fault> {
        Ok(self.receive_each(&[from], due).await?.remove(0))
    }

    /// Waits for the next message from each of these neighbours.
    pub async fn receive_each<T>(
        &self,
        senders: &[usize],
        due: &Due<V, T>,
    ) -> Result<Vec<Received<T>>, Fault> {
        self.wait_for(senders, senders.len()).await;
        self.take_waiting(senders, due)
    }

    /// Takes the next message from each of these neighbours that has one waiting.
    pub fn take_waiting<T>(
        &self,
        senders: &[usize],
        due: &Due<V, T>,
    ) -> Result<Vec<Received<T>>, Fault> {
        let queues = &mut *self.0.lock();
        let (kind, step) = (due.kind, queues.steps);
        let mut received = Vec::with_capacity(senders.len());
        for &from in senders {
            let Some(message) = queues.inboxes[from].queue.pop_front() else {
                continue;
            };
            let got = message.label();
            let Some(contents) = (due.open)(message.body).filter(|_| got.step == step) else {
                return Err(Fault::Unexpected {
                    neighbour: self.0.links[from].neighbour.clone(),
                    expected: Label { kind, step },
                    got,
                });
            };
            received.push(Received {
                from,
                kind,
                contents,
            });
        }
        Ok(received)
    }

    pub fn malformed<T>(&self, message: &Received<T>, problem: &'static str) -> Fault {
        Fault::Malformed {
            neighbour: self.0.links[message.from].neighbour.clone(),
            kind: message.kind,
            problem,
        }
    }

    /// Steps taken so far, with which every message is stamped.
    pub fn steps(&self) -> u32 {
        self.0.lock().steps
    }

    pub fn count_step(&self) {
        self.0.lock().steps += 1;
    }

    pub fn report_rounds(&self, rounds: u32) {
        self.0.lock().rounds = rounds;
    }

    pub fn report_settled(&self, settled: bool) {
        self.0.lock().settled = settled;
    }

    /// Adds a snapshot at this step to the trace, if one is kept.
    pub fn record(&self, snapshot: impl FnOnce(u32) -> Snapshot<V>) {
        let queues = &mut *self.0.lock();
        if let Some(trace) = &mut queues.trace {
            trace.push(snapshot(queues.steps));
        }
    }
}

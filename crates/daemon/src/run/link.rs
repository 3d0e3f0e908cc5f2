//! One edge's bookkeeping: every message arrives once and in order, over any number of streams.
//!
//! A message is kept until the other end says that it has arrived. A new stream starts with both
//! ends saying how many they have received, and each goes on from there.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use blindfix_paillier::Ciphertext;
use blindfix_protocol::Message;
use blindfix_wire::pb::frame::Body;
use blindfix_wire::{REDIAL_BEATS, pb};
use prost::Message as _;
use tokio::sync::Notify;

use crate::lock;

/// Every frame confirms what has arrived. An end with nothing to send confirms after this many
/// messages, which is at most half of what any neighbour keeps.
const CONFIRM_EVERY: u64 = 4;

/// Counts the streams of one link. Only the latest may touch it.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct StreamId(u64);

/// Something that no honest neighbour does. The text follows its name.
#[derive(Debug, PartialEq)]
pub(crate) struct Violation(pub String);

pub(crate) struct ReliableLink {
    hello: pb::Hello,
    /// The most messages that an honest neighbour leaves unconfirmed.
    window: usize,
    state: Mutex<State>,
    replaced: Notify,
}

#[derive(Default)]
struct State {
    unconfirmed: VecDeque<Message<Ciphertext>>,
    confirmed: u64,
    received: u64,
    bytes: u64,
    /// Whether there has been a call. Until then, silence means only that its turn has not come.
    called: bool,
    silent_beats: u32,
    trouble: String,
    closed: bool,
    id: StreamId,
    stream: Stream,
}

#[derive(Default)]
struct Stream {
    greeted: bool,
    /// The number of the next message to send; unknown until the other end's greeting.
    next: Option<u64>,
    /// How many messages this stream has confirmed to the other end.
    confirmed_back: u64,
    beats_since_sent: u32,
    waker: Option<Waker>,
}

impl State {
    fn wake(&mut self) {
        if let Some(waker) = self.stream.waker.take() {
            waker.wake();
        }
    }

    fn owes_confirmation(&self) -> bool {
        self.received >= self.stream.confirmed_back + CONFIRM_EVERY
    }

    fn queued(&self) -> u64 {
        self.confirmed + self.unconfirmed.len() as u64
    }

    /// Forgets the first `received` messages, if no more than `sent` are claimed.
    fn confirm(&mut self, received: u64, sent: u64) -> Result<(), Violation> {
        if !(self.confirmed..=sent).contains(&received) {
            return Err(Violation(format!(
                "claims to have received {received} messages, which cannot be"
            )));
        }
        self.unconfirmed
            .drain(..(received - self.confirmed) as usize);
        self.confirmed = received;
        self.silent_beats = 0;
        Ok(())
    }
}

impl ReliableLink {
    pub fn new(hello: pb::Hello, window: usize) -> Self {
        Self {
            hello,
            window,
            state: Mutex::default(),
            replaced: Notify::new(),
        }
    }

    /// Queues a message for this stream or a later one. The caller must use the waker, if any.
    pub fn send(&self, message: Message<Ciphertext>) -> Result<Option<Waker>, Violation> {
        let mut state = lock(&self.state);
        if state.unconfirmed.len() >= self.window {
            return Err(Violation(
                "does not confirm the messages that it is sent".into(),
            ));
        }
        state.unconfirmed.push_back(message);
        Ok(state.stream.waker.take())
    }

    /// Ends the current stream, and names the next.
    pub fn replace_stream(&self) -> StreamId {
        self.replace(&mut lock(&self.state))
    }

    fn replace(&self, state: &mut State) -> StreamId {
        state.wake();
        state.stream = Stream::default();
        state.id.0 += 1;
        self.replaced.notify_waiters();
        state.id
    }

    /// Ends stream `id`, unless a later one has already taken its place.
    pub fn end_stream(&self, id: StreamId) {
        if let Some(mut state) = self.current(id) {
            self.replace(&mut state);
        }
    }

    /// Ends the current stream and every later one.
    pub fn close(&self) {
        let mut state = lock(&self.state);
        state.closed = true;
        self.replace(&mut state);
    }

    /// Completes when `id` is no longer the current stream.
    pub async fn outlives(&self, id: StreamId) {
        loop {
            let replaced = self.replaced.notified();
            if self.current(id).is_none() {
                return;
            }
            replaced.await;
        }
    }

    fn current(&self, id: StreamId) -> Option<std::sync::MutexGuard<'_, State>> {
        Some(lock(&self.state)).filter(|state| state.id == id && !state.closed)
    }

    /// Takes the other end's greeting, which says where to go on.
    pub fn resume(&self, id: StreamId, received: u64) -> Result<(), Violation> {
        let Some(mut state) = self.current(id) else {
            return Ok(());
        };
        let queued = state.queued();
        state.confirm(received, queued)?;
        (state.called, state.stream.next) = (true, Some(received));
        state.trouble.clear();
        state.wake();
        Ok(())
    }

    /// The next frame to send on stream `id`, or `None` once it has been replaced.
    pub fn poll_frame(&self, id: StreamId, context: &Context<'_>) -> Poll<Option<pb::Frame>> {
        let Some(mut state) = self.current(id) else {
            return Poll::Ready(None);
        };
        let state = &mut *state;
        let body = if !std::mem::replace(&mut state.stream.greeted, true) {
            Some(Body::Hello(self.hello.clone()))
        } else if let Some(next) = &mut state.stream.next
            && let Some(message) = state.unconfirmed.get((*next - state.confirmed) as usize)
        {
            let message = pb::Message::new(*next, message);
            *next += 1;
            state.bytes += message.encoded_len() as u64;
            Some(Body::Message(message))
        } else if state.stream.beats_since_sent > 1 || state.owes_confirmation() {
            None
        } else {
            state.stream.waker = Some(context.waker().clone());
            return Poll::Pending;
        };
        state.stream.confirmed_back = state.received;
        state.stream.beats_since_sent = u32::from(body.is_none());
        Poll::Ready(Some(pb::Frame {
            received: state.received,
            body,
        }))
    }

    /// Takes a frame that followed the greeting on stream `id`, and gives `deliver` its message.
    ///
    /// That happens under the lock, so that an old and a new stream cannot cross.
    pub fn accept<T>(
        &self,
        id: StreamId,
        frame: pb::Frame,
        deliver: impl FnOnce(Message<Ciphertext>) -> T,
    ) -> Result<Option<T>, Violation> {
        let Some(mut state) = self.current(id) else {
            return Ok(None);
        };
        let sent = state.stream.next.unwrap_or(state.confirmed);
        state.confirm(frame.received, sent)?;
        let message = match frame.body {
            None => return Ok(None),
            Some(Body::Hello(_)) => return Err(Violation("sent a second greeting".into())),
            Some(Body::Message(message)) => message,
        };
        let (got, due) = (message.sequence, state.received);
        if got != due {
            let what = if got < due {
                "a duplicate of message"
            } else {
                "message"
            };
            return Err(Violation(format!(
                "sent {what} {got} where message {due} was due"
            )));
        }
        let message = message
            .try_into()
            .map_err(|what| Violation(format!("sent {what}")))?;
        state.received += 1;
        if state.owes_confirmation() {
            state.wake();
        }
        Ok(Some(deliver(message)))
    }

    /// Notes that a beat has passed. An idle stream shows a sign of life, and the calling end
    /// gives up a silent one.
    pub fn beat(&self, is_caller: bool) {
        let mut state = lock(&self.state);
        state.silent_beats += u32::from(state.called);
        state.stream.beats_since_sent += 1;
        if is_caller && state.stream.next.is_some() && state.silent_beats > REDIAL_BEATS {
            state.trouble = "no answer".into();
            self.replace(&mut state);
        } else if state.stream.beats_since_sent > 1 {
            state.wake();
        }
    }

    /// Makes the next beat show a sign of life, even if a message has been sent since the last.
    pub fn note_delay(&self) {
        lock(&self.state).stream.beats_since_sent += 1;
    }

    /// Notes that this end has begun to call.
    pub fn note_call(&self) {
        lock(&self.state).called = true;
    }

    /// Remembers what went wrong, in case the link stays down.
    pub fn note_trouble(&self, trouble: String) {
        lock(&self.state).trouble = trouble;
    }

    /// For how many beats nothing has arrived, and why, if that is longer than is usual.
    pub fn silence(&self) -> Option<(u32, String)> {
        let state = lock(&self.state);
        (state.silent_beats >= REDIAL_BEATS).then(|| (state.silent_beats, state.trouble.clone()))
    }

    /// The messages queued so far, and the bytes that have been sent or are about to be.
    pub fn traffic(&self) -> (u64, u64) {
        let state = lock(&self.state);
        let numbered = (state.confirmed..).zip(&state.unconfirmed);
        let unsent = numbered.filter(|&(number, _)| Some(number) >= state.stream.next);
        let size = |(number, message)| pb::Message::new(number, message).encoded_len() as u64;
        (state.queued(), state.bytes + unsent.map(size).sum::<u64>())
    }
}

#[cfg(test)]
mod tests;

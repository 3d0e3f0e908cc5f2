//! What lies between a role and whoever drives it.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard, PoisonError};

use blindfix_paillier::Integer;

use crate::message::Message;
use crate::order::{Answer, Order};

/// Messages to send, each with the position of its receiver among the sender's neighbours.
pub type Outbox<V> = Vec<(usize, Message<V>)>;

/// An agent's state after a step or a reset, for a simulator that holds every party anyway.
pub struct Snapshot<V> {
    /// Steps taken so far.
    pub step: u32,
    /// The state on each axis, scaled. Under `sealed` the leader's carries a pad.
    pub state: Vec<V>,
    /// The factor by which it is scaled.
    pub scale: Integer,
    /// The pad on the leader's state, from those who track it; otherwise empty.
    pub leader_pad: Vec<Integer>,
}

/// What is fixed about the link to one neighbour.
pub(crate) struct LinkTerms {
    pub neighbour: String,
    /// The most messages that can be in flight from an honest neighbour, or to it.
    pub backlog: usize,
}

/// How a protocol's orders follow each other.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sequencing {
    /// Every order is finished, and every message taken.
    Lockstep,
    /// A new order ends the one under way, and a new pass voids the messages of earlier ones.
    Passes,
}

pub(super) struct Shared<V> {
    pub sequencing: Sequencing,
    pub links: Vec<LinkTerms>,
    queues: Mutex<Queues<V>>,
}

/// The messages from one neighbour that the role has not yet taken.
pub(super) struct Inbox<V> {
    pub queue: VecDeque<Message<V>>,
    pub awaited: bool,
}

impl<V> Inbox<V> {
    pub fn drop_before(&mut self, pass: u32) {
        self.queue.retain(|message| message.step >= pass);
    }
}

pub(super) struct Queues<V> {
    pub inboxes: Vec<Inbox<V>>,
    pub outbox: Outbox<V>,
    /// How many awaited inboxes must still fill before the role can go on.
    pub missing: usize,
    /// The order that the role has not yet taken, with its number.
    pub pending: Option<(u32, Order)>,
    /// The number of the order under way.
    pub under_way: Option<u32>,
    pub answers: VecDeque<(u32, Answer)>,
    /// What messages are stamped with: the steps taken, or the pass.
    pub steps: u32,
    pub rounds: u32,
    pub settled: bool,
    /// `None` unless a simulator asked for it.
    pub trace: Option<Vec<Snapshot<V>>>,
}

impl<V> Shared<V> {
    pub fn new(links: Vec<LinkTerms>, sequencing: Sequencing) -> Self {
        let inbox = |_| Inbox {
            queue: VecDeque::new(),
            awaited: false,
        };
        let queues = Queues {
            inboxes: links.iter().map(inbox).collect(),
            outbox: Vec::new(),
            missing: 0,
            pending: None,
            under_way: None,
            answers: VecDeque::new(),
            steps: 0,
            rounds: 0,
            settled: false,
            trace: None,
        };
        Self {
            sequencing,
            links,
            queues: Mutex::new(queues),
        }
    }

    /// No arithmetic happens under the lock.
    pub fn lock(&self) -> MutexGuard<'_, Queues<V>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<V> Queues<V> {
    /// Ends the order under way, if there is one.
    pub fn finish(&mut self, answer: Answer) {
        if let Some(number) = self.under_way.take() {
            self.answers.push_back((number, answer));
        }
    }
}

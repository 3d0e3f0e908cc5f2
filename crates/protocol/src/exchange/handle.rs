//! The driver's view of an agent, which stays usable while the agent computes on another thread.

use std::sync::Arc;

use super::queues::{LinkTerms, Outbox, Sequencing, Shared, Snapshot};
use crate::fault::Fault;
use crate::message::Message;
use crate::order::{Answer, Order};

/// Queues orders and messages for an [`crate::Agent`], and tells how far it has come.
#[derive(Clone)]
pub struct Handle<V>(pub(super) Arc<Shared<V>>);

impl<V> Handle<V> {
    pub(crate) fn new(links: Vec<LinkTerms>, sequencing: Sequencing) -> Self {
        Self(Arc::new(Shared::new(links, sequencing)))
    }

    /// How many neighbours the agent has.
    pub fn neighbours(&self) -> usize {
        self.0.links.len()
    }

    /// The name of the neighbour at this position.
    pub fn neighbour(&self, position: usize) -> &str {
        &self.0.links[position].neighbour
    }

    /// The most messages that can be in flight from that neighbour, or to it, if it is honest.
    pub fn backlog(&self, position: usize) -> usize {
        self.0.links[position].backlog
    }

    /// Whether an order may come before the last is done, and numbers may be skipped.
    pub fn takes_orders_any_time(&self) -> bool {
        match self.0.sequencing {
            Sequencing::Lockstep => false,
            Sequencing::Passes => true,
        }
    }

    /// Queues an order, whose answer will bear `number`. The agent checks that it is in turn.
    pub fn start(&self, number: u32, order: Order) {
        self.0.lock().pending = Some((number, order));
    }

    /// Queues messages, each with the position of its sender among the agent's neighbours.
    pub fn receive(
        &self,
        messages: impl IntoIterator<Item = (usize, Message<V>)>,
    ) -> Result<(), Fault> {
        let queues = &mut *self.0.lock();
        for (from, message) in messages {
            let (inbox, limit) = (&mut queues.inboxes[from], self.backlog(from));
            if self.takes_orders_any_time() {
                if message.step < queues.steps {
                    continue;
                }
                inbox.drop_before(message.step);
            }
            if inbox.queue.len() >= limit {
                let neighbour = self.neighbour(from).to_owned();
                return Err(Fault::RanAhead { neighbour, limit });
            }
            inbox.queue.push_back(message);
            if std::mem::take(&mut inbox.awaited) {
                queues.missing = queues.missing.saturating_sub(1);
            }
        }
        Ok(())
    }

    /// Whether the agent has something to compute.
    pub fn is_ready(&self) -> bool {
        let queues = self.0.lock();
        match queues.under_way {
            Some(_) if queues.missing == 0 => true,
            Some(_) => self.takes_orders_any_time() && queues.pending.is_some(),
            None => queues.pending.is_some(),
        }
    }

    /// Whether every order has been done.
    pub fn is_idle(&self) -> bool {
        let queues = self.0.lock();
        queues.under_way.is_none() && queues.pending.is_none()
    }

    /// The positions of the neighbours that the agent cannot go on without.
    pub fn waiting_for(&self) -> Vec<usize> {
        let queues = self.0.lock();
        let blocked = |&at: &usize| queues.missing > 0 && queues.inboxes[at].awaited;
        (0..queues.inboxes.len()).filter(blocked).collect()
    }

    /// Steps taken so far.
    pub fn steps(&self) -> u32 {
        match self.0.sequencing {
            Sequencing::Lockstep => self.0.lock().steps,
            Sequencing::Passes => 0,
        }
    }

    /// Rounds begun so far.
    pub fn rounds(&self) -> u32 {
        self.0.lock().rounds
    }

    /// Whether this is the leader and the last round met the stopping rule.
    pub fn is_settled(&self) -> bool {
        self.0.lock().settled
    }

    /// Takes the result of a role that has ended. No message may be left over.
    pub(crate) fn close(&self, result: Result<Answer, Fault>) -> Result<(), Fault> {
        let queues = &mut *self.0.lock();
        let number = queues.under_way.take();
        // Whether a message is left over must not tell what the role made of its own result.
        if let Err(fault) = &result
            && !fault.depends_on_the_estimate()
        {
            return Err(fault.clone());
        }
        for (position, inbox) in queues.inboxes.iter().enumerate() {
            if let Some(message) = inbox.queue.front() {
                return Err(Fault::Surplus {
                    neighbour: self.neighbour(position).to_owned(),
                    got: message.label(),
                });
            }
        }
        let answer = result?;
        queues.answers.extend(number.map(|number| (number, answer)));
        Ok(())
    }

    pub(crate) fn take_outbox(&self) -> Outbox<V> {
        std::mem::take(&mut self.0.lock().outbox)
    }

    pub(crate) fn take_answer(&self) -> Option<(u32, Answer)> {
        self.0.lock().answers.pop_front()
    }

    pub(crate) fn keep_trace(&self) {
        self.0.lock().trace = Some(Vec::new());
    }

    pub(crate) fn take_trace(&self) -> Vec<Snapshot<V>> {
        let trace = &mut self.0.lock().trace;
        trace.as_mut().map(std::mem::take).unwrap_or_default()
    }
}

//! An agent's input side, which stays usable while the agent computes on another thread.

use std::sync::Arc;

use crate::brief::{Brief, Terms};
use crate::fault::Fault;
use crate::message::Message;
use crate::port::Port;
use crate::schedule::Phase;

/// Queues commands and messages for an [`crate::Agent`], and tells how far it has come.
#[derive(Clone)]
pub struct Handle<V> {
    pub(crate) brief: Arc<Brief>,
    pub(crate) port: Port<V>,
}

impl<V> Handle<V> {
    /// The agent's share of the plan.
    pub fn brief(&self) -> &Brief {
        &self.brief
    }

    /// Begins `phase`, if the schedule has it next and the phase before is over.
    pub fn start(&self, phase: Phase) -> Result<(), Fault> {
        let may_stop =
            matches!(&self.brief.terms, Terms::Paper(terms) if terms.stop_below.is_some());
        let stopping = may_stop && phase == Phase::Open;
        let queues = &mut *self.port.lock();
        if queues.phase.is_some() || queues.sequence.upcoming(stopping) != Some(phase) {
            return Err(Fault::OutOfTurn(phase));
        }
        queues.phase = queues.sequence.advance(stopping);
        Ok(())
    }

    /// Queues messages, each with the position of its sender among the brief's neighbours.
    pub fn receive(
        &self,
        messages: impl IntoIterator<Item = (usize, Message<V>)>,
    ) -> Result<(), Fault> {
        let queues = &mut *self.port.lock();
        for (from, message) in messages {
            let inbox = &mut queues.inboxes[from];
            if inbox.queue.len() >= inbox.limit {
                let neighbour = self.brief.neighbours[from].name.clone();
                return Err(Fault::RanAhead {
                    neighbour,
                    limit: inbox.limit,
                });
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
        let queues = self.port.lock();
        queues.phase.is_some() && queues.missing == 0
    }

    /// Whether the phase that was last started is over.
    pub fn is_idle(&self) -> bool {
        self.port.lock().phase.is_none()
    }

    /// The positions of the neighbours that the agent cannot go on without.
    pub fn waiting_for(&self) -> Vec<usize> {
        let queues = self.port.lock();
        let blocked = |&at: &usize| queues.missing > 0 && queues.inboxes[at].awaited;
        (0..queues.inboxes.len()).filter(blocked).collect()
    }

    /// Steps taken so far.
    pub fn steps(&self) -> u32 {
        self.port.lock().steps
    }

    /// Rounds begun so far.
    pub fn rounds(&self) -> u32 {
        self.port.lock().sequence.rounds()
    }

    /// Whether this is the leader and the last round met the stopping rule.
    pub fn is_settled(&self) -> bool {
        self.port.lock().settled
    }
}

//! Sending and receiving for a script: every message is checked against what is due.

use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use crate::brief::Brief;
use crate::fault::Fault;
use crate::message::{Kind, Label, Message, Payload};
use crate::port::Port;

/// A script's view of its links.
pub(crate) struct Mail<V> {
    pub brief: Arc<Brief>,
    pub port: Port<V>,
}

/// A message of the kind and step that were due, whose contents are still unchecked.
pub(crate) struct Letter<V> {
    pub from: usize,
    pub kind: Kind,
    payload: Payload<V>,
}

impl<V> Mail<V> {
    pub fn send(&self, to: usize, kind: Kind, payload: Payload<V>) {
        self.send_each([(to, payload)], kind);
    }

    pub fn send_each(&self, letters: impl IntoIterator<Item = (usize, Payload<V>)>, kind: Kind) {
        let queues = &mut *self.port.lock();
        let label = Label {
            kind,
            step: queues.steps,
        };
        queues.outbox.extend(
            letters
                .into_iter()
                .map(|(to, payload)| (to, Message { label, payload })),
        );
    }

    pub fn send_to_children(&self, kind: Kind, payload: &Payload<V>)
    where
        V: Clone,
    {
        let children = self.brief.children().into_iter();
        self.send_each(children.map(|(child, _)| (child, payload.clone())), kind);
    }

    /// Waits for the next message from one neighbour.
    pub async fn receive(&self, from: usize, kind: Kind) -> Result<Letter<V>, Fault> {
        Ok(self.receive_each(&[from], kind).await?.remove(0))
    }

    /// Waits for the next message from each of these neighbours.
    pub async fn receive_each(
        &self,
        senders: &[usize],
        kind: Kind,
    ) -> Result<Vec<Letter<V>>, Fault> {
        self.port.wait_for(senders, senders.len()).await;
        self.take_waiting(senders, kind)
    }

    /// Takes the next message from each of these neighbours that has one waiting.
    pub fn take_waiting(&self, senders: &[usize], kind: Kind) -> Result<Vec<Letter<V>>, Fault> {
        let queues = &mut *self.port.lock();
        let expected = Label {
            kind,
            step: queues.steps,
        };
        let mut letters = Vec::with_capacity(senders.len());
        for &from in senders {
            let Some(Message { label, payload }) = queues.inboxes[from].queue.pop_front() else {
                continue;
            };
            if label != expected {
                let neighbour = self.brief.neighbours[from].name.clone();
                return Err(Fault::Unexpected {
                    neighbour,
                    expected,
                    got: label,
                });
            }
            letters.push(Letter {
                from,
                kind,
                payload,
            });
        }
        Ok(letters)
    }

    pub fn malformed(&self, from: usize, kind: Kind, problem: &'static str) -> Fault {
        Fault::Malformed {
            neighbour: self.brief.neighbours[from].name.clone(),
            kind,
            problem,
        }
    }

    pub fn reading(&self, letter: Letter<V>) -> Result<Option<Vector>, Fault> {
        match letter.payload {
            Payload::Reading(reading) => Ok(reading),
            _ => Err(self.malformed(letter.from, letter.kind, "holds no reading")),
        }
    }

    pub fn values(&self, letter: Letter<V>, count: usize) -> Result<Arc<[V]>, Fault> {
        match letter.payload {
            Payload::Values(values) if values.len() == count => Ok(values),
            _ => Err(self.malformed(
                letter.from,
                letter.kind,
                "holds the wrong number of ciphertexts",
            )),
        }
    }

    pub fn numbers(&self, letter: Letter<V>, count: usize) -> Result<Vec<Integer>, Fault> {
        let fits = |number: &Integer| number.bits() <= self.brief.key_size.bits();
        match letter.payload {
            Payload::Numbers(numbers) if numbers.len() == count && numbers.iter().all(fits) => {
                Ok(numbers)
            }
            _ => Err(self.malformed(
                letter.from,
                letter.kind,
                "holds numbers of the wrong count or size",
            )),
        }
    }

    pub fn bytes(&self, letter: Letter<V>) -> Result<Vec<u8>, Fault> {
        match letter.payload {
            Payload::Bytes(bytes) => Ok(bytes),
            _ => Err(self.malformed(letter.from, letter.kind, "holds no bytes")),
        }
    }
}

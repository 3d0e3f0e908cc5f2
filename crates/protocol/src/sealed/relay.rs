//! Requests to the leader and its answers, carried along the tree.
//!
//! Each follower that is not an anchor asks once. Answers return on each link in the order that
//! the requests went up, so no message has to say whose it is.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::arithmetic::Scheme;
use crate::fault::Fault;
use crate::mail::Letter;
use crate::message::{Kind, Payload};
use crate::session::Session;

/// The requests that are still to come from an agent's children.
pub(super) struct Requests {
    /// For each neighbour, how many it has yet to send.
    due: Vec<u32>,
    /// Ciphertexts in each.
    width: usize,
}

/// Padded values, and the position of the child that sent them.
pub(super) type Request<V> = (usize, Arc<[V]>);

impl Requests {
    pub fn new<S: Scheme>(session: &Session<S>, width: usize) -> Self {
        let mut due = vec![0; session.brief().neighbours.len()];
        for (child, unknowns) in session.brief().children() {
            due[child] = unknowns;
        }
        Self { due, width }
    }

    /// The children that have a request still to send.
    pub fn senders(&self) -> Vec<usize> {
        (0..self.due.len())
            .filter(|&child| self.due[child] > 0)
            .collect()
    }

    /// Takes the next request from each child that has one waiting.
    pub fn take<S: Scheme>(
        &mut self,
        session: &Session<S>,
    ) -> Result<Vec<Request<S::Value>>, Fault> {
        let letters = session.mail.take_waiting(&self.senders(), Kind::Padded)?;
        let checked = |letter: Letter<S::Value>| {
            self.due[letter.from] -= 1;
            Ok((letter.from, session.ciphertexts(letter, self.width)?))
        };
        letters.into_iter().map(checked).collect()
    }
}

/// Relays for this agent's subtree, and returns the answer to its own request if it has sent one.
pub(super) async fn relay<S: Scheme>(
    session: &Session<S>,
    parent: usize,
    width: usize,
    answer: Kind,
    has_asked: bool,
) -> Result<Option<Letter<S::Value>>, Fault> {
    let mail = &session.mail;
    let mut requests = Requests::new(session, width);
    // `None` stands for this agent itself.
    let mut askers: VecDeque<Option<usize>> = has_asked.then_some(None).into_iter().collect();
    let mut own_answer = None;
    loop {
        let mut senders = requests.senders();
        senders.extend((!askers.is_empty()).then_some(parent));
        if senders.is_empty() {
            mail.port.flush().await;
            return Ok(own_answer);
        }
        mail.port.wait_for(&senders, 1).await;

        if let Some(&asker) = askers.front()
            && let Some(letter) = mail.take_waiting(&[parent], answer)?.pop()
        {
            askers.pop_front();
            match (asker, answer) {
                (None, _) => own_answer = Some(letter),
                (Some(child), Kind::Opened) => {
                    mail.send(
                        child,
                        answer,
                        Payload::Numbers(mail.numbers(letter, width)?),
                    );
                }
                (Some(child), _) => {
                    mail.send(
                        child,
                        answer,
                        Payload::Values(session.ciphertexts(letter, width)?),
                    );
                }
            }
        }
        for (child, values) in requests.take(session)? {
            mail.send(parent, Kind::Padded, Payload::Values(values));
            askers.push_back(Some(child));
        }
    }
}

//! Requests to the leader and its answers, carried along the tree.
//!
//! Each follower that is not an anchor asks once. Answers return on each link in the order that
//! the requests went up, so no message has to say whose it is.

use std::collections::VecDeque;

use crate::exchange::{Due, Received, due};
use crate::fault::Fault;
use crate::iterative::{Ciphertexts, Context, Place, Scheme};
use crate::message::Body;

/// The requests that are still to come from an agent's children.
pub(super) struct Requests {
    /// For each neighbour, how many it has yet to send.
    due: Vec<u32>,
    /// Ciphertexts in each.
    width: usize,
}

impl Requests {
    pub fn new(place: &Place, width: usize) -> Self {
        let mut due = vec![0; place.neighbours.len()];
        for (child, unknowns) in place.children() {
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

    /// Takes the next request from each child that has one waiting, with that child's position.
    pub fn take<S: Scheme>(
        &mut self,
        context: &Context<S>,
    ) -> Result<Vec<(usize, Ciphertexts<S>)>, Fault> {
        let requests = context.take_waiting(&self.senders(), due!(Padded))?;
        let checked = |request: Received<Ciphertexts<S>>| {
            self.due[request.from] -= 1;
            Ok((request.from, context.ciphertexts(request, self.width)?))
        };
        requests.into_iter().map(checked).collect()
    }
}

/// Relays for this agent's subtree, and returns the answer to its own request unless it is an
/// anchor. Answers are `due` from the parent, pass `check`, and go on as `forward` makes them.
pub(super) async fn relay<S: Scheme, T>(
    context: &Context<S>,
    width: usize,
    due: &Due<S::Value, T>,
    check: impl Fn(&Context<S>, Received<T>, usize) -> Result<T, Fault>,
    forward: fn(T) -> Body<S::Value>,
) -> Result<Option<T>, Fault> {
    let parent = context.place().follower_parent()?;
    let mut requests = Requests::new(context.place(), width);
    // `None` stands for this agent itself.
    let mut askers: VecDeque<Option<usize>> = VecDeque::new();
    askers.extend(context.anchor().is_none().then_some(None));
    let mut own_answer = None;
    loop {
        let mut senders = requests.senders();
        senders.extend((!askers.is_empty()).then_some(parent));
        if senders.is_empty() {
            context.flush().await;
            return Ok(own_answer);
        }
        context.wait_for_any(&senders).await;

        if let Some(&asker) = askers.front()
            && let Some(answer) = context.take_waiting(&[parent], due)?.pop()
        {
            askers.pop_front();
            let answer = check(context, answer, width)?;
            match asker {
                None => own_answer = Some(answer),
                Some(child) => context.send(child, forward(answer)),
            }
        }
        for (child, values) in requests.take(context)? {
            context.send(parent, Body::Padded(values));
            askers.push_back(Some(child));
        }
    }
}

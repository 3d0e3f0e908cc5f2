//! All that a role of `sealed` or `paper` works with: its place, its links, the key and its data.

use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;
use rand_chacha::ChaCha20Rng;

use super::arithmetic::Scheme;
use super::place::Place;
use super::readings::AgreedReading;
use super::step::{Axis, Step};
use crate::exchange::{Due, Links, Received, Snapshot, due};
use crate::fault::Fault;
use crate::message::Body;
use crate::order::{Answer, Order};
use crate::schedule::{Phase, Sequence};

/// The ciphertexts of one message.
pub(crate) type Ciphertexts<S> = Arc<[<S as super::arithmetic::Linear>::Value]>;

/// One agent's run, from the moment that it has its readings and the public key.
pub(crate) struct Context<S: Scheme> {
    place: Place,
    links: Links<S::Value>,
    sequence: Sequence,
    scheme: S,
    encryptor: S::Encryptor,
    rng: ChaCha20Rng,
    readings: Vec<AgreedReading>,
    anchor: Option<Vector>,
    everyone: Vec<usize>,
}

/// Ends the phase under way and waits for the next, which must be the schedule's. A run that
/// `may_stop` can be opened after any round.
pub(super) async fn next_phase<V>(
    links: &Links<V>,
    sequence: &mut Sequence,
    may_stop: bool,
) -> Result<Phase, Fault> {
    let order = links.next_order(Answer::Done).await;
    let stopping = may_stop && matches!(order, Order::Phase(Phase::Open));
    match (&order, sequence.advance(stopping)) {
        (&Order::Phase(phase), Some(due)) if phase == due => {
            links.report_rounds(sequence.rounds());
            Ok(phase)
        }
        _ => Err(Fault::OutOfTurn(order.to_string())),
    }
}

/// What the agent knows.
impl<S: Scheme> Context<S> {
    pub(super) fn new(
        place: Place,
        links: Links<S::Value>,
        sequence: Sequence,
        (scheme, encryptor): (S, S::Encryptor),
        rng: ChaCha20Rng,
        readings: Vec<AgreedReading>,
        anchor: Option<Vector>,
    ) -> Self {
        Self {
            everyone: (0..place.neighbours.len()).collect(),
            place,
            links,
            sequence,
            scheme,
            encryptor,
            rng,
            readings,
            anchor,
        }
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn scheme(&self) -> &S {
        &self.scheme
    }

    pub fn rng(&mut self) -> &mut ChaCha20Rng {
        &mut self.rng
    }

    /// For each neighbour, this agent's state less that neighbour's (y).
    pub fn readings(&self) -> &[AgreedReading] {
        &self.readings
    }

    pub fn anchor(&self) -> Option<Vector> {
        self.anchor
    }

    pub fn steps(&self) -> u32 {
        self.links.steps()
    }

    /// The length of the round that begins now.
    pub fn round_length(&self) -> u32 {
        self.sequence.steps() - self.steps()
    }
}

/// Talking to the launcher and the neighbours.
impl<S: Scheme> Context<S> {
    /// Ends the phase under way and waits for the next.
    pub async fn next_phase(&mut self, may_stop: bool) -> Result<Phase, Fault> {
        next_phase(&self.links, &mut self.sequence, may_stop).await
    }

    pub fn report_settled(&self, settled: bool) {
        self.links.report_settled(settled);
    }

    pub fn send(&self, to: usize, body: Body<S::Value>) {
        self.links.send_each([(to, body)]);
    }

    pub fn broadcast(&self, values: Ciphertexts<S>) {
        let children = self.place.children().into_iter();
        let message = |(child, _)| (child, Body::Broadcast(Arc::clone(&values)));
        self.links.send_each(children.map(message));
    }

    /// Lets what has been sent leave before a long computation.
    pub async fn flush(&self) {
        self.links.flush().await;
    }

    /// Waits until one of these neighbours has a message waiting.
    pub async fn wait_for_any(&self, senders: &[usize]) {
        self.links.wait_for(senders, 1).await;
    }

    pub async fn receive<T>(
        &self,
        from: usize,
        due: &Due<S::Value, T>,
    ) -> Result<Received<T>, Fault> {
        self.links.receive(from, due).await
    }

    pub async fn receive_each<T>(
        &self,
        senders: &[usize],
        due: &Due<S::Value, T>,
    ) -> Result<Vec<Received<T>>, Fault> {
        self.links.receive_each(senders, due).await
    }

    pub fn take_waiting<T>(
        &self,
        senders: &[usize],
        due: &Due<S::Value, T>,
    ) -> Result<Vec<Received<T>>, Fault> {
        self.links.take_waiting(senders, due)
    }

    pub fn malformed<T>(&self, message: &Received<T>, problem: &'static str) -> Fault {
        self.links.malformed(message, problem)
    }

    /// The `count` ciphertexts in a message, fully checked.
    pub fn ciphertexts(
        &self,
        message: Received<Ciphertexts<S>>,
        count: usize,
    ) -> Result<Ciphertexts<S>, Fault> {
        self.require_in_range(&message, count)?;
        self.require_invertible(&message)?;
        Ok(message.contents)
    }

    /// The `count` numbers in a message, none longer than the key.
    pub fn numbers(
        &self,
        message: Received<Vec<Integer>>,
        count: usize,
    ) -> Result<Vec<Integer>, Fault> {
        let fits = |number: &Integer| number.bits() <= self.place.key_size.bits();
        match message.contents.len() == count && message.contents.iter().all(fits) {
            true => Ok(message.contents),
            false => Err(self.malformed(&message, "holds numbers of the wrong count or size")),
        }
    }

    fn require_in_range(
        &self,
        message: &Received<Ciphertexts<S>>,
        count: usize,
    ) -> Result<(), Fault> {
        let values = &message.contents;
        if values.len() != count {
            Err(self.malformed(message, "holds the wrong number of ciphertexts"))
        } else if !values.iter().all(|value| self.scheme.in_range(value)) {
            Err(self.malformed(message, "holds a ciphertext out of range"))
        } else {
            Ok(())
        }
    }

    fn require_invertible(&self, message: &Received<Ciphertexts<S>>) -> Result<(), Fault> {
        match message
            .contents
            .iter()
            .all(|value| self.scheme.is_invertible(value))
        {
            true => Ok(()),
            false => Err(self.malformed(message, "holds a ciphertext that is not invertible")),
        }
    }

    /// Adds the children's subtree sums to `sums`.
    pub async fn add_children(&self, sums: &mut [S::Value]) -> Result<(), Fault> {
        let children: Vec<usize> = self
            .place
            .children()
            .into_iter()
            .map(|(at, _)| at)
            .collect();
        for message in self.receive_each(&children, due!(Sum)).await? {
            self.add_to(sums, &self.ciphertexts(message, sums.len())?);
        }
        Ok(())
    }

    /// Waits for the parent's broadcast.
    pub async fn receive_broadcast(&self, parent: usize) -> Result<Vec<S::Value>, Fault> {
        let message = self.receive(parent, due!(Broadcast)).await?;
        Ok(self.ciphertexts(message, self.place.axes)?.to_vec())
    }

    /// Sends this agent's state to every neighbour, except for one who is sent something else,
    /// and returns theirs.
    pub async fn swap_states(
        &self,
        axes: &[Axis<S::Value>],
        exception: Option<(usize, Ciphertexts<S>)>,
    ) -> Result<Vec<Received<Ciphertexts<S>>>, Fault> {
        let state: Ciphertexts<S> = axes.iter().map(|axis| axis.state.clone()).collect();
        let message = |&to: &usize| match &exception {
            Some((excepted, other)) if *excepted == to => (to, Body::State(Arc::clone(other))),
            _ => (to, Body::State(Arc::clone(&state))),
        };
        self.links.send_each(self.everyone.iter().map(message));
        // Without this pause an agent that is behind would hold its state back for a whole step.
        self.flush().await;
        let states = self.receive_each(&self.everyone, due!(State)).await?;
        for state in &states {
            self.require_in_range(state, axes.len())?;
        }
        Ok(states)
    }
}

/// Arithmetic.
impl<S: Scheme> Context<S> {
    /// Fresh, randomised encryptions: the only way in for a private number.
    pub fn encrypt_all(&mut self, values: &[Integer]) -> Vec<S::Value> {
        S::encrypt_all(&self.encryptor, values, &mut self.rng)
    }

    /// Multiplies each value by a public factor.
    pub fn scaled(&self, values: &[S::Value], factor: Integer) -> Result<Vec<S::Value>, Fault> {
        let recipe = self.scheme.recipe(&[factor]);
        let scale = |value| {
            self.scheme
                .combine(&recipe, &[value])
                .map_err(|_| Fault::BadKey)
        };
        values.iter().map(scale).collect()
    }

    /// Adds `terms` to `sums`, axis by axis.
    pub fn add_to(&self, sums: &mut [S::Value], terms: &[S::Value]) {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = self.scheme.add(sum, term);
        }
    }

    /// Takes one step on every axis, given each neighbour's state.
    pub fn step(
        &self,
        step: &Step<S>,
        axes: &mut [Axis<S::Value>],
        states: &[Received<Ciphertexts<S>>],
    ) -> Result<(), Fault> {
        let check = |&from: &usize| self.require_invertible(&states[from]);
        step.ignored.iter().try_for_each(check)?;
        for (index, axis) in axes.iter_mut().enumerate() {
            let theirs = states.iter().map(|state| &state.contents[index]);
            let applied = step.apply(&self.scheme, axis, theirs);
            // A product is invertible only if every factor is, so one test covers all neighbours.
            if applied.is_err() || !self.scheme.is_invertible(&axis.velocity) {
                self.everyone.iter().try_for_each(check)?;
                return Err(Fault::BadKey);
            }
        }
        self.links.count_step();
        Ok(())
    }

    /// Adds a snapshot to the trace, if one is kept. `rest` gives its scale and the leader's pad.
    pub fn record(&self, axes: &[Axis<S::Value>], rest: impl FnOnce() -> (Integer, Vec<Integer>)) {
        self.links.record(|step| {
            let (scale, leader_pad) = rest();
            Snapshot {
                step,
                state: axes.iter().map(|axis| axis.state.clone()).collect(),
                scale,
                leader_pad,
            }
        });
    }
}

//! What both protocols do alike: agree on readings, share the key, step, and sum up the tree.

use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;
use rand_chacha::ChaCha20Rng;

use crate::agent::Snapshot;
use crate::arithmetic::Scheme;
use crate::brief::Brief;
use crate::fault::Fault;
use crate::mail::{Letter, Mail};
use crate::message::{Kind, Payload};
use crate::readings::{OwnData, agree};
use crate::schedule::Phase;
use crate::step::{Axis, Step};

const OUT_OF_RANGE: &str = "holds a ciphertext out of range";
const NOT_INVERTIBLE: &str = "holds a ciphertext that is not invertible";

/// Makes the leader's secret key, or fetches it.
pub type KeySource<S> = Box<dyn FnOnce() -> Arc<<S as Scheme>::Secret> + Send>;

/// One agent's run, from the moment that it has its readings and the public key.
pub(crate) struct Session<S: Scheme> {
    pub mail: Mail<S::Value>,
    pub scheme: S,
    pub rng: ChaCha20Rng,
    /// For each neighbour, this agent's state less that neighbour's (y).
    pub readings: Vec<Vector>,
    pub anchor: Option<Vector>,
    everyone: Vec<usize>,
}

impl<S: Scheme> Session<S> {
    pub async fn open(
        mail: Mail<S::Value>,
        own: OwnData,
        key: Option<KeySource<S>>,
        rng: ChaCha20Rng,
    ) -> Result<(Self, Option<Arc<S::Secret>>), Fault> {
        let brief = &mail.brief;
        let everyone: Vec<usize> = (0..brief.neighbours.len()).collect();

        mail.send_each(
            own.readings
                .iter()
                .copied()
                .map(Payload::Reading)
                .enumerate(),
            Kind::Reading,
        );
        mail.port.flush().await;
        // Making a key takes a while, which the links use to come up.
        let secret = key.map(|make| make());
        let mut readings = Vec::with_capacity(everyone.len());
        for letter in mail.receive_each(&everyone, Kind::Reading).await? {
            let from = letter.from;
            let theirs = mail.reading(letter)?;
            readings.push(agree(
                brief,
                &brief.neighbours[from],
                own.readings[from],
                theirs,
            )?);
        }

        let scheme = match &secret {
            Some(secret) => S::of_secret(secret),
            None => receive_key(&mail).await?,
        };
        mail.send_to_children(
            Kind::PublicKey,
            &Payload::Numbers(vec![scheme.modulus().clone()]),
        );
        mail.port.flush().await;
        Ok((
            Self {
                mail,
                scheme,
                rng,
                readings,
                anchor: own.anchor,
                everyone,
            },
            secret,
        ))
    }

    pub fn brief(&self) -> &Brief {
        &self.mail.brief
    }

    pub fn steps(&self) -> u32 {
        self.mail.port.lock().steps
    }

    /// The length of the round that begins now.
    pub fn round_length(&self) -> u32 {
        let schedule = self.brief().schedule;
        schedule.round_length.min(schedule.steps - self.steps())
    }

    pub async fn next_phase(&self) -> Phase {
        self.mail.port.next_phase().await
    }

    pub fn encrypt(&mut self, value: &Integer) -> S::Value {
        self.scheme.encrypt(value, &mut self.rng)
    }

    /// Multiplies each value by a public factor.
    pub fn scaled<'a>(
        &self,
        values: impl IntoIterator<Item = &'a S::Value>,
        factor: Integer,
    ) -> Result<Vec<S::Value>, Fault> {
        let recipe = self.scheme.recipe(&[factor]);
        let scale = |value| {
            self.scheme
                .combine(&recipe, &[value])
                .map_err(|_| Fault::BadKey)
        };
        values.into_iter().map(scale).collect()
    }

    /// Adds `terms` to `sums`, axis by axis.
    pub fn add_to(&self, sums: &mut [S::Value], terms: &[S::Value]) {
        for (sum, term) in sums.iter_mut().zip(terms) {
            *sum = self.scheme.add(sum, term);
        }
    }

    /// The ciphertexts in a message, fully checked.
    pub fn ciphertexts(
        &self,
        letter: Letter<S::Value>,
        count: usize,
    ) -> Result<Arc<[S::Value]>, Fault> {
        let (from, kind) = (letter.from, letter.kind);
        let values = self.in_range(letter, count)?;
        self.require_invertible(from, kind, &values)?;
        Ok(values)
    }

    fn in_range(&self, letter: Letter<S::Value>, count: usize) -> Result<Arc<[S::Value]>, Fault> {
        let (from, kind) = (letter.from, letter.kind);
        let values = self.mail.values(letter, count)?;
        if values.iter().all(|value| self.scheme.in_range(value)) {
            Ok(values)
        } else {
            Err(self.mail.malformed(from, kind, OUT_OF_RANGE))
        }
    }

    fn require_invertible(
        &self,
        from: usize,
        kind: Kind,
        values: &[S::Value],
    ) -> Result<(), Fault> {
        if values.iter().all(|value| self.scheme.is_invertible(value)) {
            Ok(())
        } else {
            Err(self.mail.malformed(from, kind, NOT_INVERTIBLE))
        }
    }

    /// Adds the children's subtree sums to `sums`.
    pub async fn add_children(&self, sums: &mut [S::Value]) -> Result<(), Fault> {
        let children: Vec<usize> = self
            .brief()
            .children()
            .into_iter()
            .map(|(at, _)| at)
            .collect();
        for letter in self.mail.receive_each(&children, Kind::Sum).await? {
            self.add_to(sums, &self.ciphertexts(letter, sums.len())?);
        }
        Ok(())
    }

    /// Waits for the parent's broadcast.
    pub async fn receive_broadcast(&self, parent: usize) -> Result<Vec<S::Value>, Fault> {
        let letter = self.mail.receive(parent, Kind::Broadcast).await?;
        Ok(self.ciphertexts(letter, self.brief().axes)?.to_vec())
    }

    /// Sends this agent's state to every neighbour, except for one who is sent something else,
    /// and returns theirs.
    pub async fn swap_states(
        &self,
        axes: &[Axis<S::Value>],
        exception: Option<(usize, Payload<S::Value>)>,
    ) -> Result<Vec<Arc<[S::Value]>>, Fault> {
        let state: Payload<S::Value> = axes.iter().map(|axis| axis.state.clone()).collect();
        let payload = |to| match &exception {
            Some((excepted, payload)) if *excepted == to => payload.clone(),
            _ => state.clone(),
        };
        self.mail.send_each(
            self.everyone.iter().map(|&to| (to, payload(to))),
            Kind::State,
        );
        // Without this pause an agent that is behind would hold its state back for a whole step.
        self.mail.port.flush().await;
        let letters = self.mail.receive_each(&self.everyone, Kind::State).await?;
        let mut states = Vec::with_capacity(letters.len());
        for letter in letters {
            states.push(self.in_range(letter, axes.len())?);
        }
        Ok(states)
    }

    /// Takes one step on every axis.
    pub fn step(
        &self,
        step: &Step<S>,
        axes: &mut [Axis<S::Value>],
        states: &[Arc<[S::Value]>],
    ) -> Result<(), Fault> {
        let check = |&from: &usize| self.require_invertible(from, Kind::State, &states[from]);
        step.ignored.iter().try_for_each(check)?;
        for (index, axis) in axes.iter_mut().enumerate() {
            let applied = step.apply(&self.scheme, axis, states.iter().map(|state| &state[index]));
            // A product is invertible only if every factor is, so one test covers all neighbours.
            if applied.is_err() || !self.scheme.is_invertible(&axis.velocity) {
                self.everyone.iter().try_for_each(check)?;
                return Err(Fault::BadKey);
            }
        }
        self.mail.port.lock().steps += 1;
        Ok(())
    }

    /// Adds a snapshot to the trace, if one is kept. `context` gives its scale and the leader's pad.
    pub fn record(
        &self,
        axes: &[Axis<S::Value>],
        context: impl FnOnce() -> (Integer, Vec<Integer>),
    ) {
        let queues = &mut *self.mail.port.lock();
        if let Some(trace) = &mut queues.trace {
            let (scale, leader_pad) = context();
            let state = axes.iter().map(|axis| axis.state.clone()).collect();
            trace.push(Snapshot {
                step: queues.steps,
                state,
                scale,
                leader_pad,
            });
        }
    }
}

async fn receive_key<S: Scheme>(mail: &Mail<S::Value>) -> Result<S, Fault> {
    let parent = mail
        .brief
        .parent()
        .ok_or(Fault::InvalidBrief("a follower has no parent"))?;
    let letter = mail.receive(parent, Kind::PublicKey).await?;
    let modulus = mail.numbers(letter, 1)?.remove(0);
    Some(modulus)
        .filter(|modulus| modulus.bits() == mail.brief.key_size.bits())
        .and_then(S::of_modulus)
        .ok_or_else(|| mail.malformed(parent, Kind::PublicKey, "is not a key of the planned size"))
}

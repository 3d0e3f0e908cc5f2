//! A follower's side of `sealed`, with the extra duties of the leader's neighbours.

use blindfix_paillier::Integer;

use super::iteration::Iteration;
use super::pads::{Pads, Purpose};
use super::relay::relay;
use super::seed;
use crate::agent::Estimate;
use crate::arithmetic::Scheme;
use crate::brief::SealedTerms;
use crate::fault::Fault;
use crate::message::{Kind, Payload};
use crate::options::Reveal;
use crate::schedule::Phase;
use crate::session::Session;

pub(crate) async fn follow<S: Scheme>(
    mut session: Session<S>,
    terms: &SealedTerms,
) -> Result<Option<Estimate>, Fault> {
    let parent = session
        .brief()
        .parent()
        .ok_or(Fault::InvalidBrief("a follower has no parent"))?;
    let mut pads = None;
    if let Some(row) = &terms.leader_row {
        let seed = seed::obtain(&session.mail, parent, row, &mut session.rng).await?;
        pads = Some(Pads::new(
            seed,
            session.scheme.modulus(),
            terms,
            row,
            session.brief().axes,
        ));
        session.mail.port.flush().await;
    }
    let mut follower = Follower {
        own: Iteration::new(session, terms)?,
        parent,
        pads,
    };
    loop {
        match follower.own.session.next_phase().await {
            Phase::Round => follower.round().await?,
            Phase::Reset => follower.reset().await?,
            Phase::Setup | Phase::Open => return follower.open().await,
        }
    }
}

struct Follower<'a, S: Scheme> {
    own: Iteration<'a, S>,
    parent: usize,
    /// Present exactly when the parent is the leader.
    pads: Option<Pads>,
}

impl<S: Scheme> Follower<'_, S> {
    async fn round(&mut self) -> Result<(), Fault> {
        for _ in 0..self.own.session.round_length() {
            let step = self.own.session.steps();
            let for_leader = self.pads.as_ref().map(|pads| {
                let padded = self.padded(&self.own.states(), &pads.own(Purpose::State, step));
                (self.parent, Payload::Values(padded.into()))
            });
            let mut states = self
                .own
                .session
                .swap_states(&self.own.axes, for_leader)
                .await?;
            if let Some(pads) = &self.pads {
                states[self.parent] = self
                    .unpadded(&states[self.parent], &pads.on_leader())
                    .into();
            }
            self.own.step(&states)?;
            if let Some(pads) = &mut self.pads {
                pads.step(step)?;
            }
            self.record();
        }
        Ok(())
    }

    async fn reset(&mut self) -> Result<(), Fault> {
        let bits = self.own.gathered;
        let width = 2 * self.own.axes.len();
        if let Some(pads) = &mut self.pads {
            pads.rescale(bits);
        }
        let mut progress = Vec::new();
        if !self.own.is_anchor() {
            let pads = self.ask(self.own.progress(), bits).await;
            // Under fresh randomness: the parent sees the answer, and later the answer less this.
            progress = pads
                .iter()
                .map(|pad| self.own.session.encrypt(&-pad))
                .collect();
        }
        let session = &self.own.session;
        match relay(
            session,
            self.parent,
            width,
            Kind::Rescaled,
            !self.own.is_anchor(),
        )
        .await?
        {
            Some(answer) => {
                session.add_to(&mut progress, &session.ciphertexts(answer, width)?);
                self.own.resume(&progress);
            }
            None => self.own.restart(),
        }
        self.record();
        Ok(())
    }

    async fn open(mut self) -> Result<Option<Estimate>, Fault> {
        let terms = self.own.terms;
        let (axes, cut) = (self.own.axes.len(), self.own.cut());
        if !terms.anchored {
            self.send_sum().await?;
        }
        self.send_opening_pad();
        if terms.reveal == Reveal::Leader {
            return Ok(None);
        }

        let result = match terms.anchored {
            true => self.own.states(),
            false => self.own.mean_free(&self.receive_total().await?)?,
        };
        let asks = !self.own.is_anchor();
        let pads = if asks {
            self.ask(result, cut).await
        } else {
            Vec::new()
        };
        let session = &self.own.session;
        match relay(session, self.parent, axes, Kind::Opened, asks).await? {
            Some(answer) => self
                .own
                .estimate(&session.mail.numbers(answer, axes)?, &pads)
                .map(Some),
            None => Ok(self.own.known_value()),
        }
    }

    async fn send_sum(&self) -> Result<(), Fault> {
        let session = &self.own.session;
        let mut sums = self.own.states();
        session.add_children(&mut sums).await?;
        if let Some(pads) = &self.pads {
            sums = self.padded(&sums, &pads.own(Purpose::Sum, session.steps()));
        }
        session
            .mail
            .send(self.parent, Kind::Sum, Payload::Values(sums.into()));
        Ok(())
    }

    /// The deputy's duty, unless the leader is an anchor and so opens nothing.
    fn send_opening_pad(&self) {
        let (session, terms) = (&self.own.session, self.own.terms);
        let leader_opens = terms
            .leader_row
            .as_ref()
            .is_some_and(|row| !row.gain.is_zero());
        if let Some(pads) = self
            .pads
            .as_ref()
            .filter(|pads| pads.is_deputy() && leader_opens)
        {
            let mean_free_of = (!terms.anchored).then_some(session.brief().agents);
            let high_bits = pads.on_result(session.steps(), mean_free_of, self.own.cut());
            session
                .mail
                .send(self.parent, Kind::OpeningPad, Payload::Numbers(high_bits));
        }
    }

    /// The sum of all states, without its pads, passed on down the tree.
    async fn receive_total(&self) -> Result<Vec<S::Value>, Fault> {
        let session = &self.own.session;
        let mut total = session.receive_broadcast(self.parent).await?;
        if let Some(pads) = &self.pads {
            total = self.unpadded(&total, &pads.on_total(session.steps()));
        }
        session
            .mail
            .send_to_children(Kind::Broadcast, &total.iter().cloned().collect());
        session.mail.port.flush().await;
        Ok(total)
    }

    /// Sends `values` to the leader, each under a private pad of its own, and returns those pads
    /// divided as the leader will divide: by two to the power `bits`.
    async fn ask(&mut self, mut values: Vec<S::Value>, bits: u32) -> Vec<Integer> {
        let session = &mut self.own.session;
        let mut pads = Vec::new();
        for value in &mut values {
            let pad = Integer::random_below(session.scheme.modulus(), &mut session.rng);
            let hidden = session.encrypt(&pad);
            *value = session.scheme.add(value, &hidden);
            pads.push(&pad >> bits);
        }
        session
            .mail
            .send(self.parent, Kind::Padded, Payload::Values(values.into()));
        session.mail.port.flush().await;
        pads
    }

    fn padded(&self, values: &[S::Value], pads: &[Integer]) -> Vec<S::Value> {
        let scheme = &self.own.session.scheme;
        values
            .iter()
            .zip(pads)
            .map(|(value, pad)| scheme.add_known(value, pad))
            .collect()
    }

    fn unpadded(&self, values: &[S::Value], pads: &[Integer]) -> Vec<S::Value> {
        self.padded(values, &pads.iter().map(|pad| -pad).collect::<Vec<_>>())
    }

    fn record(&self) {
        self.own
            .record(|| self.pads.as_ref().map(Pads::on_leader).unwrap_or_default());
    }
}

//! The leader's side of `sealed`. Everything that it decrypts carries a pad.

use blindfix_paillier::Integer;

use super::iteration::Iteration;
use super::relay::Requests;
use super::seed::{self, DEPUTY};
use crate::agent::Estimate;
use crate::arithmetic::Scheme;
use crate::brief::SealedTerms;
use crate::fault::Fault;
use crate::message::{Kind, Payload};
use crate::options::Reveal;
use crate::schedule::Phase;
use crate::session::Session;

/// Requests answered in one go: enough to fill the cores, few enough to keep answers flowing.
const BATCH: usize = 64;

pub(crate) async fn lead<S: Scheme>(
    session: Session<S>,
    terms: &SealedTerms,
    secret: &S::Secret,
) -> Result<Estimate, Fault> {
    seed::relay(&session.mail).await?;
    session.mail.port.flush().await;
    let mut leader = Leader {
        own: Iteration::new(session, terms)?,
        secret,
    };
    loop {
        match leader.own.session.next_phase().await {
            Phase::Round => leader.round().await?,
            Phase::Reset => leader.reset().await?,
            Phase::Setup | Phase::Open => return leader.open().await,
        }
    }
}

struct Leader<'a, S: Scheme> {
    own: Iteration<'a, S>,
    secret: &'a S::Secret,
}

impl<S: Scheme> Leader<'_, S> {
    async fn round(&mut self) -> Result<(), Fault> {
        let own = &mut self.own;
        for _ in 0..own.session.round_length() {
            let states = own.session.swap_states(&own.axes, None).await?;
            own.step(&states)?;
            own.record(Vec::new);
        }
        Ok(())
    }

    async fn reset(&mut self) -> Result<(), Fault> {
        let bits = self.own.gathered;
        if self.own.is_anchor() {
            self.own.restart();
        } else {
            let divided = self.divided(&self.own.progress(), bits);
            let progress = S::encrypt_all(self.secret, &divided, &mut self.own.session.rng);
            self.own.resume(&progress);
        }
        self.own.record(Vec::new);
        self.answer(2 * self.own.axes.len(), bits, Kind::Rescaled)
            .await
    }

    async fn open(mut self) -> Result<Estimate, Fault> {
        let own = &self.own;
        let mail = &own.session.mail;
        let (axes, cut) = (own.axes.len(), own.cut());
        let reveal_all = own.terms.reveal == Reveal::All;

        let mut result = own.states();
        if !own.terms.anchored {
            let mut total = own.states();
            own.session.add_children(&mut total).await?;
            result = own.mean_free(&total)?;
            if reveal_all {
                mail.send_to_children(Kind::Broadcast, &total.into_iter().collect());
            }
        }
        let estimate = match own.known_value() {
            Some(known) => Ok(known),
            None => {
                let pads = mail.numbers(mail.receive(DEPUTY, Kind::OpeningPad).await?, axes)?;
                own.estimate(&self.divided(&result, cut), &pads)
            }
        };
        if reveal_all {
            self.answer(axes, cut, Kind::Opened).await?;
        }
        // The others get their answers whatever this agent makes of its own.
        self.own.session.mail.port.flush().await;
        estimate
    }

    /// Decrypts padded values and divides them by two to the power `bits`.
    fn divided<'v>(
        &self,
        values: impl IntoIterator<Item = &'v S::Value>,
        bits: u32,
    ) -> Vec<Integer> {
        let values: Vec<_> = values.into_iter().collect();
        S::decrypt_all(self.secret, &values)
            .iter()
            .map(|padded| padded >> bits)
            .collect()
    }

    /// Divides for every follower that asks, and answers encrypted (a reset) or not (an opening).
    async fn answer(&mut self, width: usize, bits: u32, kind: Kind) -> Result<(), Fault> {
        let mut requests = Requests::new(&self.own.session, width);
        loop {
            let senders = requests.senders();
            if senders.is_empty() {
                return Ok(());
            }
            self.own.session.mail.port.flush().await;
            self.own.session.mail.port.wait_for(&senders, 1).await;
            let mut batch = Vec::new();
            while batch.len() < BATCH {
                let waiting = requests.take(&self.own.session)?;
                if waiting.is_empty() {
                    break;
                }
                batch.extend(waiting);
            }

            let divided = self.divided(batch.iter().flat_map(|(_, values)| values.iter()), bits);
            let answers: Vec<Payload<S::Value>> = if kind == Kind::Opened {
                divided
                    .chunks(width)
                    .map(|numbers| Payload::Numbers(numbers.to_vec()))
                    .collect()
            } else {
                let fresh = S::encrypt_all(self.secret, &divided, &mut self.own.session.rng);
                fresh
                    .chunks(width)
                    .map(|values| Payload::Values(values.into()))
                    .collect()
            };
            let askers = batch.iter().map(|&(child, _)| child);
            self.own.session.mail.send_each(askers.zip(answers), kind);
        }
    }
}

//! The leader's side of `sealed`. Everything that it decrypts carries a pad.

use blindfix_paillier::Integer;

use super::iteration::{Iteration, known_value};
use super::relay::Requests;
use super::seed::{self, DEPUTY};
use super::terms::SealedTerms;
use crate::estimate::Estimate;
use crate::exchange::due;
use crate::fault::Fault;
use crate::iterative::{Context, Scheme};
use crate::message::Body;
use crate::reveal::Reveal;
use crate::schedule::Phase;

/// Requests answered in one go: enough to fill the cores, few enough to keep answers flowing.
const BATCH: usize = 64;

pub(super) async fn lead<S: Scheme>(
    mut context: Context<S>,
    terms: &SealedTerms,
    secret: &S::Secret,
) -> Result<Estimate, Fault> {
    seed::relay(&context).await?;
    context.flush().await;
    let mut leader = Leader {
        own: Iteration::new(&mut context, terms)?,
        context,
        terms,
        secret,
    };
    loop {
        match leader.context.next_phase(false).await? {
            Phase::Round => leader.round().await?,
            Phase::Reset => leader.reset().await?,
            Phase::Setup | Phase::Open => return leader.open().await,
        }
    }
}

struct Leader<'a, S: Scheme> {
    context: Context<S>,
    terms: &'a SealedTerms,
    own: Iteration<'a, S>,
    secret: &'a S::Secret,
}

impl<S: Scheme> Leader<'_, S> {
    async fn round(&mut self) -> Result<(), Fault> {
        let Self { context, own, .. } = self;
        for _ in 0..context.round_length() {
            let states = context.swap_states(own.axes(), None).await?;
            own.step(context, &states)?;
            own.record(context, Vec::new);
        }
        Ok(())
    }

    async fn reset(&mut self) -> Result<(), Fault> {
        let bits = self.own.gathered();
        if self.context.anchor().is_some() {
            self.own.return_to_anchor(&self.context);
        } else {
            let divided = self.divided(&self.own.progress(), bits);
            let progress = self.context.encrypt_all(&divided);
            self.own.resume(&progress);
        }
        self.own.record(&self.context, Vec::new);
        let width = 2 * self.context.place().axes;
        self.answer(width, bits, |context, divided| {
            let fresh = context.encrypt_all(divided);
            let answers = fresh.chunks(width);
            answers
                .map(|values| Body::Rescaled(values.into()))
                .collect()
        })
        .await
    }

    async fn open(mut self) -> Result<Estimate, Fault> {
        let Self {
            context,
            own,
            terms,
            ..
        } = &self;
        let (axes, cut) = (context.place().axes, own.cut());
        let reveal_all = terms.reveal == Reveal::All;

        let mut result = own.states();
        if !terms.anchored {
            let mut total = own.states();
            context.add_children(&mut total).await?;
            result = own.mean_free(context, &total)?;
            if reveal_all {
                context.broadcast(total.into());
            }
        }
        let estimate = match known_value(context) {
            Some(known) => Ok(known),
            None => {
                let pads = context.receive(DEPUTY, due!(OpeningPad)).await?;
                let pads = context.numbers(pads, axes)?;
                own.estimate(context, &self.divided(&result, cut), &pads)
            }
        };
        if reveal_all {
            self.answer(axes, cut, |_, divided| {
                let answers = divided.chunks(axes);
                answers
                    .map(|numbers| Body::Opened(numbers.to_vec()))
                    .collect()
            })
            .await?;
        }
        // The others get their answers whatever this agent makes of its own.
        self.context.flush().await;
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

    /// Divides for every follower that asks. `answers` makes one message of each `width` results.
    async fn answer(
        &mut self,
        width: usize,
        bits: u32,
        answers: impl Fn(&mut Context<S>, &[Integer]) -> Vec<Body<S::Value>>,
    ) -> Result<(), Fault> {
        let mut requests = Requests::new(self.context.place(), width);
        loop {
            let senders = requests.senders();
            if senders.is_empty() {
                return Ok(());
            }
            self.context.flush().await;
            self.context.wait_for_any(&senders).await;
            let mut batch = Vec::new();
            while batch.len() < BATCH {
                let waiting = requests.take(&self.context)?;
                if waiting.is_empty() {
                    break;
                }
                batch.extend(waiting);
            }

            let divided = self.divided(batch.iter().flat_map(|(_, values)| values.iter()), bits);
            for ((child, _), answer) in batch.iter().zip(answers(&mut self.context, &divided)) {
                self.context.send(*child, answer);
            }
        }
    }
}

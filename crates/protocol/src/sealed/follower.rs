//! A follower's side of `sealed`, with the extra duties of the leader's neighbours.

use blindfix_paillier::Integer;

use super::iteration::{Iteration, known_value};
use super::pads::{Pads, Purpose};
use super::relay::relay;
use super::seed;
use super::terms::SealedTerms;
use crate::estimate::Estimate;
use crate::exchange::due;
use crate::fault::Fault;
use crate::iterative::{Context, Scheme};
use crate::message::Body;
use crate::reveal::Reveal;
use crate::schedule::Phase;

pub(super) async fn follow<S: Scheme>(
    mut context: Context<S>,
    terms: &SealedTerms,
) -> Result<Option<Estimate>, Fault> {
    let parent = context.place().follower_parent()?;
    let mut pads = None;
    if let Some(row) = &terms.leader_row {
        let seed = seed::obtain(&mut context, parent, row).await?;
        let (modulus, axes) = (context.scheme().modulus(), context.place().axes);
        pads = Some(Pads::new(seed, modulus, terms, row, axes));
        context.flush().await;
    }
    let mut follower = Follower {
        own: Iteration::new(&mut context, terms)?,
        context,
        terms,
        parent,
        pads,
    };
    loop {
        match follower.context.next_phase(false).await? {
            Phase::Round => follower.round().await?,
            Phase::Reset => follower.reset().await?,
            Phase::Setup | Phase::Open => return follower.open().await,
        }
    }
}

struct Follower<'a, S: Scheme> {
    context: Context<S>,
    terms: &'a SealedTerms,
    own: Iteration<'a, S>,
    parent: usize,
    /// Present exactly when the parent is the leader.
    pads: Option<Pads>,
}

impl<S: Scheme> Follower<'_, S> {
    async fn round(&mut self) -> Result<(), Fault> {
        for _ in 0..self.context.round_length() {
            let step = self.context.steps();
            let for_leader = self.pads.as_ref().map(|pads| {
                let padded = self.padded(&self.own.states(), &pads.own(Purpose::State, step));
                (self.parent, padded.into())
            });
            let mut states = self
                .context
                .swap_states(self.own.axes(), for_leader)
                .await?;
            if let Some(pads) = &self.pads {
                let leaders = &mut states[self.parent].contents;
                *leaders = self.unpadded(leaders, &pads.on_leader()).into();
            }
            self.own.step(&self.context, &states)?;
            if let Some(pads) = &mut self.pads {
                pads.step(step)?;
            }
            self.record();
        }
        Ok(())
    }

    async fn reset(&mut self) -> Result<(), Fault> {
        let bits = self.own.gathered();
        let width = 2 * self.context.place().axes;
        if let Some(pads) = &mut self.pads {
            pads.rescale(bits);
        }
        let pads = self.ask(self.own.progress(), bits).await;
        // Under fresh randomness: the parent sees the answer, and later the answer less this.
        let negated: Vec<_> = pads.iter().map(|pad| -pad).collect();
        let mut progress = self.context.encrypt_all(&negated);
        let context = &self.context;
        match relay(
            context,
            width,
            due!(Rescaled),
            Context::ciphertexts,
            Body::Rescaled,
        )
        .await?
        {
            Some(answer) => {
                context.add_to(&mut progress, &answer);
                self.own.resume(&progress);
            }
            None => self.own.return_to_anchor(context),
        }
        self.record();
        Ok(())
    }

    async fn open(mut self) -> Result<Option<Estimate>, Fault> {
        let (axes, cut) = (self.context.place().axes, self.own.cut());
        if !self.terms.anchored {
            self.send_sum().await?;
        }
        self.send_opening_pad();
        if self.terms.reveal == Reveal::Leader {
            return Ok(None);
        }

        let result = match self.terms.anchored {
            true => self.own.states(),
            false => self
                .own
                .mean_free(&self.context, &self.receive_total().await?)?,
        };
        let pads = self.ask(result, cut).await;
        let context = &self.context;
        match relay(context, axes, due!(Opened), Context::numbers, Body::Opened).await? {
            Some(answer) => self.own.estimate(context, &answer, &pads).map(Some),
            None => Ok(known_value(context)),
        }
    }

    async fn send_sum(&self) -> Result<(), Fault> {
        let mut sums = self.own.states();
        self.context.add_children(&mut sums).await?;
        if let Some(pads) = &self.pads {
            sums = self.padded(&sums, &pads.own(Purpose::Sum, self.context.steps()));
        }
        self.context.send(self.parent, Body::Sum(sums.into()));
        Ok(())
    }

    /// The deputy's duty, unless the leader is an anchor and so opens nothing.
    fn send_opening_pad(&self) {
        let Self { context, terms, .. } = self;
        if let (Some(pads), Some(row)) = (&self.pads, &terms.leader_row)
            && pads.is_deputy()
            && !row.gain.is_zero()
        {
            let mean_free_of = (!terms.anchored).then_some(context.place().agents);
            let high_bits = pads.on_result(context.steps(), mean_free_of, self.own.cut());
            context.send(self.parent, Body::OpeningPad(high_bits));
        }
    }

    /// The sum of all states, without its pads, passed on down the tree.
    async fn receive_total(&self) -> Result<Vec<S::Value>, Fault> {
        let mut total = self.context.receive_broadcast(self.parent).await?;
        if let Some(pads) = &self.pads {
            total = self.unpadded(&total, &pads.on_total(self.context.steps()));
        }
        self.context.broadcast(total.as_slice().into());
        self.context.flush().await;
        Ok(total)
    }

    /// Sends `values` to the leader, each under a private pad of its own, and returns those pads
    /// divided as the leader will divide: by two to the power `bits`. An anchor asks nothing.
    async fn ask(&mut self, mut values: Vec<S::Value>, bits: u32) -> Vec<Integer> {
        let context = &mut self.context;
        if context.anchor().is_some() {
            return Vec::new();
        }
        let modulus = context.scheme().modulus().clone();
        let draw = |_| Integer::random_below(&modulus, context.rng());
        let pads: Vec<_> = values.iter().map(draw).collect();
        let hidden = context.encrypt_all(&pads);
        context.add_to(&mut values, &hidden);
        context.send(self.parent, Body::Padded(values.into()));
        context.flush().await;
        pads.iter().map(|pad| pad >> bits).collect()
    }

    fn padded(&self, values: &[S::Value], pads: &[Integer]) -> Vec<S::Value> {
        let add = |(value, pad)| self.context.scheme().add_known(value, pad);
        values.iter().zip(pads).map(add).collect()
    }

    fn unpadded(&self, values: &[S::Value], pads: &[Integer]) -> Vec<S::Value> {
        self.padded(values, &pads.iter().map(|pad| -pad).collect::<Vec<_>>())
    }

    fn record(&self) {
        let leader_pad = || self.pads.as_ref().map(Pads::on_leader).unwrap_or_default();
        self.own.record(&self.context, leader_pad);
    }
}

//! The leader and the follower of `paper`.

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use super::iteration::{Iteration, nearest};
use super::terms::PaperTerms;
use crate::estimate::Estimate;
use crate::fault::Fault;
use crate::iterative::{Context, Place, Scheme};
use crate::message::Body;
use crate::schedule::Phase;

/// The leader's run.
pub(super) async fn lead<S: Scheme>(
    mut context: Context<S>,
    terms: &PaperTerms,
    secret: &S::Secret,
) -> Result<Estimate, Fault> {
    let mut own = Iteration::new(&mut context, terms)?;
    let modulus = context.scheme().modulus().clone();
    let decrypt = |values: &[S::Value], scale: &Integer| -> Vec<f64> {
        let plain = S::decrypt_all(secret, &values.iter().collect::<Vec<_>>());
        let unscaled = |value: &Integer| value.centred(&modulus).ratio(scale);
        plain.iter().map(unscaled).collect()
    };
    let estimate = |own: &Iteration<S>| decrypt(&own.states(), &own.scale());

    let mut offsets = vec![context.scheme().zero(); context.place().axes];
    if has_resets(&context) {
        context.add_children(&mut offsets).await?;
    }
    let offset_sums = decrypt(&offsets, &terms.scale.into());

    if !fits_a_round(&context, terms, [].iter()) {
        return Err(Fault::InvalidBrief(
            "a round does not fit the plaintext space",
        ));
    }
    let mut has_overflowed = false;
    loop {
        match context.next_phase(terms.stop_below.is_some()).await? {
            Phase::Round => {
                for _ in 1..context.round_length() {
                    own.step(&context).await?;
                }
                let before = terms
                    .stop_below
                    .map(|threshold| (threshold, estimate(&own)));
                own.step(&context).await?;
                if let Some((threshold, before)) = before {
                    let still = |(now, before): (&f64, f64)| (now - before).abs() < threshold;
                    context.report_settled(estimate(&own).iter().zip(before).all(still));
                }
            }
            Phase::Reset => {
                let agents = context.place().agents;
                let restart: Result<(Vec<_>, Vec<_>), _> = estimate(&own)
                    .into_iter()
                    .zip(&offset_sums)
                    .map(|(estimate, &offsets)| reset(terms, agents, estimate, -offsets))
                    .collect();
                let restart = restart.ok().filter(|(states, copies)| {
                    fits_a_round(&context, terms, states.iter().chain(copies))
                });
                // When a run stops would tell the size of the estimate, so it goes on from zero.
                has_overflowed |= restart.is_none();
                let zeros = || vec![Integer::default(); offset_sums.len()];
                let (states, copies) = restart.unwrap_or_else(|| (zeros(), zeros()));
                let copies = context.encrypt_all(&copies);
                context.broadcast(copies.into());
                let states = context.encrypt_all(&states);
                own.restart(&context, states);
            }
            Phase::Setup | Phase::Open if has_overflowed => return Err(Fault::Overflow),
            Phase::Setup | Phase::Open => {
                let value = Vector::new(&estimate(&own)).map_err(|_| Fault::Implausible)?;
                return Ok(Estimate::with_std_dev(value, context.place().std_dev, None));
            }
        }
    }
}

/// Section III-C: the leader's new state, and the copy from which the followers start.
fn reset(
    terms: &PaperTerms,
    agents: u32,
    estimate: f64,
    distance_sum: f64,
) -> Result<(Integer, Integer), Fault> {
    let (scale, followers) = (terms.scale as f64, f64::from(agents - 1));
    let excess = (f64::from(agents) * estimate - distance_sum)
        / (followers * followers + terms.reset_weight);
    Ok((
        nearest(scale * (estimate - terms.reset_weight * excess))?,
        nearest(scale * (estimate - followers * excess))?,
    ))
}

/// Section IV-A, with the term for a reset state that the paper leaves out.
fn fits_a_round<'a, S: Scheme>(
    context: &Context<S>,
    terms: &PaperTerms,
    restart: impl Iterator<Item = &'a Integer>,
) -> bool {
    let (steps, half) = (
        context.place().schedule.round_length,
        context.scheme().modulus() >> 1,
    );
    let start = restart
        .map(Integer::abs)
        .max()
        .map(|largest| &largest + &terms.growth.spread);
    terms
        .growth
        .safe_steps(terms.scale, start.unwrap_or_default(), &half, steps)
        == steps
}

/// A follower's run.
pub(super) async fn follow<S: Scheme>(
    mut context: Context<S>,
    terms: &PaperTerms,
) -> Result<(), Fault> {
    let parent = context.place().follower_parent()?;
    let mut own = Iteration::new(&mut context, terms)?;

    // This agent's state less its parent's. Along the tree these add up to minus the paper's d.
    let mut offset = Vec::new();
    if has_resets(&context) {
        let reading = &context.readings()[parent];
        let scaled = |axis| nearest(terms.scale as f64 * reading.nearest(axis));
        let scaled: Result<Vec<_>, _> = (0..context.place().axes).map(scaled).collect();
        offset = context.encrypt_all(&scaled?);
        // Section III-D: the edge to the parent lies on the path of every agent in this subtree.
        let children = context.place().children();
        let below: u64 = children.iter().map(|&(_, size)| u64::from(size)).sum();
        let mut sums = context.scaled(&offset, Integer::from(below + 1))?;
        context.add_children(&mut sums).await?;
        context.send(parent, Body::Sum(sums.into()));
    }

    loop {
        match context.next_phase(terms.stop_below.is_some()).await? {
            Phase::Round => {
                for _ in 0..context.round_length() {
                    own.step(&context).await?;
                }
            }
            Phase::Reset => {
                let mut states = context.receive_broadcast(parent).await?;
                context.add_to(&mut states, &offset);
                context.broadcast(states.as_slice().into());
                own.restart(&context, states);
            }
            Phase::Setup | Phase::Open => return Ok(()),
        }
    }
}

fn has_resets<S: Scheme>(context: &Context<S>) -> bool {
    context.place().schedule.rounds() > 1
}

/// How many values this agent encrypts in the run.
pub(super) fn encryptions(place: &Place) -> u64 {
    let resets = u64::from(place.schedule.rounds().saturating_sub(1));
    let for_resets = match place.parent() {
        Some(_) => resets.min(1),
        None => 2 * resets,
    };
    place.axes as u64 * (1 + for_resets)
}

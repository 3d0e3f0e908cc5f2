//! The encrypted values of `sealed`, which the leader and the followers hold alike.

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use super::terms::SealedTerms;
use crate::estimate::{Estimate, precision_of};
use crate::exchange::Received;
use crate::fault::Fault;
use crate::iterative::{Axis, Ciphertexts, Context, Scheme, Step};

pub(super) struct Iteration<'a, S: Scheme> {
    terms: &'a SealedTerms,
    axes: Vec<Axis<S::Value>>,
    gathered: u32,
    step: Step<S>,
    /// An anchor's encrypted value on each axis; empty for any other agent.
    anchor: Vec<S::Value>,
}

impl<'a, S: Scheme> Iteration<'a, S> {
    /// Encrypts the one private number on each axis: an anchor's value, or else the drive.
    pub fn new(context: &mut Context<S>, terms: &'a SealedTerms) -> Result<Self, Fault> {
        let inputs = (0..context.place().axes).map(|axis| private_input(context, terms, axis));
        let inputs: Vec<_> = inputs.collect::<Option<_>>().ok_or(Fault::Overflow)?;
        let (inputs, scheme) = (context.encrypt_all(&inputs), context.scheme());
        let (drives, anchor) = match context.anchor() {
            Some(_) => (vec![scheme.zero(); inputs.len()], inputs),
            None => (inputs, Vec::new()),
        };
        let at_rest = |drive| Axis::at_rest(scheme, drive);
        let mut iteration = Self {
            terms,
            axes: drives.into_iter().map(at_rest).collect(),
            gathered: 0,
            step: terms.step(scheme, &terms.gain, context.place().weights()),
            anchor,
        };
        iteration.return_to_anchor(context);
        Ok(iteration)
    }

    pub fn axes(&self) -> &[Axis<S::Value>] {
        &self.axes
    }

    /// The scale gathered in this round is two to this power (T).
    pub fn gathered(&self) -> u32 {
        self.gathered
    }

    /// An anchor's reset: it starts again from its value.
    pub fn return_to_anchor(&mut self, context: &Context<S>) {
        for (axis, value) in self.axes.iter_mut().zip(&self.anchor) {
            axis.restart(value.clone(), context.scheme().zero());
        }
        self.gathered = 0;
    }

    /// The values that a reset rescales: each axis's state, then its velocity.
    pub fn progress(&self) -> Vec<S::Value> {
        self.axes
            .iter()
            .flat_map(|axis| [axis.state.clone(), axis.velocity.clone()])
            .collect()
    }

    /// Begins a new round from `progress`, rescaled.
    pub fn resume(&mut self, progress: &[S::Value]) {
        for (axis, [state, velocity]) in self.axes.iter_mut().zip(progress.as_chunks().0) {
            axis.restart(state.clone(), velocity.clone());
        }
        self.gathered = 0;
    }

    pub fn states(&self) -> Vec<S::Value> {
        self.axes.iter().map(|axis| axis.state.clone()).collect()
    }

    pub fn step(
        &mut self,
        context: &Context<S>,
        states: &[Received<Ciphertexts<S>>],
    ) -> Result<(), Fault> {
        context.step(&self.step, &mut self.axes, states)?;
        self.gathered += self.terms.shift;
        Ok(())
    }

    pub fn record(&self, context: &Context<S>, leader_pad: impl FnOnce() -> Vec<Integer>) {
        let scale = || Integer::power_of_two(self.gathered + self.terms.fraction);
        context.record(&self.axes, || (scale(), leader_pad()));
    }

    /// An opening divides by two to this power (T'): the gathered scale and the guard bits.
    pub fn cut(&self) -> u32 {
        self.gathered + self.terms.guard
    }

    /// n times this agent's state less the sum of all states: n times its mean-free estimate.
    pub fn mean_free(
        &self,
        context: &Context<S>,
        total: &[S::Value],
    ) -> Result<Vec<S::Value>, Fault> {
        let agents = Integer::from(u64::from(context.place().agents));
        let mut values = context.scaled(&self.states(), agents)?;
        context.add_to(&mut values, &context.scaled(total, Integer::from(-1_i64))?);
        Ok(values)
    }

    /// The estimate in `padded` less `pads`, both already divided by [`Iteration::cut`].
    pub fn estimate(
        &self,
        context: &Context<S>,
        padded: &[Integer],
        pads: &[Integer],
    ) -> Result<Estimate, Fault> {
        let (terms, place) = (self.terms, context.place());
        let copies = if terms.anchored { 1 } else { place.agents };
        let scale = &Integer::from(u64::from(copies)) << terms.fraction;
        let unpadded =
            |(value, pad): (&Integer, &Integer)| (&(value - pad) << terms.guard).ratio(&scale);
        let value: Vec<f64> = padded.iter().zip(pads).map(unpadded).collect();
        let value = Vector::new(&value)
            .ok()
            .filter(|value| value.largest() <= terms.largest_estimate)
            .ok_or(Fault::Implausible)?;
        let precision = precision_of(&value, terms.tolerance);
        Ok(Estimate::with_std_dev(
            value,
            place.std_dev,
            Some(precision),
        ))
    }
}

/// An anchor opens nothing, because it knows its value.
pub(super) fn known_value<S: Scheme>(context: &Context<S>) -> Option<Estimate> {
    Some(Estimate::with_std_dev(context.anchor()?, 0.0, Some(0.0)))
}

fn private_input<S: Scheme>(
    context: &Context<S>,
    terms: &SealedTerms,
    axis: usize,
) -> Option<Integer> {
    let fraction = terms.fraction;
    if let Some(value) = context.anchor() {
        return Integer::round_scaled(value.as_slice()[axis], fraction.cast_signed());
    }
    let mut drive = Integer::default();
    for (reading, weight) in context.readings().iter().zip(context.place().weights()) {
        drive.add_product(weight, &reading.fixed(axis, fraction)?);
    }
    Some(&drive * &terms.gain)
}

//! The encrypted values of `sealed`, which the leader and the followers hold alike.

use std::sync::Arc;

use blindfix_network::Vector;
use blindfix_paillier::Integer;

use crate::agent::Estimate;
use crate::arithmetic::Scheme;
use crate::brief::SealedTerms;
use crate::fault::Fault;
use crate::plan::FINEST_RELATIVE_TOLERANCE;
use crate::session::Session;
use crate::step::{Axis, Step};

pub(super) struct Iteration<'a, S: Scheme> {
    pub session: Session<S>,
    pub terms: &'a SealedTerms,
    pub axes: Vec<Axis<S::Value>>,
    /// The scale gathered in this round is two to this power (T).
    pub gathered: u32,
    step: Step<S>,
    /// The one private number on each axis, encrypted once: an anchor's value, or else the drive.
    inputs: Vec<S::Value>,
}

impl<'a, S: Scheme> Iteration<'a, S> {
    pub fn new(mut session: Session<S>, terms: &'a SealedTerms) -> Result<Self, Fault> {
        let mut inputs = Vec::new();
        for axis in 0..session.brief().axes {
            let input = private_input(&session, terms.fraction, axis).ok_or(Fault::Overflow)?;
            inputs.push(session.encrypt(&input));
        }
        let weights = session
            .brief()
            .neighbours
            .iter()
            .map(|neighbour| &neighbour.weight);
        let step = Step::sealed(&session.scheme, terms, &terms.gain, weights);
        let mut iteration = Self {
            session,
            terms,
            axes: Vec::new(),
            gathered: 0,
            step,
            inputs,
        };
        iteration.restart();
        Ok(iteration)
    }

    pub fn is_anchor(&self) -> bool {
        self.session.anchor.is_some()
    }

    /// Goes back to the start of the run, which for an anchor is all there is to a reset.
    pub fn restart(&mut self) {
        let scheme = &self.session.scheme;
        let start = |input: &S::Value| match self.session.anchor {
            Some(_) => Axis {
                state: input.clone(),
                ..Axis::at_rest(scheme, scheme.zero())
            },
            None => Axis::at_rest(scheme, input.clone()),
        };
        self.axes = self.inputs.iter().map(start).collect();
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
        self.restart();
        for (axis, [state, velocity]) in self.axes.iter_mut().zip(progress.as_chunks().0) {
            axis.state = state.clone();
            axis.velocity = velocity.clone();
        }
    }

    pub fn states(&self) -> Vec<S::Value> {
        self.axes.iter().map(|axis| axis.state.clone()).collect()
    }

    pub fn step(&mut self, states: &[Arc<[S::Value]>]) -> Result<(), Fault> {
        self.session.step(&self.step, &mut self.axes, states)?;
        self.gathered += self.terms.shift;
        Ok(())
    }

    pub fn record(&self, leader_pad: impl FnOnce() -> Vec<Integer>) {
        let scale = || Integer::power_of_two(self.gathered + self.terms.fraction);
        self.session.record(&self.axes, || (scale(), leader_pad()));
    }

    /// An opening divides by two to this power (T'): the gathered scale and the guard bits.
    pub fn cut(&self) -> u32 {
        self.gathered + self.terms.guard
    }

    /// n times this agent's state less the sum of all states: n times its mean-free estimate.
    pub fn mean_free(&self, total: &[S::Value]) -> Result<Vec<S::Value>, Fault> {
        let session = &self.session;
        let agents = Integer::from(u64::from(session.brief().agents));
        let mut values = session.scaled(&self.states(), agents)?;
        session.add_to(&mut values, &session.scaled(total, Integer::from(-1_i64))?);
        Ok(values)
    }

    /// The estimate in `padded` less `pads`, both already divided by [`Iteration::cut`].
    pub fn estimate(&self, padded: &[Integer], pads: &[Integer]) -> Result<Estimate, Fault> {
        let terms = self.terms;
        let copies = if terms.anchored {
            1
        } else {
            self.session.brief().agents
        };
        let scale = &Integer::from(u64::from(copies)) << (terms.fraction - terms.guard);
        let value: Vec<f64> = padded
            .iter()
            .zip(pads)
            .map(|(u, pad)| (u - pad).ratio(&scale))
            .collect();
        let value = Vector::new(&value)
            .ok()
            .filter(|value| value.largest() <= terms.largest_estimate)
            .ok_or(Fault::Implausible)?;
        let precision = terms
            .tolerance
            .max(value.largest() * FINEST_RELATIVE_TOLERANCE);
        Ok(Estimate {
            value,
            precision: Some(precision),
        })
    }

    /// An anchor opens nothing, because it knows its value.
    pub fn known_value(&self) -> Option<Estimate> {
        self.session.anchor.map(|value| Estimate {
            value,
            precision: Some(0.0),
        })
    }
}

fn private_input<S: Scheme>(session: &Session<S>, fraction: u32, axis: usize) -> Option<Integer> {
    let fixed =
        |vector: &Vector| Integer::round_scaled(vector.as_slice()[axis], fraction.cast_signed());
    if let Some(value) = &session.anchor {
        return fixed(value);
    }
    let mut drive = Integer::default();
    for (reading, neighbour) in session.readings.iter().zip(&session.brief().neighbours) {
        drive.add_product(&neighbour.weight, &fixed(reading)?);
    }
    Some(drive)
}

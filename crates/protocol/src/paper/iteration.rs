//! Section III-B: the integer iteration, which the leader and the followers run alike.

use blindfix_paillier::Integer;

use super::terms::PaperTerms;
use crate::fault::Fault;
use crate::iterative::{Axis, Context, Scheme, Step};

pub(super) struct Iteration<'a, S: Scheme> {
    terms: &'a PaperTerms,
    step: Step<S>,
    axes: Vec<Axis<S::Value>>,
    steps_in_round: u32,
}

impl<'a, S: Scheme> Iteration<'a, S> {
    /// Encrypts the rounded s²·b on each axis.
    pub fn new(context: &mut Context<S>, terms: &'a PaperTerms) -> Result<Self, Fault> {
        let scale = terms.scale as f64;
        let mut drives = Vec::new();
        for axis in 0..context.place().axes {
            let edges = context.readings().iter().zip(&context.place().neighbours);
            let weighted: f64 = edges
                .map(|(y, edge)| y.nearest(axis) * libm::pow(edge.sigma, -2.0))
                .sum();
            drives.push(nearest(scale * scale * (terms.alpha * weighted))?);
        }
        let drives = context.encrypt_all(&drives);
        let at_rest = |drive| Axis::at_rest(context.scheme(), drive);
        Ok(Self {
            terms,
            step: terms.step(context.scheme(), context.place()),
            axes: drives.into_iter().map(at_rest).collect(),
            steps_in_round: 0,
        })
    }

    pub fn states(&self) -> Vec<S::Value> {
        self.axes.iter().map(|axis| axis.state.clone()).collect()
    }

    /// The factor by which the states are scaled now.
    pub fn scale(&self) -> Integer {
        Integer::from(self.terms.scale).pow(self.steps_in_round + 1)
    }

    pub async fn step(&mut self, context: &Context<S>) -> Result<(), Fault> {
        let states = context.swap_states(&self.axes, None).await?;
        context.step(&self.step, &mut self.axes, &states)?;
        self.steps_in_round += 1;
        self.record(context);
        Ok(())
    }

    pub fn restart(&mut self, context: &Context<S>, states: Vec<S::Value>) {
        for (axis, state) in self.axes.iter_mut().zip(states) {
            axis.restart(state, context.scheme().zero());
        }
        self.steps_in_round = 0;
        self.record(context);
    }

    fn record(&self, context: &Context<S>) {
        context.record(&self.axes, || (self.scale(), Vec::new()));
    }
}

pub(super) fn nearest(value: f64) -> Result<Integer, Fault> {
    Integer::round_scaled(value, 0).ok_or(Fault::Overflow)
}

//! The simulator in the place of a launcher of `direct`.

use std::pin::pin;
use std::task::{Context, Poll, Waker};

use blindfix_network::Statistics;
use blindfix_protocol::{
    Answer, Carrier, Conclusion, Coordinator, DirectPlan, Frozen, Order, Scheme, ValidCensus,
    coordinate,
};

use super::{Error, Medium, Simulator};

struct InMemory<'a, 'p, S: Scheme, M> {
    simulator: &'a mut Simulator<'p, S>,
    medium: &'a mut M,
    coordinator: Coordinator,
    passes: u32,
    /// To the latest pass.
    answers: Vec<Answer>,
}

pub(super) fn run<S: Scheme>(
    simulator: &mut Simulator<'_, S>,
    plan: &DirectPlan,
    medium: &mut impl Medium<S::Value>,
) -> Result<Conclusion, Error> {
    let reject_blunders = simulator.rejects_blunders;
    let mut carrier = InMemory {
        simulator,
        medium,
        coordinator: Coordinator::new(plan.rules.clone()),
        passes: 0,
        answers: Vec::new(),
    };
    let sequence = pin!(coordinate(&mut carrier, reject_blunders));
    match sequence.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(conclusion) => conclusion,
        Poll::Pending => unreachable!("this carrier never waits"),
    }
}

impl<S: Scheme, M: Medium<S::Value>> Carrier for InMemory<'_, '_, S, M> {
    type Error = Error;

    fn coordinator(&mut self) -> &mut Coordinator {
        &mut self.coordinator
    }

    async fn freeze(&mut self) -> Result<Frozen, Error> {
        let order = |agent| self.coordinator.freeze(agent, None);
        let answers = self.simulator.complete(order, self.medium)?;
        let holdings = |answer| match answer {
            Answer::Holdings(_, holdings) => Some(holdings),
            _ => None,
        };
        Ok(Frozen {
            holdings: answers.into_iter().map(holdings).collect(),
            down_links: Vec::new(),
        })
    }

    async fn pass(&mut self, census: &ValidCensus) -> Result<(), Error> {
        self.passes += 1;
        let order = |agent| Order::Pass(self.coordinator.pass(census, self.passes, agent));
        self.answers = self.simulator.complete(order, self.medium)?;
        Ok(())
    }

    fn disclosed(&self, agent: usize) -> Option<Statistics> {
        self.answers[agent].disclosed().cloned()
    }
}

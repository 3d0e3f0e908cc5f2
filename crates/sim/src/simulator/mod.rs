//! Every agent of a plan, joined by links in memory.

mod direct;

use std::sync::Arc;

use blindfix_network::Network;
use blindfix_protocol::{
    Agent, Answer, Brief, Equipment, Fault, KeySource, Message, Order, Outbox, Outcome, Plan,
    ProtocolPlan, Refusal, Residues, Scheme, Sequence, Snapshot,
};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use rayon::prelude::*;

use crate::identities::identities;

/// Why a simulation gave no result.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// There is no plan.
    #[error(transparent)]
    Refused(#[from] Refusal),
    /// An agent stopped the run.
    #[error("agent {agent:?} stopped the run: {fault}")]
    Stopped {
        /// Its name.
        agent: String,
        /// Its reason.
        fault: Fault,
    },
    /// What the agents hold does not meet the rule on absences.
    #[error(transparent)]
    Census(#[from] Fault),
    /// A message was lost.
    #[error("agent {0:?} is waiting for a message that is not coming")]
    Stalled(String),
    /// The hub gave nobody a result.
    #[error("{0}")]
    Unsolved(String),
}

impl From<blindfix_network::Error> for Error {
    fn from(error: blindfix_network::Error) -> Self {
        Self::Refused(error.into())
    }
}

/// A message on its way between two agents, who are given by number.
#[derive(Clone, Debug)]
pub struct Envelope<V> {
    /// The sender.
    pub from: usize,
    /// The receiver.
    pub to: usize,
    /// The message.
    pub message: Message<V>,
    /// The sender's position among the receiver's neighbours.
    position: usize,
}

/// The network between the agents. It is given what has just been sent and returns what is to
/// arrive now. It may hold messages back, but must hand some over whenever it is given none.
pub trait Medium<V>: FnMut(Vec<Envelope<V>>) -> Vec<Envelope<V>> {}

impl<V, F: FnMut(Vec<Envelope<V>>) -> Vec<Envelope<V>>> Medium<V> for F {}

/// A run in progress.
pub struct Simulator<'a, S: Scheme> {
    plan: &'a Plan,
    agents: Vec<Agent<S>>,
    /// For each agent and neighbour: that neighbour, and the agent's position in its list.
    routes: Vec<Vec<(usize, usize)>>,
    /// For each agent, what it is handed at its next turn, while its queues are in the cache.
    arrivals: Vec<Outbox<S::Value>>,
    sequence: Sequence,
    orders_given: u32,
    outcome: Outcome,
    parallel: bool,
    rejects_blunders: bool,
}

impl<'a> Simulator<'a, Residues> {
    /// A run without encryption. Its pads hide nothing, so they come from a fixed seed.
    pub fn plain(network: &Network, plan: &'a Plan) -> Result<Self, Error> {
        let secret = Arc::new(Residues::standing_in_for(plan.key_size()));
        Self::new(network, plan, secret, ChaCha20Rng::seed_from_u64(0))
    }
}

impl<'a, S: Scheme> Simulator<'a, S> {
    /// Gives each agent its brief, its own measurements and randomness drawn from `rng`.
    pub fn new(
        network: &Network,
        plan: &'a Plan,
        secret: Arc<S::Secret>,
        rng: ChaCha20Rng,
    ) -> Result<Self, Error> {
        Self::with_key(network, plan, Box::new(|| secret), rng)
    }

    /// The same, with a key that is made only if the protocol needs one.
    pub fn with_key(
        network: &Network,
        plan: &'a Plan,
        key: KeySource<S>,
        rng: ChaCha20Rng,
    ) -> Result<Self, Error> {
        Self::adjusted(network, plan, key, rng, |_, _, _| ())
    }

    /// The same, after `adjust` has seen each agent's number, brief and equipment.
    pub fn adjusted(
        network: &Network,
        plan: &'a Plan,
        key: KeySource<S>,
        mut rng: ChaCha20Rng,
        mut adjust: impl FnMut(usize, &mut Brief, &mut Equipment<S>),
    ) -> Result<Self, Error> {
        let topology = plan.topology();
        let is_direct = match plan.for_protocol() {
            ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => false,
            ProtocolPlan::Direct(_) => true,
        };
        let mut key = Some(key);
        let signers = if is_direct { topology.names() } else { &[] };
        let identities = identities(signers, &mut rng);
        let mut agents = Vec::with_capacity(topology.agents());
        let mut routes = vec![Vec::new(); topology.agents()];
        for index in 0..topology.agents() {
            let measurements = match is_direct {
                true => network.measured_by(index),
                false => network.measurements(index),
            };
            let mut equipment = Equipment {
                measurements: Box::new(move |_| Ok(measurements.clone())),
                key: key.take_if(|_| index == plan.tree().root()),
                credentials: identities.get(index).cloned(),
                rng: ChaCha20Rng::from_rng(&mut rng),
            };
            let mut brief = plan.brief(index);
            adjust(index, &mut brief, &mut equipment);
            let agent = Agent::new(brief, equipment);
            agents.push(agent.map_err(|fault| stopped(plan, index, fault))?);
            // Links are sorted by neighbour, so each list fills in its own order.
            for (position, link) in topology.links(index).iter().enumerate() {
                routes[link.agent].push((index, position));
            }
        }
        Ok(Self {
            plan,
            agents,
            routes,
            arrivals: vec![Vec::new(); topology.agents()],
            sequence: Sequence::new(plan.schedule()),
            orders_given: 0,
            outcome: Outcome::new(plan.clone()),
            // Each agent of `direct` solves the whole network.
            parallel: is_direct,
            rejects_blunders: false,
        })
    }

    /// Lets agents compute side by side, which pays only with real ciphertexts.
    pub fn on_every_core(self) -> Self {
        Self {
            parallel: true,
            ..self
        }
    }

    /// Has a private check reject blunders, as `launch --reject-blunders` does.
    pub fn rejecting_blunders(self) -> Self {
        Self {
            rejects_blunders: true,
            ..self
        }
    }

    /// Makes every agent keep its snapshots for [`Simulator::take_traces`].
    pub fn traced(mut self) -> Self {
        self.agents.iter_mut().for_each(Agent::keep_trace);
        self
    }

    /// Each agent's snapshots since the last call.
    pub fn take_traces(&mut self) -> Vec<Vec<Snapshot<S::Value>>> {
        self.agents.iter_mut().map(Agent::take_trace).collect()
    }

    /// Runs to the end, delivering every message at once. `progress` is told the steps taken.
    pub fn run(&mut self, progress: impl FnMut(u32)) -> Result<Outcome, Error> {
        self.drive(&mut |sent| sent, progress)
    }

    /// Runs to the end with `medium` as the network.
    pub fn run_through(&mut self, mut medium: impl Medium<S::Value>) -> Result<Outcome, Error> {
        self.drive(&mut medium, |_| ())
    }

    fn drive(
        &mut self,
        medium: &mut impl Medium<S::Value>,
        mut progress: impl FnMut(u32),
    ) -> Result<Outcome, Error> {
        match self.plan.for_protocol() {
            ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => {
                while self.next_phase(medium)? {
                    progress(self.sequence.steps());
                }
            }
            ProtocolPlan::Direct(plan) => {
                let conclusion = direct::run(self, plan, medium)?;
                self.outcome.conclude(conclusion);
            }
        }
        Ok(self.outcome())
    }

    /// Runs one phase of `sealed` or `paper`, as a launcher would. Returns `false` if none was left.
    pub fn next_phase(&mut self, medium: &mut impl Medium<S::Value>) -> Result<bool, Error> {
        let settled = self.agents[self.plan.tree().root()].handle().is_settled();
        let Some(phase) = self.sequence.advance(settled) else {
            return Ok(false);
        };
        tracing::debug!(?phase, round = self.sequence.rounds(), "phase begins");
        self.complete(|_| Order::Phase(phase), medium).map(|_| true)
    }

    /// Has every agent carry out its order, and keeps the estimates among their answers.
    fn complete(
        &mut self,
        mut order: impl FnMut(usize) -> Order,
        medium: &mut impl Medium<S::Value>,
    ) -> Result<Vec<Answer>, Error> {
        let answers = self.give_orders(|agent| Some(order(agent)), medium)?;
        for (agent, answer) in answers.iter().enumerate() {
            match answer {
                Some(Answer::Failed(fault)) => {
                    return Err(stopped(self.plan, agent, fault.clone()));
                }
                Some(Answer::Estimated(result)) => {
                    self.outcome.estimates[agent] = Some(result.estimate.clone())
                }
                _ => {}
            }
        }
        let stalled = |agent| Error::Stalled(self.plan.topology().name(agent).to_owned());
        let answers = answers.into_iter().enumerate();
        answers
            .map(|(agent, answer)| answer.ok_or_else(|| stalled(agent)))
            .collect()
    }

    /// Gives the agents any orders at all, and returns their answers once nothing more moves.
    pub fn give_orders(
        &mut self,
        mut order: impl FnMut(usize) -> Option<Order>,
        medium: &mut impl Medium<S::Value>,
    ) -> Result<Vec<Option<Answer>>, Error> {
        self.orders_given += 1;
        for (index, agent) in self.agents.iter().enumerate() {
            if let Some(order) = order(index) {
                agent.handle().start(self.orders_given, order);
            }
        }
        loop {
            let sent = self.advance_all()?;
            let quiet = sent.is_empty();
            let arriving = medium(sent);
            if quiet
                && arriving.is_empty()
                && !self.agents.iter().any(|agent| agent.handle().is_ready())
            {
                break;
            }
            for envelope in arriving {
                self.arrivals[envelope.to].push((envelope.position, envelope.message));
            }
        }
        let answer = |agent: &mut Agent<S>| {
            let (number, answer) = std::iter::from_fn(|| agent.take_answer()).last()?;
            (number == self.orders_given).then_some(answer)
        };
        Ok(self.agents.iter_mut().map(answer).collect())
    }

    fn advance_all(&mut self) -> Result<Vec<Envelope<S::Value>>, Error> {
        let advance = |(agent, arrivals): (&mut Agent<S>, &mut Outbox<S::Value>)| {
            agent.handle().receive(arrivals.drain(..))?;
            agent.advance()
        };
        let outboxes: Vec<_> = if self.parallel {
            let agents = self.agents.par_iter_mut().zip(&mut self.arrivals);
            agents.with_max_len(1).map(advance).collect()
        } else {
            self.agents
                .iter_mut()
                .zip(&mut self.arrivals)
                .map(advance)
                .collect()
        };
        let mut sent = Vec::with_capacity(outboxes.iter().flatten().map(Vec::len).sum());
        for (from, outbox) in outboxes.into_iter().enumerate() {
            for (neighbour, message) in outbox.map_err(|fault| stopped(self.plan, from, fault))? {
                let (to, position) = self.routes[from][neighbour];
                sent.push(Envelope {
                    from,
                    to,
                    message,
                    position,
                });
            }
        }
        self.outcome.messages += sent.len() as u64;
        Ok(sent)
    }

    /// The estimates and the counts so far.
    pub fn outcome(&self) -> Outcome {
        Outcome {
            steps: self.sequence.steps(),
            rounds: self.sequence.rounds(),
            ..self.outcome.clone()
        }
    }
}

fn stopped(plan: &Plan, agent: usize, fault: Fault) -> Error {
    Error::Stopped {
        agent: plan.topology().name(agent).to_owned(),
        fault,
    }
}

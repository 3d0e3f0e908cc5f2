//! Every agent of a plan, joined by links in memory.

use std::sync::Arc;

use blindfix_network::Network;
use blindfix_protocol::{
    Agent, Answer, Equipment, Estimate, Fault, KeySource, Message, Order, Outbox, Outcome, Plan,
    Refusal, Residues, Scheme, Sequence, Snapshot,
};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use rayon::prelude::*;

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
    /// A message was lost.
    #[error("agent {0:?} is waiting for a message that is not coming")]
    Stalled(String),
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

/// A run in progress.
pub struct Simulator<'a, S: Scheme> {
    plan: &'a Plan,
    agents: Vec<Agent<S>>,
    /// For each agent and neighbour: that neighbour, and the agent's position in its list.
    routes: Vec<Vec<(usize, usize)>>,
    /// For each agent, what it is handed at its next turn, while its queues are in the cache.
    arrivals: Vec<Outbox<S::Value>>,
    sequence: Sequence,
    estimates: Vec<Option<Estimate>>,
    messages: u64,
    parallel: bool,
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
        mut rng: ChaCha20Rng,
    ) -> Result<Self, Error> {
        let topology = plan.topology();
        let mut secret = Some(secret);
        let mut agents = Vec::with_capacity(topology.agents());
        let mut routes = vec![Vec::new(); topology.agents()];
        for index in 0..topology.agents() {
            let secret = secret.take_if(|_| index == plan.tree().root());
            let key = secret.map(|secret| Box::new(|| secret) as KeySource<S>);
            let measurements = network.measurements(index);
            let equipment = Equipment {
                measurements: Box::new(move |_| Ok(measurements.clone())),
                key,
                credentials: None,
                rng: ChaCha20Rng::from_rng(&mut rng),
            };
            let agent = Agent::new(plan.brief(index), equipment);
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
            estimates: vec![None; topology.agents()],
            messages: 0,
            parallel: false,
        })
    }

    /// Lets agents compute side by side, which pays only with real ciphertexts.
    pub fn on_every_core(self) -> Self {
        Self {
            parallel: true,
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
    pub fn run(&mut self, mut progress: impl FnMut(u32)) -> Result<Outcome, Error> {
        while self.next_phase(&mut |sent| sent)? {
            progress(self.sequence.steps());
        }
        Ok(self.outcome())
    }

    /// Runs to the end with `medium` as the network: see [`Simulator::next_phase`].
    pub fn run_through(
        &mut self,
        mut medium: impl FnMut(Vec<Envelope<S::Value>>) -> Vec<Envelope<S::Value>>,
    ) -> Result<Outcome, Error> {
        while self.next_phase(&mut medium)? {}
        Ok(self.outcome())
    }

    /// Runs one phase, as a launcher would. Returns `false` if none was left.
    ///
    /// `medium` is given what has just been sent and returns what is to arrive now. It may hold
    /// messages back, but must hand some over whenever it is given none.
    pub fn next_phase(
        &mut self,
        medium: &mut impl FnMut(Vec<Envelope<S::Value>>) -> Vec<Envelope<S::Value>>,
    ) -> Result<bool, Error> {
        let plan = self.plan;
        let Some(phase) = self
            .sequence
            .advance(self.agents[plan.tree().root()].handle().is_settled())
        else {
            return Ok(false);
        };
        tracing::debug!(?phase, round = self.sequence.rounds(), "phase begins");
        for agent in &self.agents {
            agent.handle().start(0, Order::Phase(phase));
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
        for (agent, estimate) in self.agents.iter_mut().zip(&mut self.estimates) {
            if let Some((_, Answer::Estimate(learned))) = agent.take_answer() {
                *estimate = Some(learned);
            }
        }
        match self
            .agents
            .iter()
            .position(|agent| !agent.handle().is_idle())
        {
            Some(index) => Err(Error::Stalled(plan.topology().name(index).to_owned())),
            None => Ok(true),
        }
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
        self.messages += sent.len() as u64;
        Ok(sent)
    }

    /// The estimates and the counts so far.
    pub fn outcome(&self) -> Outcome {
        Outcome {
            estimates: self.estimates.clone(),
            steps: self.sequence.steps(),
            rounds: self.sequence.rounds(),
            messages: self.messages,
            ..Outcome::new(self.plan.clone())
        }
    }
}

fn stopped(plan: &Plan, agent: usize, fault: Fault) -> Error {
    Error::Stopped {
        agent: plan.topology().name(agent).to_owned(),
        fault,
    }
}

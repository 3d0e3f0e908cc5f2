//! A hub and its agents, joined by connections that keep order but delay, break and can be tapped.

use std::collections::VecDeque;
use std::sync::Arc;

use blindfix_network::{AnchorAccuracy, Covariance, Vector};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use crate::credentials::{Credentials, Signature};
use crate::digest::Digest;
use crate::hub::*;

pub const MILLI: Nanos = SECOND / 1000;
pub const PERIOD: Period = Period {
    length: 100 * MILLI,
    lag: 100 * MILLI,
};
/// The true time at which a world starts, which is an instant.
pub const START: Nanos = 1_800_000_000 * SECOND;

/// Signs by hashing with the signer's fingerprint, which is enough where nobody looks inside.
pub struct Identity(pub [u8; 32], pub Arc<Roster>);

fn tag(fingerprint: [u8; 32], statement: &[u8]) -> Vec<u8> {
    let mut digest = Digest::new("test signature");
    digest.bytes(fingerprint).bytes(statement);
    digest.finish().to_vec()
}

impl Credentials for Identity {
    fn scope(&self) -> &[u8] {
        &[]
    }

    fn sign(&self, statement: &[u8]) -> Option<Signature> {
        let bytes = tag(self.0, statement);
        Some(Signature {
            bytes,
            ..Signature::default()
        })
    }

    fn knows_everyone(&self) -> bool {
        true
    }

    fn verifies(&self, agent: &str, statement: &[u8], signature: &Signature) -> bool {
        (self.1.fingerprint(agent)).is_some_and(|pinned| tag(pinned, statement) == signature.bytes)
    }
}

pub fn name(agent: usize) -> String {
    format!("r{agent}")
}

pub fn roster(agents: usize) -> Arc<Roster> {
    Roster::new(
        (0..agents)
            .map(|agent| (name(agent), [agent as u8; 32]))
            .collect(),
    )
    .into()
}

pub fn terms(axes: usize, period: Option<Period>) -> HubTerms {
    HubTerms {
        network: [7; 16],
        axes,
        unit: None,
        tolerance: 1e-6,
        bound: HubTerms::widest_bound(1e-6),
        period,
    }
}

pub fn setup(name: String, terms: &HubTerms, roster: &Arc<Roster>) -> CallerSetup {
    CallerSetup {
        credentials: Arc::new(Identity(roster.fingerprint(&name).unwrap(), roster.clone())),
        name,
        terms: terms.clone(),
        roster: roster.clone(),
        accuracy: SentAccuracy::Own,
        seen_by: Vec::new(),
        exports: false,
    }
}

pub fn reading(neighbour: usize, time: Nanos, value: &[f64], sigma: f64) -> TimedReading {
    TimedReading {
        neighbour: name(neighbour),
        time,
        value: Vector::new(value).unwrap(),
        covariance: Some(Covariance::of_sigma(sigma)),
    }
}

pub fn fixed(value: &[f64]) -> OwnAnchor {
    OwnAnchor {
        value: Vector::new(value).unwrap(),
        accuracy: AnchorAccuracy::FIXED,
        time: None,
    }
}

pub struct Agent {
    pub caller: Caller,
    pub connected: bool,
    /// A frozen agent does nothing, and keeps its connection.
    pub frozen: bool,
    pub clock_error: Nanos,
    /// Each way.
    pub delay: Nanos,
    /// With the true time at which each came.
    pub results: Vec<(Nanos, OwnResult)>,
    pub area_results: Vec<AreaResult>,
    pub warnings: Vec<String>,
    /// All that it has sent and received.
    pub sent: Vec<ToHub>,
    pub received: Vec<FromHub>,
    up: VecDeque<(Nanos, ToHub)>,
    down: VecDeque<(Nanos, FromHub)>,
}

type Tamper<M> = Box<dyn FnMut(usize, M) -> Vec<M>>;

pub struct World {
    /// The true time.
    pub time: Nanos,
    pub hub: Hub,
    pub hub_clock_error: Nanos,
    pub hub_frozen: bool,
    pub agents: Vec<Agent>,
    pub records: Vec<EpochRecord>,
    pub refusals: Vec<String>,
    /// What becomes of each message on its way to or from an agent.
    pub tamper_up: Tamper<ToHub>,
    pub tamper_down: Tamper<FromHub>,
    rng: ChaCha20Rng,
}

impl World {
    /// Everyone is connected.
    pub fn new(agents: usize, terms: &HubTerms) -> Self {
        Self::of_roster(&roster(agents), terms, false)
    }

    pub fn of_roster(roster: &Arc<Roster>, terms: &HubTerms, reject_blunders: bool) -> Self {
        let now = Now {
            wall: START,
            steady: 0,
        };
        let mut world = Self {
            time: START,
            hub: Hub::new(terms.clone(), roster.clone(), reject_blunders, now).unwrap(),
            hub_clock_error: 0,
            hub_frozen: false,
            agents: Vec::new(),
            records: Vec::new(),
            refusals: Vec::new(),
            tamper_up: Box::new(|_, message| vec![message]),
            tamper_down: Box::new(|_, message| vec![message]),
            rng: ChaCha20Rng::seed_from_u64(1),
        };
        for (name, _) in roster.entries() {
            world.add(setup(name.clone(), terms, roster));
        }
        world
    }

    pub fn add(&mut self, setup: CallerSetup) {
        let rng = ChaCha20Rng::from_rng(&mut self.rng);
        self.agents.push(Agent {
            caller: Caller::new(setup, rng, self.clock(0)).unwrap(),
            connected: false,
            frozen: false,
            clock_error: 0,
            delay: 0,
            results: Vec::new(),
            area_results: Vec::new(),
            warnings: Vec::new(),
            sent: Vec::new(),
            received: Vec::new(),
            up: VecDeque::new(),
            down: VecDeque::new(),
        });
        self.connect(self.agents.len() - 1);
    }

    pub fn clock(&self, error: Nanos) -> Now {
        Now {
            wall: self.time + error,
            steady: self.time - START,
        }
    }

    pub fn now(&self, agent: usize) -> Now {
        self.clock(self.agents[agent].clock_error)
    }

    pub fn put(&mut self, agent: usize, batch: Batch) {
        let now = self.now(agent);
        self.agents[agent].caller.put(batch, now).unwrap();
    }

    pub fn reload(&mut self, agent: usize, change: impl FnOnce(&mut CallerSetup)) {
        let (now, caller) = (self.now(agent), &mut self.agents[agent].caller);
        let mut setup = caller.setup().clone();
        change(&mut setup);
        let own = setup.roster.fingerprint(&setup.name).unwrap();
        setup.credentials = Arc::new(Identity(own, setup.roster.clone()));
        caller.reload(setup, now).unwrap();
    }

    pub fn connect(&mut self, agent: usize) {
        self.disconnect(agent);
        self.agents[agent].connected = true;
        self.agents[agent].caller.connected();
    }

    /// What was on its way is lost.
    pub fn disconnect(&mut self, agent: usize) {
        let agent = &mut self.agents[agent];
        (agent.connected, agent.up, agent.down) = Default::default();
        agent.caller.disconnected();
        self.hub.disconnected(&agent.caller.setup().name);
    }

    pub fn restart(&mut self, agent: usize) {
        self.disconnect(agent);
        self.take_outputs(agent);
        let (now, rng) = (self.now(agent), ChaCha20Rng::from_rng(&mut self.rng));
        let caller = &mut self.agents[agent].caller;
        *caller = Caller::new(caller.setup().clone(), rng, now).unwrap();
        self.connect(agent);
    }

    pub fn restart_hub(&mut self) {
        let (terms, roster) = (self.hub.terms().clone(), self.hub.roster().clone());
        self.hub = Hub::new(terms, roster, false, self.clock(self.hub_clock_error)).unwrap();
        (0..self.agents.len()).for_each(|agent| self.connect(agent));
    }

    /// Without a period: one run, which needs everyone or does not.
    pub fn run(&mut self, needs_everyone: bool) -> &EpochRecord {
        self.pass(MILLI);
        self.hub
            .begin_run(needs_everyone, SECOND, self.clock(self.hub_clock_error));
        self.pass(2 * SECOND);
        self.records.last().unwrap()
    }

    /// Lets time pass, and wakes each party only when it has asked to be woken or a message has come.
    pub fn pass(&mut self, span: Nanos) {
        let end = self.time + span;
        for _ in 0..1_000_000 {
            let mut wait = self.step_hub();
            for agent in 0..self.agents.len() {
                wait = wait.min(self.step_agent(agent));
            }
            let to_hub = self.agents.iter().filter_map(|it| Some(it.up.front()?.0));
            let to_hub = to_hub.filter(|_| !self.hub_frozen).map(|at| at - self.time);
            let wait = to_hub.fold(wait, Nanos::min).max(0);
            if wait > 0 && self.time == end {
                return;
            }
            self.time = end.min(self.time + wait);
        }
        panic!("someone keeps asking to be woken at once");
    }

    fn step_hub(&mut self) -> Nanos {
        if self.hub_frozen {
            return SECOND;
        }
        let now = self.clock(self.hub_clock_error);
        for agent in &mut self.agents {
            while let Some((_, message)) = agent.up.pop_front_if(|(at, _)| *at <= self.time) {
                self.hub.receive(&agent.caller.setup().name, message, now);
            }
        }
        self.hub.tick(now);
        while let Some(output) = self.hub.output() {
            let place = |name: &str| {
                self.agents
                    .iter()
                    .position(|it| it.caller.setup().name == name)
            };
            match output {
                HubOutput::Record(record) => self.records.push(*record),
                HubOutput::Send(to, message) => {
                    let to = place(&to).unwrap();
                    let at = self.time + self.agents[to].delay;
                    let messages = (self.tamper_down)(to, message).into_iter();
                    self.agents[to]
                        .down
                        .extend(messages.map(|message| (at, message)));
                }
                HubOutput::Disconnect(name, why) => {
                    place(&name)
                        .into_iter()
                        .for_each(|agent| self.disconnect(agent));
                    self.refusals.push(why);
                }
            }
        }
        self.hub.next_tick(now)
    }

    fn step_agent(&mut self, index: usize) -> Nanos {
        let (now, agent) = (self.now(index), &mut self.agents[index]);
        if agent.frozen {
            return SECOND;
        }
        while let Some((_, message)) = agent.down.pop_front_if(|(at, _)| *at <= self.time) {
            agent.received.push(message.clone());
            agent.caller.receive(message, now);
        }
        if agent.caller.next_tick(now) == Some(0) || now.steady % SECOND == 0 {
            agent.caller.tick(now);
        }
        self.take_outputs(index);
        let agent = &self.agents[index];
        let arrival = agent.down.front().map_or(SECOND, |(at, _)| at - self.time);
        arrival.min(agent.caller.next_tick(now).unwrap_or(SECOND))
    }

    fn take_outputs(&mut self, index: usize) {
        let agent = &mut self.agents[index];
        while let Some(output) = agent.caller.output() {
            match output {
                CallerOutput::Result(result) => agent.results.push((self.time, result)),
                CallerOutput::FromOthers {
                    number,
                    area,
                    others,
                    ..
                } => {
                    let result = area.finish(&others).unwrap();
                    agent.caller.finish_area(number, &area, Some(&result));
                    agent.area_results.push(result);
                }
                CallerOutput::Warning(warning) => agent.warnings.push(warning),
                CallerOutput::Send(message) => {
                    agent.sent.push(message.clone());
                    let at = self.time + agent.delay;
                    let messages = (self.tamper_up)(index, message).into_iter();
                    agent.up.extend(messages.map(|message| (at, message)));
                }
            }
        }
    }

    /// For so many periods, each agent of a ring measures both its neighbours at each instant.
    /// Agent i rests at `10 i` on one axis, and the first is the anchor.
    pub fn track_ring(&mut self, periods: usize) {
        for _ in 0..periods {
            let count = self.agents.len();
            for agent in 0..count {
                let of = |other: usize| {
                    let gap = 10.0 * (other as f64 - agent as f64);
                    reading(other, self.now(agent).wall, &[gap], 0.1)
                };
                let readings = [1, count - 1]
                    .map(|step| of((agent + step) % count))
                    .to_vec();
                let anchors = Vec::from_iter((agent == 0).then(|| fixed(&[0.0])));
                self.put(
                    agent,
                    Batch {
                        readings,
                        anchors,
                        sightings: Vec::new(),
                    },
                );
            }
            self.pass(PERIOD.length);
        }
    }
}

impl Agent {
    pub fn last(&self) -> &OwnResult {
        &self.results.last().unwrap().1
    }

    pub fn was_warned(&self, text: &str) -> bool {
        self.warnings.iter().any(|warning| warning.contains(text))
    }

    /// Its last estimate.
    pub fn value(&self) -> &[f64] {
        &self.last().estimate.as_ref().unwrap().0.value
    }

    pub fn submissions(&self) -> impl Iterator<Item = &Submission> {
        self.sent.iter().filter_map(|message| match message {
            ToHub::Submission(submission) => Some(submission),
            _ => None,
        })
    }
}

//! The launcher's streams to all daemons for one run: orders go out, and reports come in.

use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_protocol::{Order, PLANNER_VERSION, Plan};
use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Identity, pb, printable, run_name};
use tokio::sync::{mpsc, watch};
use tokio::task::{AbortHandle, JoinSet};
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, timeout};

use crate::contact::{Contact, News, dialler};
use crate::diagnosis::{Sighting, loss};
use crate::error::Error;

/// What stays fixed during a run.
#[derive(Clone, Copy)]
pub(crate) struct RunSetup<'a> {
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    pub identity: &'a Identity,
    /// Agents that were taken out of `graph` before it was planned.
    pub removed: &'a [String],
    /// The epoch of tracking that the whole run stands for.
    pub epoch: Option<u64>,
    /// From one epoch to the next, if they come at a fixed rate.
    pub period: Option<Duration>,
    pub reject_blunders: bool,
    pub beat: Duration,
}

/// What [`Session::next`] has waited for.
pub(crate) enum Heard {
    /// An agent's sighting is new.
    Report(usize),
    /// The stream to an agent is down, and is being opened again.
    Trouble(usize),
    /// An agent is out of the run, unless it is called anew.
    Out(usize, Error),
    Beat,
}

struct Line {
    serial: u64,
    command: watch::Sender<Command>,
    task: AbortHandle,
}

pub(crate) struct Session<'a> {
    pub setup: RunSetup<'a>,
    pub sightings: Vec<Sighting>,
    /// The beats in which no agent has computed or sent anything.
    pub still_beats: u32,
    run: u64,
    digest: pb::GraphDigest,
    lines: Vec<Option<Line>>,
    contacts: JoinSet<()>,
    news: mpsc::Receiver<(usize, u64, News)>,
    news_sender: mpsc::Sender<(usize, u64, News)>,
    beats: Interval,
    /// Numbers the contacts and the links' generations.
    serial: u64,
    /// For each edge.
    generations: Vec<u64>,
}

impl<'a> Session<'a> {
    pub fn new(setup: RunSetup<'a>) -> Self {
        let mut beats = interval_at(Instant::now() + setup.beat, setup.beat);
        // Silence is counted in beats that this process lived through, so a launcher that is
        // itself starved of time does not take the daemons for dead.
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let topology = &setup.graph.topology;
        let (news_sender, news) = mpsc::channel(topology.agents());
        Self {
            setup,
            sightings: vec![Sighting::default(); topology.agents()],
            still_beats: 0,
            run: rand::random(),
            digest: pb::GraphDigest::of(setup.graph),
            lines: (0..topology.agents()).map(|_| None).collect(),
            contacts: JoinSet::new(),
            news,
            news_sender,
            beats,
            serial: 0,
            generations: vec![0; topology.edges().len()],
        }
    }

    pub fn name(&self) -> String {
        run_name(self.run)
    }

    /// Announces the run to a daemon, in the place of any earlier call, and renews its links.
    pub fn call(&mut self, agent: usize) {
        let RunSetup {
            graph,
            plan,
            identity,
            removed,
            epoch,
            beat,
            ..
        } = self.setup;
        let topology = &graph.topology;
        let callees = topology
            .links(agent)
            .iter()
            .filter(|link| link.agent > agent);
        let address = |other| {
            (
                topology.name(other).to_owned(),
                graph.sites[other].address.to_string(),
            )
        };
        let assignment = pb::Assignment {
            addresses: callees.map(|link| address(link.agent)).collect(),
            left_out: removed.to_vec(),
            beat_millis: u32::try_from(beat.as_millis()).unwrap_or(u32::MAX),
            planner: PLANNER_VERSION,
            graph: Some(self.digest.clone()),
            epoch,
            period: self.setup.period.map(|period| period.as_secs_f64()),
            ..pb::Assignment::of(&plan.brief(agent))
        };
        topology
            .links(agent)
            .iter()
            .for_each(|link| self.renew_link(link.edge));
        let command = watch::Sender::new(Command::Start(pb::Start::default()));
        let contact = Contact {
            agent,
            serial: self.serial,
            run: self.run,
            dialler: dialler(&graph.sites[agent], identity, beat),
            assignment: Some(assignment),
            commands: command.subscribe(),
            news: self.news_sender.clone(),
        };
        self.sightings[agent] = Sighting {
            silent_beats: Some(0),
            ..Sighting::default()
        };
        while self.contacts.try_join_next().is_some() {}
        let task = self.contacts.spawn(contact.keep());
        if let Some(earlier) = self.lines[agent].replace(Line {
            serial: self.serial,
            command,
            task,
        }) {
            earlier.task.abort();
        }
    }

    /// Gives each of these agents its order, as phase `number`, and has the links of `edges` open.
    pub fn start(
        &self,
        number: u32,
        orders: impl IntoIterator<Item = (usize, Order)>,
        edges: &[usize],
    ) {
        let mut links = vec![Vec::new(); self.lines.len()];
        for &edge in edges {
            let [first, second] = self.ends(edge);
            links[first].push(self.link_order(first, second, edge, false));
            links[second].push(self.link_order(second, first, edge, false));
        }
        for (agent, order) in orders {
            if let Some(line) = &self.lines[agent] {
                let links = std::mem::take(&mut links[agent]);
                let start = pb::Start {
                    links,
                    ..pb::Start::new(number, order)
                };
                line.command.send_replace(Command::Start(start));
            }
        }
    }

    /// Makes the next order for an edge's link an order for a new one.
    pub fn renew_link(&mut self, edge: usize) {
        self.serial += 1;
        self.generations[edge] = self.serial;
    }

    /// Adds an edge's link to the current order of both its ends.
    pub fn open_link(&self, edge: usize, confirm: bool) {
        let ends = self.ends(edge);
        for (agent, other) in [(ends[0], ends[1]), (ends[1], ends[0])] {
            let order = self.link_order(agent, other, edge, confirm);
            let Some(line) = &self.lines[agent] else {
                continue;
            };
            line.command.send_if_modified(|command| match command {
                Command::Start(start) if !start.links.contains(&order) => {
                    start
                        .links
                        .retain(|earlier| earlier.neighbour != order.neighbour);
                    start.links.push(order);
                    true
                }
                _ => false,
            });
        }
    }

    /// The edges whose present links an agent has confirmed as open.
    pub fn opened_by(&self, agent: usize) -> impl Iterator<Item = usize> {
        let links = self.setup.graph.topology.links(agent);
        let opened = self.sightings[agent]
            .progress
            .iter()
            .flat_map(|report| &report.opened);
        opened.filter_map(|order| {
            let edge = links.get(order.neighbour as usize)?.edge;
            (self.generations[edge] == order.generation).then_some(edge)
        })
    }

    /// The ends of an edge, the one that calls first.
    pub fn ends(&self, edge: usize) -> [usize; 2] {
        let edge = &self.setup.graph.topology.edges()[edge];
        [edge.from.min(edge.to), edge.from.max(edge.to)]
    }

    fn link_order(&self, agent: usize, other: usize, edge: usize, confirm: bool) -> pb::LinkOrder {
        let links = self.setup.graph.topology.links(agent);
        pb::LinkOrder {
            neighbour: links.partition_point(|link| link.agent < other) as u32,
            generation: self.generations[edge],
            confirm,
        }
    }

    /// An agent's report, if it has finished phase `number`; for 0, if it has accepted the run.
    pub fn report_of(&self, agent: usize, number: u32) -> Option<&pb::Progress> {
        let progress = self.sightings[agent].progress.as_ref();
        progress.filter(|progress| progress.phases_done >= number)
    }

    /// Waits for the next thing to happen. Nothing is lost if this is cancelled.
    pub async fn next(&mut self) -> Heard {
        loop {
            tokio::select! {
                biased;
                Some((agent, serial, news)) = self.news.recv() => {
                    if self.lines[agent].as_ref().is_some_and(|line| line.serial == serial) {
                        return self.hear(agent, news);
                    }
                }
                _ = self.beats.tick() => return self.beat(),
            }
        }
    }

    fn hear(&mut self, agent: usize, news: News) -> Heard {
        let graph = self.setup.graph;
        let name = || graph.topology.name(agent).to_owned();
        let lost = |what: String| Heard::Out(agent, Error::Lost(vec![loss(graph, agent, what)]));
        let seen = &mut self.sightings[agent];
        let progress = match news {
            News::Progress(progress) => *progress,
            News::Declined(why) => {
                return Heard::Out(agent, Error::Declined { agent: name(), why });
            }
            News::Busy(why) => return Heard::Out(agent, Error::Busy { agent: name(), why }),
            News::Forgotten(why) => return lost(format!("is out of the run: {why}")),
            News::Trouble(trouble) => {
                tracing::debug!(agent = ?name(), "no contact: {trouble}");
                seen.trouble = trouble;
                return Heard::Trouble(agent);
            }
        };
        match &progress.outcome {
            Some(Outcome::Failure(why)) => {
                return Heard::Out(
                    agent,
                    Error::Stopped {
                        agent: name(),
                        why: printable(why),
                    },
                );
            }
            Some(Outcome::Leaving(_)) => return lost("was shut down".into()),
            _ => {}
        }
        let position =
            |progress: &pb::Progress| (progress.phases_done, progress.steps, progress.bytes);
        if progress.busy || seen.progress.as_ref().map(position) != Some(position(&progress)) {
            self.still_beats = 0;
        }
        *seen = Sighting {
            progress: Some(progress),
            silent_beats: Some(0),
            trouble: String::new(),
        };
        Heard::Report(agent)
    }

    fn beat(&mut self) -> Heard {
        tracing::debug!(every = ?self.setup.beat, "beat");
        self.lines
            .iter()
            .flatten()
            .for_each(|line| line.command.send_modify(|_| {}));
        self.still_beats += 1;
        let called = self
            .sightings
            .iter_mut()
            .filter_map(|seen| seen.silent_beats.as_mut());
        called.for_each(|silent_beats| *silent_beats = silent_beats.saturating_add(1));
        Heard::Beat
    }

    /// Tells every daemon to drop the run, and gives them one beat to confirm.
    pub async fn end(mut self) {
        for line in self.lines.iter().flatten() {
            line.command.send_replace(Command::End(pb::End {}));
        }
        self.news.close();
        let all_gone = async { while self.contacts.join_next().await.is_some() {} };
        let _ = timeout(self.setup.beat, all_gone).await;
    }
}

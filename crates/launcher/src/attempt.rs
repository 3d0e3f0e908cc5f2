//! One try at a run: attach every daemon, then start each phase when all have finished the last.

use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_protocol::{PLANNER_VERSION, Plan, Sequence};
use blindfix_wire::pb::command::Command;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Identity, pb, printable, run_name};
use tokio::sync::{mpsc, watch};
use tokio::task::JoinSet;
use tokio::time::{Instant, Interval, MissedTickBehavior, interval_at, timeout};

use crate::contact::{Contact, News, dialler};
use crate::diagnosis::{Sighting, diagnose, loss};
use crate::error::Error;
use crate::event::Event;
use crate::reports::gather;

/// What stays fixed during an attempt.
pub(crate) struct Setting<'a> {
    pub graph: &'a Graph,
    pub plan: &'a Plan,
    pub identity: &'a Identity,
    pub left_out: &'a [String],
    pub beat: Duration,
}

pub(crate) struct Attempt<'a> {
    setting: Setting<'a>,
    run: u64,
    digest: pb::GraphDigest,
    commands: watch::Sender<Command>,
    news: mpsc::Receiver<(usize, News)>,
    news_sender: mpsc::Sender<(usize, News)>,
    contacts: JoinSet<()>,
    sightings: Vec<Sighting>,
    beats: Interval,
    still_beats: u32,
}

impl<'a> Attempt<'a> {
    pub fn new(setting: Setting<'a>) -> Self {
        let mut beats = interval_at(Instant::now() + setting.beat, setting.beat);
        // Silence is counted in beats that this process lived through, so a launcher that is
        // itself starved of time does not take the daemons for dead.
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        let (news_sender, news) = mpsc::channel(setting.graph.sites.len());
        Self {
            run: rand::random(),
            digest: pb::GraphDigest::of(setting.graph),
            commands: watch::Sender::new(Command::Start(pb::Start::default())),
            news,
            news_sender,
            contacts: JoinSet::new(),
            sightings: vec![Sighting::default(); setting.graph.sites.len()],
            beats,
            still_beats: 0,
            setting,
        }
    }

    /// Runs to the end.
    pub async fn drive(
        &mut self,
        observe: &mut impl FnMut(Event<'_>),
    ) -> Result<blindfix_protocol::Outcome, Error> {
        let leader = self.setting.graph.leader;
        let run = run_name(self.run);
        tracing::info!(%run, agents = self.sightings.len(), "calling the daemons");
        // The leader comes first, so that of two launchers one gets all daemons and the other none.
        self.call(leader);
        self.until_done(0, observe).await?;
        (0..self.sightings.len())
            .filter(|&agent| agent != leader)
            .for_each(|agent| self.call(agent));
        self.until_done(0, observe).await?;

        let mut sequence = Sequence::new(self.setting.plan.schedule());
        for number in 1.. {
            let settled = self.sightings[leader]
                .progress
                .as_ref()
                .is_some_and(|progress| progress.settled);
            let step = sequence.steps();
            let Some(phase) = sequence.advance(settled) else {
                break;
            };
            tracing::info!(%run, round = sequence.rounds(), step, ?phase, "phase begins");
            observe(Event::Phase(phase));
            self.commands.send_replace(Command::Start(pb::Start {
                number,
                phase: pb::Phase::from(phase).into(),
            }));
            self.until_done(number, observe).await?;
        }
        let mut outcome = blindfix_protocol::Outcome::new(self.setting.plan.clone());
        (outcome.steps, outcome.rounds) = (sequence.steps(), sequence.rounds());
        (outcome.run, outcome.left_out) = (Some(run), self.setting.left_out.to_vec());
        gather(&mut outcome, &self.sightings)?;
        Ok(outcome)
    }

    /// Tells every daemon to drop the run, and gives them one beat to confirm.
    pub async fn end(mut self) {
        self.commands.send_replace(Command::End(pb::End {}));
        self.news.close();
        let _ = timeout(self.setting.beat, async {
            while self.contacts.join_next().await.is_some() {}
        })
        .await;
    }

    fn call(&mut self, agent: usize) {
        let Setting {
            graph,
            plan,
            identity,
            left_out,
            beat,
        } = self.setting;
        let topology = &graph.topology;
        let callees = topology
            .links(agent)
            .iter()
            .map(|link| link.agent)
            .filter(|&other| other > agent);
        let assignment = pb::Assignment {
            addresses: callees
                .map(|other| {
                    (
                        topology.name(other).to_owned(),
                        graph.sites[other].address.to_string(),
                    )
                })
                .collect(),
            left_out: left_out.to_vec(),
            beat_millis: u32::try_from(beat.as_millis()).unwrap_or(u32::MAX),
            planner: PLANNER_VERSION,
            graph: Some(self.digest.clone()),
            ..pb::Assignment::of(&plan.brief(agent))
        };
        let contact = Contact {
            agent,
            run: self.run,
            dialler: dialler(&graph.sites[agent], identity, beat),
            assignment: Some(assignment),
            commands: self.commands.subscribe(),
            news: self.news_sender.clone(),
        };
        self.sightings[agent].silent_beats = Some(0);
        self.contacts.spawn(contact.keep());
    }

    /// Waits until every daemon called so far has finished phase `number`; for 0, accepted the run.
    async fn until_done(
        &mut self,
        number: u32,
        observe: &mut impl FnMut(Event<'_>),
    ) -> Result<(), Error> {
        let is_done = |seen: &Sighting| {
            seen.progress
                .as_ref()
                .is_some_and(|progress| progress.phases_done >= number)
        };
        let mut pending = self
            .sightings
            .iter()
            .filter(|seen| seen.silent_beats.is_some() && !is_done(seen))
            .count();
        while pending > 0 {
            tokio::select! {
                biased;
                Some((agent, news)) = self.news.recv() => {
                    let was_done = is_done(&self.sightings[agent]);
                    self.hear(agent, news)?;
                    pending = pending + usize::from(was_done) - usize::from(is_done(&self.sightings[agent]));
                }
                _ = self.beats.tick() => {
                    self.beat()?;
                    observe(Event::Steps(self.steps()));
                }
            }
        }
        observe(Event::Steps(self.steps()));
        Ok(())
    }

    fn hear(&mut self, agent: usize, news: News) -> Result<(), Error> {
        let graph = self.setting.graph;
        let name = || graph.topology.name(agent).to_owned();
        let lost = |what: String| Err(Error::Lost(vec![loss(graph, agent, what)]));
        let seen = &mut self.sightings[agent];
        let progress = match news {
            News::Progress(progress) => progress,
            News::Declined(why) => return Err(Error::Declined { agent: name(), why }),
            News::Forgotten(why) => return lost(format!("is out of the run: {why}")),
            News::Trouble(trouble) => {
                tracing::debug!(agent = ?name(), "no contact: {trouble}");
                seen.trouble = trouble;
                return Ok(());
            }
        };
        match &progress.outcome {
            Some(Outcome::Failure(why)) => {
                return Err(Error::Stopped {
                    agent: name(),
                    why: printable(why),
                });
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
        Ok(())
    }

    fn beat(&mut self) -> Result<(), Error> {
        self.commands.send_modify(|_| {});
        self.still_beats += 1;
        for silent_beats in self
            .sightings
            .iter_mut()
            .filter_map(|seen| seen.silent_beats.as_mut())
        {
            *silent_beats += 1;
        }
        diagnose(self.setting.graph, &self.sightings, self.still_beats).map_or(Ok(()), Err)
    }

    /// The steps that every agent has taken.
    fn steps(&self) -> u32 {
        let steps = |seen: &Sighting| seen.progress.as_ref().map_or(0, |progress| progress.steps);
        self.sightings.iter().map(steps).min().unwrap_or(0)
    }
}

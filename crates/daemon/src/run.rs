//! One run at one daemon: the timers, channels and thread that carry out what its state decides.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use blindfix_paillier::Ciphertext;
use blindfix_protocol::{Handle, Order, Phase};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{pb, run_name};
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tracing::Span;

use crate::link::{Link, Violation};
use crate::lock;
use crate::run_state::{OnBeat, OnStart, RunState, Stage};

pub(crate) struct Run {
    /// The run's identifier and shared terms, which every neighbour must have too.
    pub hello: pb::Hello,
    pub beat: Duration,
    pub agent: Handle<Ciphertext>,
    /// In the order of the brief's neighbours.
    pub links: Vec<Link>,
    /// For each link, whether this end is the one that calls.
    pub calls: Vec<bool>,
    pub span: Span,
    pub worker: OnceLock<Thread>,
    state: Mutex<RunState>,
    progress: watch::Sender<pb::Progress>,
    stage: watch::Sender<Stage>,
}

/// Held for as long as a launcher's stream is open.
pub(crate) struct Attachment(pub Arc<Run>);

impl Drop for Attachment {
    fn drop(&mut self) {
        lock(&self.0.state).detach();
    }
}

impl Run {
    pub fn new(
        name: &str,
        hello: pb::Hello,
        beat: Duration,
        agent: Handle<Ciphertext>,
        calls: Vec<bool>,
    ) -> Self {
        Self {
            links: (0..calls.len())
                .map(|position| Link::new(hello.clone(), 2 * agent.backlog(position)))
                .collect(),
            calls,
            span: tracing::error_span!("run", run = %run_name(hello.run), agent = ?name),
            hello,
            beat,
            agent,
            worker: OnceLock::new(),
            state: Mutex::default(),
            progress: watch::Sender::default(),
            stage: watch::Sender::default(),
        }
    }

    pub fn id(&self) -> u64 {
        self.hello.run
    }

    pub fn planned_steps(&self) -> u32 {
        self.hello.outline.as_ref().map_or(0, |terms| terms.steps)
    }

    pub fn neighbour(&self, position: usize) -> &str {
        self.agent.neighbour(position)
    }

    /// Changes the state, and tells those who wait for its stage.
    fn update<T>(&self, change: impl FnOnce(&mut RunState) -> T) -> T {
        let mut state = lock(&self.state);
        let decision = change(&mut state);
        let now = state.stage();
        self.stage
            .send_if_modified(|stage| std::mem::replace(stage, now) != now);
        decision
    }

    pub fn attach(self: &Arc<Self>) -> Attachment {
        self.update(RunState::attach);
        Attachment(Arc::clone(self))
    }

    pub fn is_attached(&self) -> bool {
        lock(&self.state).is_attached()
    }

    /// Obeys a launcher's `Start`, which does nothing new if it is a repeat.
    pub fn start(&self, start: pb::Start) {
        let number = start.number;
        match (
            self.update(|state| state.start(number)),
            Phase::try_from(start.phase()),
        ) {
            (OnStart::Ignore, _) => {}
            (OnStart::Begin, Ok(phase)) => {
                self.agent.start(number, Order::Phase(phase));
                self.wake_worker();
            }
            _ => self.fail(format!("the launcher asked for phase {number} out of turn")),
        }
    }

    pub fn wake_worker(&self) {
        if let Some(worker) = self.worker.get() {
            worker.unpark();
        }
    }

    pub fn phases_started(&self) -> u32 {
        lock(&self.state).phases_started()
    }

    pub fn finish_phase(&self, number: u32, outcome: Option<Outcome>, is_last: bool) {
        self.update(|state| state.finish_phase(number, outcome, is_last));
        self.publish();
    }

    pub fn fail(&self, why: String) {
        if self.update(|state| state.fail(why.clone())) {
            let (round, step) = (self.agent.rounds(), self.agent.steps());
            tracing::warn!(parent: &self.span, round, step, "stopping the run: {why}");
            self.wake_worker();
            self.publish();
        }
    }

    pub fn blame(&self, position: usize, Violation(what): Violation) {
        self.fail(format!("neighbour {:?} {what}", self.neighbour(position)));
    }

    /// Tells the launcher that the daemon is going away.
    pub fn leave(&self) {
        if self.update(RunState::leave) {
            self.wake_worker();
            self.publish();
        }
    }

    /// Whether there is no point in computing any further.
    pub fn is_over(&self) -> bool {
        lock(&self.state).is_over()
    }

    pub fn has_finished(&self) -> bool {
        lock(&self.state).has_finished()
    }

    /// Drops the run: its streams close, and its tasks and its thread end.
    pub fn end(&self) {
        self.update(RunState::end);
        self.links.iter().for_each(Link::close);
        self.wake_worker();
    }

    pub fn has_ended(&self) -> bool {
        *self.stage.borrow() == Stage::Ended
    }

    pub fn ended(&self) -> impl Future<Output = ()> + use<> {
        self.reaches(Stage::Ended)
    }

    pub fn started(&self) -> impl Future<Output = ()> + use<> {
        self.reaches(Stage::Started)
    }

    fn reaches(&self, goal: Stage) -> impl Future<Output = ()> + use<> {
        let mut stage = self.stage.subscribe();
        async move { drop(stage.wait_for(|&stage| stage >= goal).await) }
    }

    /// Counts beats until the run ends. Silence is measured in beats that this process lived
    /// through, so a daemon that was itself held up does not blame others for it.
    pub async fn keep_time(&self) {
        let mut beats = interval_at(Instant::now() + self.beat, self.beat);
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            if beats.tick().await.elapsed() > self.beat {
                // The neighbours have lived through more beats than this process has.
                self.links.iter().for_each(Link::note_delay);
            }
            match self.update(RunState::beat) {
                OnBeat::DropRun => {
                    tracing::warn!(parent: &self.span, "the launcher has gone silent; dropping the run");
                    return self.end();
                }
                OnBeat::Report => {}
                OnBeat::ReportAndCountSilence => {
                    let links = self.links.iter().zip(&self.calls);
                    links.for_each(|(link, &is_caller)| link.beat(is_caller));
                }
            }
            self.publish();
        }
    }

    /// The latest progress, at once and then whenever it is published.
    pub fn watch(&self) -> watch::Receiver<pb::Progress> {
        self.publish();
        self.progress.subscribe()
    }

    fn publish(&self) {
        // Taken inside, so that an older picture from another thread cannot overwrite a newer.
        self.progress
            .send_modify(|progress| *progress = self.progress());
    }

    pub fn progress(&self) -> pb::Progress {
        let mut progress = lock(&self.state).progress();
        let name = |position| self.neighbour(position).to_owned();
        progress.waiting_for = self.agent.waiting_for().into_iter().map(name).collect();
        progress.busy &= progress.waiting_for.is_empty();
        (progress.steps, progress.rounds) = (self.agent.steps(), self.agent.rounds());
        progress.settled = self.agent.is_settled();
        for (position, link) in self.links.iter().enumerate() {
            let (messages, bytes) = link.traffic();
            progress.messages += messages;
            progress.bytes += bytes;
            if let Some((beats, reason)) = link.silence() {
                progress.silent_links.push(pb::SilentLink {
                    neighbour: name(position),
                    beats,
                    reason,
                });
            }
        }
        progress
    }
}

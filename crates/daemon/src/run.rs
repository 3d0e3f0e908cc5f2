//! One run at one daemon: its links, its clock and what the launcher is told about it.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use blindfix_paillier::Ciphertext;
use blindfix_protocol::{Handle, Phase};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{PATIENCE_BEATS, pb, run_name};
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tracing::Span;

use crate::link::{Link, Violation};
use crate::lock;

pub(crate) struct Run {
    /// The run's identifier and outline, which every neighbour must have too.
    pub hello: pb::Hello,
    pub beat: Duration,
    pub agent: Handle<Ciphertext>,
    /// In the order of the brief's neighbours.
    pub links: Vec<Link>,
    /// For each link, whether this end is the one that calls.
    pub calls: Vec<bool>,
    pub span: Span,
    pub worker: OnceLock<Thread>,
    state: Mutex<State>,
    progress: watch::Sender<pb::Progress>,
    stage: watch::Sender<Stage>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Accepted,
    /// Every daemon has accepted the run, so neighbours can be called.
    Started,
    Ended,
}

#[derive(Default)]
struct State {
    phase: Option<Phase>,
    phases_started: u32,
    phases_done: u32,
    outcome: Option<Outcome>,
    /// Control streams that are open. With none, another launcher may take the daemon over.
    attachments: u32,
    launcher_silent_beats: u32,
}

impl State {
    fn is_finished(&self) -> bool {
        self.phase == Some(Phase::Open) && self.phases_done == self.phases_started
    }

    fn has_failed(&self) -> bool {
        matches!(
            self.outcome,
            Some(Outcome::Failure(_) | Outcome::Leaving(_))
        )
    }
}

/// Held for as long as a launcher's stream is open.
pub(crate) struct Attachment(pub Arc<Run>);

impl Drop for Attachment {
    fn drop(&mut self) {
        lock(&self.0.state).attachments -= 1;
    }
}

impl Run {
    pub fn new(
        hello: pb::Hello,
        beat: Duration,
        agent: Handle<Ciphertext>,
        calls: Vec<bool>,
    ) -> Self {
        let brief = agent.brief();
        Self {
            hello,
            beat,
            links: (0..calls.len())
                .map(|position| Link::new(hello, 2 * brief.backlog(position)))
                .collect(),
            calls,
            span: tracing::error_span!("run", run = %run_name(hello.run), agent = ?brief.name),
            agent,
            worker: OnceLock::new(),
            state: Mutex::default(),
            progress: watch::Sender::default(),
            stage: watch::Sender::new(Stage::Accepted),
        }
    }

    pub fn id(&self) -> u64 {
        self.hello.run
    }

    pub fn neighbour(&self, position: usize) -> &str {
        &self.agent.brief().neighbours[position].name
    }

    pub fn attach(self: &Arc<Self>) -> Attachment {
        let mut state = lock(&self.state);
        state.attachments += 1;
        state.launcher_silent_beats = 0;
        Attachment(Arc::clone(self))
    }

    pub fn is_attached(&self) -> bool {
        lock(&self.state).attachments > 0
    }

    /// Obeys a launcher's `Start`, which does nothing new if it is a repeat.
    pub fn start(&self, start: pb::Start) {
        let mut state = lock(&self.state);
        state.launcher_silent_beats = 0;
        if start.number <= state.phases_started || state.has_failed() {
            return;
        }
        let is_next =
            start.number == state.phases_started + 1 && state.phases_done == state.phases_started;
        let started = match Phase::try_from(start.phase()) {
            Ok(phase) if is_next => self
                .agent
                .start(phase)
                .map(|()| phase)
                .map_err(|fault| fault.to_string()),
            _ => Err(format!(
                "the launcher asked for phase {} out of turn",
                start.number
            )),
        };
        match started {
            Ok(phase) => {
                (state.phase, state.phases_started) = (Some(phase), start.number);
                self.stage.send_if_modified(|stage| {
                    let is_first = *stage == Stage::Accepted;
                    if is_first {
                        *stage = Stage::Started;
                    }
                    is_first
                });
                self.wake_worker();
            }
            Err(why) => {
                drop(state);
                self.fail(why);
            }
        }
    }

    pub fn wake_worker(&self) {
        if let Some(worker) = self.worker.get() {
            worker.unpark();
        }
    }

    /// Ends the phase under way. The last phase may have an outcome.
    pub fn finish_phase(&self, outcome: Option<Outcome>) {
        let mut state = lock(&self.state);
        if !state.has_failed() {
            (state.phases_done, state.outcome) = (state.phases_started, outcome);
        }
        drop(state);
        self.publish();
    }

    pub fn fail(&self, why: String) {
        if self.abort(Outcome::Failure(why.clone())) {
            let (round, step) = (self.agent.rounds(), self.agent.steps());
            tracing::warn!(parent: &self.span, round, step, "stopping the run: {why}");
        }
    }

    pub fn blame(&self, position: usize, Violation(what): Violation) {
        self.fail(format!("neighbour {:?} {what}", self.neighbour(position)));
    }

    /// Tells the launcher that the daemon is going away.
    pub fn leave(&self) {
        if !lock(&self.state).is_finished() {
            self.abort(Outcome::Leaving(pb::Leaving {}));
        }
    }

    /// Keeps the first cause only. Returns whether this was it.
    fn abort(&self, outcome: Outcome) -> bool {
        let mut state = lock(&self.state);
        if state.has_failed() || self.has_ended() {
            return false;
        }
        state.outcome = Some(outcome);
        drop(state);
        self.wake_worker();
        self.publish();
        true
    }

    /// Whether there is no point in computing any further.
    pub fn is_over(&self) -> bool {
        let state = lock(&self.state);
        state.has_failed() || state.is_finished() || self.has_ended()
    }

    /// Drops the run: its streams close, and its tasks and its thread end.
    pub fn end(&self) {
        self.stage.send_replace(Stage::Ended);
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
            let (silent, started) = {
                let mut state = lock(&self.state);
                state.launcher_silent_beats += 1;
                (state.launcher_silent_beats, state.phase.is_some())
            };
            if silent > PATIENCE_BEATS {
                tracing::warn!(parent: &self.span, "the launcher has gone silent; dropping the run");
                return self.end();
            }
            if started {
                self.links
                    .iter()
                    .zip(&self.calls)
                    .for_each(|(link, &is_caller)| link.beat(is_caller));
            }
            self.publish();
        }
    }

    pub fn phase(&self) -> Option<Phase> {
        lock(&self.state).phase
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
        let silent_link = |(position, link): (usize, &Link)| {
            let (beats, reason) = link.silence()?;
            Some(pb::SilentLink {
                neighbour: self.neighbour(position).to_owned(),
                beats,
                reason,
            })
        };
        let (phases_done, under_way, outcome) = {
            let state = lock(&self.state);
            (
                state.phases_done,
                state.phases_done < state.phases_started,
                state.outcome.clone(),
            )
        };
        let waiting_for: Vec<_> = self
            .agent
            .waiting_for()
            .into_iter()
            .map(|at| self.neighbour(at).to_owned())
            .collect();
        let (messages, bytes) = self
            .links
            .iter()
            .map(Link::traffic)
            .fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
        pb::Progress {
            phases_done,
            steps: self.agent.steps(),
            rounds: self.agent.rounds(),
            busy: under_way && waiting_for.is_empty(),
            waiting_for,
            silent_links: self
                .links
                .iter()
                .enumerate()
                .filter_map(silent_link)
                .collect(),
            settled: self.agent.is_settled(),
            messages,
            bytes,
            outcome,
        }
    }
}

//! One run at one daemon: the timers, channels and thread that carry out what its state decides.

pub mod link;
pub mod link_table;
pub mod record;
mod state;
pub mod worker;

use std::sync::{Arc, Mutex, OnceLock};
use std::thread::Thread;
use std::time::Duration;

use blindfix_paillier::Ciphertext;
use blindfix_protocol::{Freeze, Handle, Order};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Dialler, pb, run_name};
use tokio::sync::watch;
use tokio::time::{Instant, MissedTickBehavior, interval_at};
use tracing::Span;

use self::link::Violation;
use self::link_table::{LinkTable, NeighbourLink};
use self::state::{OnBeat, OnStart, RunState};
use crate::lock;

/// Under `direct` an agent that learns nothing only sends, so passes can go on while confirmations
/// are late. Daemons of earlier releases send it one only every beat.
const LATE_CONFIRMATIONS: usize = 1024;

pub(crate) struct Run {
    /// The run's identifier and shared terms, which every neighbour must have too.
    pub hello: pb::Hello,
    pub beat: Duration,
    pub agent: Handle<Ciphertext>,
    pub links: LinkTable,
    /// For each neighbour in the brief, how to call it, if this end is the one that calls.
    pub calls: Vec<Option<Dialler>>,
    pub span: Span,
    pub worker: OnceLock<Thread>,
    state: Mutex<RunState>,
    /// The links whose opening the launcher wants to hear of.
    to_confirm: Mutex<Vec<Arc<NeighbourLink>>>,
    progress: watch::Sender<pb::Progress>,
    has_ended: watch::Sender<bool>,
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
        calls: Vec<Option<Dialler>>,
    ) -> Self {
        let late = usize::from(agent.takes_orders_any_time()) * LATE_CONFIRMATIONS;
        let windows = (0..calls.len()).map(|position| 2 * agent.backlog(position) + late);
        Self {
            links: LinkTable::new(hello.clone(), windows.collect()),
            calls,
            span: tracing::error_span!("run", run = %run_name(hello.run), agent = ?name),
            state: Mutex::new(RunState::new(agent.takes_orders_any_time())),
            hello,
            beat,
            agent,
            worker: OnceLock::new(),
            to_confirm: Mutex::default(),
            progress: watch::Sender::default(),
            has_ended: watch::Sender::default(),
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

    fn update<T>(&self, change: impl FnOnce(&mut RunState) -> T) -> T {
        change(&mut lock(&self.state))
    }

    pub fn attach(self: &Arc<Self>) -> Attachment {
        self.update(RunState::attach);
        Attachment(Arc::clone(self))
    }

    pub fn is_attached(&self) -> bool {
        lock(&self.state).is_attached()
    }

    /// Obeys a launcher's `Start`, of which a repeat can only add links. Returns the links that
    /// this end must now begin to call.
    pub fn start(&self, mut start: pb::Start) -> Vec<Arc<NeighbourLink>> {
        let number = start.number;
        if start.links.len() > self.calls.len() {
            self.fail("the launcher asked for more links than this agent has".into());
            return Vec::new();
        }
        let decision = self.update(|state| state.start(number));
        let to_call = match self.agent.takes_orders_any_time() {
            true => self.open_links(std::mem::take(&mut start.links), decision == OnStart::Begin),
            false if decision == OnStart::Begin && number == 1 => (0..self.calls.len())
                .map(|position| self.links.current(position))
                .collect(),
            false => Vec::new(),
        };
        match decision {
            OnStart::Ignore => {}
            OnStart::OutOfTurn => {
                self.fail(format!("the launcher asked for phase {number} out of turn"))
            }
            OnStart::Begin => match start.into_order() {
                Ok(order) => {
                    if matches!(order, Order::Freeze(Freeze { epoch: Some(_), .. })) {
                        self.update(RunState::note_epoch);
                    }
                    self.agent.start(number, order);
                    self.wake_worker();
                }
                Err(what) => self.fail(format!("the launcher sent {what}")),
            },
        }
        let is_new_call = |to: &Arc<NeighbourLink>| self.calls[to.position].is_some() && to.want();
        to_call.into_iter().filter(is_new_call).collect()
    }

    fn open_links(
        &self,
        orders: Vec<pb::LinkOrder>,
        is_new_phase: bool,
    ) -> Vec<Arc<NeighbourLink>> {
        let mut to_confirm = lock(&self.to_confirm);
        // A bare repeat is only a sign of life.
        if is_new_phase || !orders.is_empty() {
            to_confirm.clear();
        }
        let orders = orders
            .iter()
            .filter(|order| (order.neighbour as usize) < self.calls.len());
        let open = |order: &pb::LinkOrder| {
            let link = self
                .links
                .at_least(order.neighbour as usize, order.generation);
            to_confirm.extend(order.confirm.then(|| Arc::clone(&link)));
            link
        };
        orders.map(open).collect()
    }

    /// Tells the launcher that a link has opened, if it is waiting for that.
    pub fn note_opened(&self, link: &NeighbourLink) {
        if link.note_opened() && !lock(&self.to_confirm).is_empty() {
            self.publish();
        }
    }

    pub fn tracks(&self) -> bool {
        lock(&self.state).tracks()
    }

    pub fn can_begin_anew(&self) -> bool {
        lock(&self.state).can_begin_anew()
    }

    pub fn wake_worker(&self) {
        if let Some(worker) = self.worker.get() {
            worker.unpark();
        }
    }

    pub fn phases_started(&self) -> u32 {
        lock(&self.state).phases_started()
    }

    pub fn finish_phase(
        &self,
        number: u32,
        outcome: Option<Outcome>,
        check: Option<pb::Check>,
        is_last: bool,
    ) {
        self.update(|state| {
            state.disclose(check);
            state.finish_phase(number, outcome, is_last);
        });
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
        self.has_ended.send_replace(true);
        self.links.close();
        self.wake_worker();
    }

    pub fn has_ended(&self) -> bool {
        *self.has_ended.borrow()
    }

    pub fn ended(&self) -> impl Future<Output = ()> + use<> {
        let mut has_ended = self.has_ended.subscribe();
        async move { drop(has_ended.wait_for(|&ended| ended).await) }
    }

    /// Counts beats until the run ends. Silence is measured in beats that this process lived
    /// through, so a daemon that was itself held up does not blame others for it.
    pub async fn keep_time(&self) {
        let mut beats = interval_at(Instant::now() + self.beat, self.beat);
        beats.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            if beats.tick().await.elapsed() > self.beat {
                // The neighbours have lived through more beats than this process has.
                self.links.for_each(|to| to.link.note_delay());
            }
            match self.update(RunState::beat) {
                OnBeat::DropRun => {
                    tracing::warn!(parent: &self.span, "the launcher has gone silent; dropping the run");
                    return self.end();
                }
                OnBeat::Report => {}
                OnBeat::ReportAndCountSilence => {
                    self.links
                        .for_each(|to| to.link.beat(self.calls[to.position].is_some()));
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

    pub fn publish(&self) {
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
        (progress.messages, progress.bytes) = self.links.traffic();
        self.links.for_each(|to| {
            let silent = to.link.silence().map(|(beats, reason)| pb::SilentLink {
                neighbour: name(to.position),
                beats,
                reason,
            });
            progress.silent_links.extend(silent);
        });
        let to_confirm = lock(&self.to_confirm);
        let opened = to_confirm.iter().filter(|link| link.has_opened());
        progress.opened.extend(opened.map(|link| pb::LinkOrder {
            neighbour: link.position as u32,
            generation: link.generation,
            confirm: true,
        }));
        progress
    }
}

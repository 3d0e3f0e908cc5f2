//! The hub's own thread: it hands the protocol what has arrived, and carries out what that asks.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, mpsc as blocking};
use std::time::Duration;

use blindfix_protocol::hub::{
    EpochRecord, Hub, HubOutput, Nanos, Now, Roster, SECOND, SharedPoints, ToHub,
};
use blindfix_wire::hub::{now, pb};
use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot};

use super::callers::Caller;
use super::launcher::left_out;
use super::outbox::Outbox;
use crate::error::Error;

/// For the hub's thread.
pub(super) enum Input {
    Stream {
        caller: Arc<Caller>,
        /// Tells the agent's streams apart.
        stream: u64,
        event: Event,
        arrival: Now,
        _room: Option<OwnedSemaphorePermit>,
    },
    Reload(Roster, SharedPoints),
    BeginRun {
        needs_everyone: bool,
        patience: Nanos,
    },
    Status(oneshot::Sender<pb::StatusReply>),
    Stop,
}

/// What happened on an agent's stream.
pub(super) enum Event {
    Opened(Outbox),
    Message(ToHub),
    /// The submission for this epoch or run, and what is wrong with it.
    Malformed(u64, String),
    /// With the agent's fault, if it was one.
    Ended(Option<String>),
}

/// The way to the hub's thread. Each caller's share of it is bounded by its room.
#[derive(Clone)]
pub(super) struct Inputs(pub blocking::Sender<Input>);

impl Inputs {
    pub fn send(&self, input: Input) {
        // If the thread has ended, so have the records, and their reader is told.
        let _ = self.0.send(input);
    }

    pub async fn status(&self) -> Result<pb::StatusReply, Error> {
        let (reply, status) = oneshot::channel();
        self.send(Input::Status(reply));
        status.await.map_err(|_| stopped())
    }
}

pub(super) fn stopped() -> Error {
    Error::Local("the hub has stopped".into())
}

pub(super) struct Driver {
    hub: Hub,
    streams: HashMap<String, (u64, Outbox)>,
    /// Why agents were turned away, until they next get through.
    refusals: HashMap<String, String>,
    /// Each comes with the number of those that its reader had no room for, just before it.
    records: mpsc::Sender<(EpochRecord, u64)>,
    missed: u64,
    /// The runs that begin as soon as the one before has closed: whether they need everyone, and their patience.
    runs: VecDeque<(bool, Nanos)>,
    last: Last,
}

/// What is kept of the last record.
#[derive(Default)]
struct Last {
    number: Option<u64>,
    /// Why agents had no estimate.
    problems: HashMap<String, String>,
    clocks: HashMap<String, Nanos>,
}

impl Driver {
    pub fn new(hub: Hub, records: mpsc::Sender<(EpochRecord, u64)>) -> Self {
        Self {
            hub,
            streams: HashMap::new(),
            refusals: HashMap::new(),
            records,
            missed: 0,
            runs: VecDeque::new(),
            last: Last::default(),
        }
    }

    pub fn run(mut self, inputs: &blocking::Receiver<Input>) {
        loop {
            let wait = Duration::from_nanos(self.hub.next_tick(now()).cast_unsigned());
            let first = inputs.recv_timeout(wait).ok();
            // All that has arrived by now comes before the tick. Later arrivals must not put it off.
            let woken = now();
            for input in first.into_iter().chain(inputs.try_iter()) {
                let is_later =
                    matches!(input, Input::Stream { arrival, .. } if arrival.steady > woken.steady);
                match input {
                    Input::Stream {
                        caller,
                        stream,
                        event,
                        arrival,
                        ..
                    } => self.take(&caller, stream, event, arrival),
                    Input::Reload(roster, shared) => self.reload(roster, shared),
                    Input::BeginRun {
                        needs_everyone,
                        patience,
                    } => self.runs.push_back((needs_everyone, patience)),
                    Input::Status(reply) => _ = reply.send(self.status(woken)),
                    Input::Stop => return,
                }
                self.carry_out();
                if is_later {
                    break;
                }
            }
            self.hub.tick(woken);
            if let Some((needs_everyone, patience)) =
                self.runs.pop_front_if(|_| !self.hub.is_running())
            {
                self.hub.begin_run(needs_everyone, patience, now());
            }
            self.carry_out();
        }
    }

    fn take(&mut self, caller: &Caller, stream: u64, event: Event, arrival: Now) {
        let Some(agent) = caller.agent.as_deref() else {
            return;
        };
        let is_present = self
            .streams
            .get(agent)
            .is_some_and(|(own, _)| *own == stream);
        match event {
            // The graph may have been reloaded since the handshake.
            Event::Opened(outbox)
                if self.hub.roster().fingerprint(agent) != Some(caller.fingerprint.bytes()) =>
            {
                outbox.refuse("its entry in the hub's graph has changed or gone");
            }
            Event::Opened(outbox) => {
                self.hub.disconnected(agent);
                if let Some((_, older)) = self.streams.insert(agent.to_owned(), (stream, outbox)) {
                    older.refuse("a newer connection with the same identity has taken its place; run only one daemon for each identity");
                }
            }
            _ if !is_present => {}
            Event::Message(message) => {
                let was_connected = self.hub.is_connected(agent);
                self.hub.receive(agent, message, arrival);
                if !was_connected && self.hub.is_connected(agent) {
                    self.refusals.remove(agent);
                    tracing::info!(?agent, "connected");
                }
            }
            Event::Malformed(number, cause) => self.hub.malformed(agent, number, &cause, arrival),
            Event::Ended(Some(fault)) => self.refuse(agent, fault),
            Event::Ended(None) => {
                self.hub.disconnected(agent);
                self.streams.remove(agent);
                tracing::info!(?agent, "disconnected");
            }
        }
    }

    fn reload(&mut self, roster: Roster, shared: SharedPoints) {
        self.hub.share(shared.into());
        self.hub.reload(Arc::new(roster));
        self.carry_out();
        let roster = self.hub.roster();
        self.refusals
            .retain(|agent, _| roster.place(agent).is_some());
    }

    fn carry_out(&mut self) {
        let mut frames = Vec::new();
        while let Some(output) = self.hub.output() {
            match output {
                HubOutput::Send(agent, message) => frames.push((agent, message)),
                HubOutput::Disconnect(agent, why) => self.refuse(&agent, why),
                HubOutput::Record(record) => self.hand_over(*record),
            }
        }
        // An agent's messages then leave together, and wake it once.
        frames.sort_by(|a, b| a.0.cmp(&b.0));
        let (mut frames, axes) = (frames.into_iter().peekable(), self.hub.terms().axes);
        while let Some((agent, first)) = frames.next() {
            let more = std::iter::from_fn(|| frames.next_if(|(next, _)| *next == agent));
            let all = [first].into_iter().chain(more.map(|(_, message)| message));
            let all: Vec<_> = all.map(|message| pb::FromHub::new(message, axes)).collect();
            let outbox = self.streams.get(&agent).map(|(_, outbox)| outbox);
            if outbox.is_some_and(|outbox| !all.into_iter().all(|frame| outbox.push(frame))) {
                self.refuse(&agent, "it does not take the hub's messages".into());
            }
        }
    }

    fn refuse(&mut self, agent: &str, why: String) {
        self.hub.disconnected(agent);
        if let Some((_, outbox)) = self.streams.remove(agent) {
            outbox.refuse(&why);
        }
        // It will call again and again.
        if self.refusals.get(agent) != Some(&why) {
            tracing::warn!("agent {agent:?} was turned away: {why}");
            self.refusals.insert(agent.to_owned(), why);
        }
    }

    fn hand_over(&mut self, record: EpochRecord) {
        for (agent, ahead) in record
            .clocks
            .iter()
            .filter(|(agent, _)| !self.last.clocks.contains_key(agent))
        {
            let (seconds, side) = (
                ahead.unsigned_abs() as f64 / SECOND as f64,
                if *ahead > 0 { "ahead of" } else { "behind" },
            );
            tracing::warn!(
                "the clock of agent {agent:?} is {seconds:.3} s {side} the hub's; set both by NTP, PTP or GNSS"
            );
        }
        let problems = left_out(&record).into_iter();
        self.last = Last {
            number: Some(record.number),
            problems: problems.map(|gone| (gone.agent, gone.why)).collect(),
            clocks: record.clocks.iter().cloned().collect(),
        };
        let with_skipped = 1 + record.skipped;
        self.missed = match self.records.try_send((record, self.missed)) {
            Ok(()) => 0,
            Err(_) => self.missed + with_skipped,
        };
    }

    fn status(&self, now: Now) -> pb::StatusReply {
        let agent = |(name, _): &(String, _)| {
            let connected = self.hub.is_connected(name);
            let problems = if connected {
                &self.last.problems
            } else {
                &self.refusals
            };
            pb::AgentStatus {
                name: name.clone(),
                connected,
                problem: problems.get(name).cloned().unwrap_or_default(),
                clock_ahead: self.hub.clock_error(name, now),
            }
        };
        pb::StatusReply {
            last_number: self.last.number,
            agents: self.hub.roster().entries().iter().map(agent).collect(),
        }
    }
}

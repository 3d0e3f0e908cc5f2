//! The hub's side: it hands round keys, gathers each epoch's submissions, and replies.

mod areas;
mod closing;
mod schedule;

use std::collections::{BTreeMap, BTreeSet, HashMap, VecDeque};
use std::sync::Arc;

use blindfix_network::{Error, check_name};

use super::areas::{AreaSubmission, SharedPoints};
use super::directory::Directory;
use super::message::{FromHub, MAX_NEIGHBOURS, Reply, Submission, ToHub};
use super::punctuality::Punctuality;
use super::record::EpochRecord;
use super::terms::{HubTerms, Nanos, Now, Roster, SECOND};
use closing::Unfinished;

/// The most readings and confirmations that wait in open epochs, and likewise the most keys that
/// are asked for. Each takes under 300 bytes with a name of ordinary length.
const MOST_ENTRIES: usize = 3_000_000;
/// One agent may have this many of them,
const MOST_OF_ONE: usize = 10 * MAX_NEIGHBOURS;
/// and may always have this many, whatever the others have taken.
const ALLOWANCE: usize = 100;

/// What a [`Hub`] asks of its driver.
#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly every one is a reply")]
pub enum HubOutput {
    /// To this agent, in order, on its present connection.
    Send(String, FromHub),
    /// End this agent's connection, and give both it and the operator this reason.
    Disconnect(String, String),
    /// For the operator: one for each epoch or run, in order.
    Record(Box<EpochRecord>),
}

/// An agent that has said hello on its present connection.
#[derive(Default)]
struct Connected {
    punctuality: Punctuality,
    /// Its readings and confirmations in open epochs.
    entries: usize,
    /// Without a period: the agents whose new keys go with the next request.
    untold: BTreeSet<String>,
}

/// A submission that has passed its checks.
enum Received {
    Point(Submission),
    Area(AreaSubmission),
}

impl Received {
    /// Its part of the hub's memory. Areas have a limit of their own.
    fn entries(&self) -> usize {
        match self {
            Self::Point(submission) => submission.entries(),
            Self::Area(_) => 0,
        }
    }
}

/// An epoch or a run that is gathering submissions.
#[derive(Default)]
struct Open {
    /// Or why an agent's message is of no use.
    submissions: HashMap<String, Result<Received, String>>,
    /// On the steady clock.
    last_arrival: Option<Nanos>,
}

/// Without a period: the run that was asked for.
struct Run {
    number: u64,
    /// Those that were asked, and have neither answered nor left.
    awaited: BTreeSet<String>,
    needs_everyone: bool,
    /// On the steady clock.
    began: Nanos,
    patience: Nanos,
}

/// The hub of one network. After each call, its driver takes all of [`Hub::output`].
///
/// The driver vouches for the name that a message comes under, by the fingerprint in the roster.
pub struct Hub {
    terms: HubTerms,
    roster: Arc<Roster>,
    /// On a graph of areas.
    shared: Option<Arc<SharedPoints>>,
    reject_blunders: bool,
    directory: Directory,
    connected: HashMap<String, Connected>,
    open: BTreeMap<u64, Open>,
    entries: usize,
    /// The next epoch to close, or the next run to begin.
    next: u64,
    /// The epochs passed over since the last one closed.
    skipped: u64,
    run: Option<Run>,
    /// Closed, and waiting for exports.
    unfinished: VecDeque<Unfinished>,
    outputs: VecDeque<HubOutput>,
}

impl Hub {
    /// With a period, its first epoch is the next that falls due. Without, its first run is 1.
    pub fn new(
        terms: HubTerms,
        roster: Arc<Roster>,
        reject_blunders: bool,
        now: Now,
    ) -> Result<Self, Error> {
        terms.check()?;
        Ok(Self {
            next: terms.period.map_or(0, |period| period.last_due(now.wall)) + 1,
            terms,
            roster,
            shared: None,
            reject_blunders,
            directory: Directory::default(),
            connected: HashMap::new(),
            open: BTreeMap::new(),
            entries: 0,
            skipped: 0,
            run: None,
            unfinished: VecDeque::new(),
            outputs: VecDeque::new(),
        })
    }

    /// The terms that it holds everyone to.
    pub fn terms(&self) -> &HubTerms {
        &self.terms
    }

    /// Who may call.
    pub fn roster(&self) -> &Arc<Roster> {
        &self.roster
    }

    /// Whether an agent has said hello on a connection that is still open.
    pub fn is_connected(&self, agent: &str) -> bool {
        self.connected.contains_key(agent)
    }

    /// How far an agent's clock is ahead of the hub's, if it is off.
    pub fn clock_error(&self, agent: &str, now: Now) -> Option<Nanos> {
        self.connected.get(agent)?.punctuality.clock_error(now)
    }

    /// The next thing to do, until there is none.
    pub fn output(&mut self) -> Option<HubOutput> {
        self.outputs.pop_front()
    }

    /// Takes a new roster. Only agents whose entries have changed or gone are disturbed.
    pub fn reload(&mut self, roster: Arc<Roster>) {
        let old = std::mem::replace(&mut self.roster, roster);
        for (name, fingerprint) in old.entries() {
            if self.roster.fingerprint(name) != Some(*fingerprint) {
                self.directory.withdraw(name);
                self.refuse(name, "its entry in the hub's graph has changed or gone");
            }
        }
    }

    /// An agent's connection has ended, or another has taken its place. What it sent on it is
    /// dropped, since no reply could reach it.
    pub fn disconnected(&mut self, agent: &str) {
        self.drop_submissions(agent);
        self.connected.remove(agent);
        self.directory.unsubscribe(agent);
        if let Some(run) = &mut self.run {
            run.awaited.remove(agent);
        }
        for unfinished in &mut self.unfinished {
            unfinished.awaited.remove(agent);
        }
        (self.outputs).retain(|output| !matches!(output, HubOutput::Send(to, _) if to == agent));
    }

    /// Takes a message that arrived at `now`. The driver then calls [`Hub::tick`].
    pub fn receive(&mut self, agent: &str, message: ToHub, now: Now) {
        if self.roster.place(agent).is_none() {
            return self.refuse(agent, "it is not in the hub's graph");
        }
        match message {
            ToHub::Hello { terms, .. } if terms != self.terms.digest() => self.refuse(
                agent,
                "its pinned graph has other terms than the hub's, or is of another network; run \
                 `blindfix accept --force` on the hub's graph",
            ),
            ToHub::Hello { key, .. } => {
                // Under a new key, the same epochs may come again.
                self.drop_submissions(agent);
                let first = self
                    .terms
                    .period
                    .map_or(0, |period| period.last_due(now.wall) + 1);
                let connected = self.connected.entry(agent.to_owned()).or_default();
                connected.punctuality = Punctuality::connected(first);
                for listener in self.directory.publish(agent, key) {
                    self.tell_of_key(listener, agent);
                }
            }
            _ if !self.is_connected(agent) => self.refuse(agent, "it did not begin with its key"),
            ToHub::Want(names) => self.subscribe(agent, &names),
            ToHub::Submission(submission) => self.submit(agent, submission, now),
            ToHub::Decline(number) => {
                let why = "it cannot use its own input; its owner's log says why";
                if self.stop_awaiting(agent, number) {
                    let open = self.open.entry(number).or_default();
                    open.submissions
                        .insert(agent.to_owned(), Err(why.to_owned()));
                }
            }
            ToHub::Export { number, value } => self.export(agent, number, value),
            ToHub::Area(submission) => self.submit_area(agent, submission, now),
            ToHub::AreaExport { number, points } => self.export_area(agent, number, points),
        }
    }

    /// Costs an agent an epoch for a message that its driver could not decode.
    pub fn malformed(&mut self, agent: &str, number: u64, cause: &str, now: Now) {
        if self.is_connected(agent) {
            self.admit(agent, number, now.wall, Err(cause.to_owned()), now);
        }
    }

    fn drop_submissions(&mut self, agent: &str) {
        if let Some(connected) = self.connected.get_mut(agent) {
            self.entries -= std::mem::take(&mut connected.entries);
            for open in self.open.values_mut() {
                open.submissions.remove(agent);
            }
        }
    }

    fn tell_of_key(&mut self, listener: String, agent: &str) {
        if self.terms.period.is_some() {
            let news = self.directory.news(&self.roster, agent);
            self.send(&listener, FromHub::Keys(vec![news]));
        } else if let Some(listener) = self.connected.get_mut(&listener) {
            listener.untold.insert(agent.to_owned());
        }
    }

    fn subscribe(&mut self, agent: &str, names: &[String]) {
        let (own, all) = self.directory.subscriptions(agent);
        if own + names.len() > 2 * MAX_NEIGHBOURS || !has_room(own, all, names.len()) {
            return self.refuse(agent, "it asks for more keys than the hub has room for");
        } else if names.iter().any(|name| check_name(name).is_err()) {
            return self.refuse(agent, "it asks for the key of something that is not a name");
        }
        names
            .iter()
            .for_each(|name| self.directory.subscribe(agent, name));
        let news = names
            .iter()
            .map(|name| self.directory.news(&self.roster, name));
        self.send(agent, FromHub::Keys(news.collect()));
    }

    fn submit(&mut self, agent: &str, submission: Submission, now: Now) {
        let own = self
            .connected
            .get(agent)
            .map_or(0, |connected| connected.entries);
        let fits = match has_room(own, self.entries, submission.entries()) {
            _ if self.shared.is_some() => {
                Err("is one point's, but the hub's graph is one of areas".to_owned())
            }
            true => submission.check(agent, self.terms.axes),
            false => Err("is larger than the hub has room for".to_owned()),
        };
        let (number, clock) = (submission.number, submission.clock);
        self.admit(
            agent,
            number,
            clock,
            fits.map(|()| Received::Point(submission)),
            now,
        );
    }

    fn admit(
        &mut self,
        agent: &str,
        number: u64,
        clock: Nanos,
        sent: Result<Received, String>,
        now: Now,
    ) {
        let is_first =
            (self.open.get(&number)).is_none_or(|open| !open.submissions.contains_key(agent));
        let refusal = match self.terms.period {
            _ if !is_first => return,
            Some(period) => {
                if let Some(connected) = self.connected.get_mut(agent) {
                    connected.punctuality.sent(&period, number, clock, now);
                }
                let is_open = number >= self.next
                    && period.due(number) <= now.wall.saturating_add(period.window());
                (!is_open).then(|| out_of_time(clock.saturating_sub(now.wall), period.window()))
            }
            None => (!self.stop_awaiting(agent, number)).then(|| "that run is not open".to_owned()),
        };
        if let Some(why) = refusal {
            return self.send(agent, FromHub::Reply(Reply::without_estimate(number, why)));
        }
        let entries = sent.as_ref().map_or(0, Received::entries);
        self.entries += entries;
        if let Some(connected) = self.connected.get_mut(agent) {
            connected.entries += entries;
        }
        let open = self.open.entry(number).or_default();
        open.last_arrival = Some(now.steady);
        let sent = sent.map_err(|cause| format!("its message {cause}"));
        open.submissions.insert(agent.to_owned(), sent);
    }

    fn stop_awaiting(&mut self, agent: &str, number: u64) -> bool {
        (self.run.as_mut()).is_some_and(|run| run.number == number && run.awaited.remove(agent))
    }

    fn send(&mut self, agent: &str, message: FromHub) {
        self.outputs
            .push_back(HubOutput::Send(agent.to_owned(), message));
    }

    fn refuse(&mut self, agent: &str, why: &str) {
        self.disconnected(agent);
        self.outputs
            .push_back(HubOutput::Disconnect(agent.to_owned(), why.to_owned()));
    }
}

fn has_room(own: usize, all: usize, more: usize) -> bool {
    own + more <= ALLOWANCE || own + more <= MOST_OF_ONE && all + more <= MOST_ENTRIES
}

fn out_of_time(ahead: Nanos, window: Nanos) -> String {
    let seconds = ahead.unsigned_abs() as f64 / SECOND as f64;
    match ahead {
        _ if ahead > window / 2 => {
            format!(
                "this agent's clock is {seconds:.3} s ahead of the hub's; set both by NTP, PTP or GNSS"
            )
        }
        _ if ahead < -window / 2 => format!(
            "this agent's clock is {seconds:.3} s behind the hub's, or its message took that long; set both by NTP, PTP or GNSS"
        ),
        _ => "its message came after the hub had closed the epoch".to_owned(),
    }
}

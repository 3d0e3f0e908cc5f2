//! An agent's side: it calls the hub, sends its moved readings, and takes its pad off the reply.
//!
//! Nothing that it sends depends on a reply's estimate, unless its owner exports that.

mod area;
mod input;
mod sending;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use blindfix_network::{Error, Words};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::areas::{Area, FromOthers};
use super::keys::Keys;
use super::message::{
    FromHub, KeyNews, MAX_NEIGHBOURS, MovedEstimate, OwnChecks, Reply, ToHub, Uncounted,
};
use super::terms::{HubTerms, Nanos, Now, Roster};
use super::timeline::Timeline;
use crate::credentials::Credentials;
use crate::estimate::{Estimate, precision_of};
use crate::fault::Fault;

/// No honest result comes near 2^99 units. One beyond that was not made from this agent's pad.
///
/// Each limit is drawn afresh, up to 2^100. A hub could shift its answers across a fixed one, tell
/// a refusal by the time that it takes, and so bisect the agent's position.
pub(super) struct Plausible(u128);

impl Plausible {
    pub fn draw(rng: &mut ChaCha20Rng) -> Self {
        Self(rng.random_range(1 << 99..=1 << 100))
    }

    pub fn admits(&self, words: Words, axes: usize) -> bool {
        (words.0[..axes].iter()).all(|word| word.cast_signed().unsigned_abs() <= self.0)
    }
}

/// What the hub is told of each reading's accuracy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SentAccuracy {
    /// This sigma for all. The owner's own figures only weigh repeats.
    Sigma(f64),
    /// Each reading's own, which gives away whatever it was computed from.
    Own,
}

/// An agent's pinned graph and its owner's choices.
#[derive(Clone)]
pub struct CallerSetup {
    /// The agent's name.
    pub name: String,
    /// Of the pinned graph.
    pub terms: HubTerms,
    /// Of the pinned graph.
    pub roster: Arc<Roster>,
    /// The agent's identity, which verifies signatures against that roster.
    pub credentials: Arc<dyn Credentials>,
    /// What it sends with each reading.
    pub accuracy: SentAccuracy,
    /// The fingerprints of the agents that it confirms in every epoch.
    pub seen_by: Vec<[u8; 32]>,
    /// Whether it hands its estimates to the hub's operator.
    pub exports: bool,
}

/// What a [`Caller`] asks of its driver.
#[derive(Clone, Debug)]
pub enum CallerOutput {
    /// To the hub, in order, on the present connection.
    Send(ToHub),
    /// For the owner: one for each epoch or run, in order.
    Result(OwnResult),
    /// For an area, in the place of a result: the driver calls [`Area::finish`], and then
    /// [`Caller::finish_area`].
    FromOthers {
        /// The run.
        number: u64,
        /// When the area sent for it, since 1970.
        time: Nanos,
        /// As it was then.
        area: Arc<Area>,
        /// What the other areas say.
        others: FromOthers,
    },
    /// For the owner's log. Each is given once between reloads.
    Warning(String),
}

/// What an epoch or a run gave its owner. `Debug` leaves out the values.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnResult {
    /// The epoch or run.
    pub number: u64,
    /// Since 1970: an epoch's instant, or when a run's readings were sent.
    pub time: Nanos,
    /// Or why there is none. The hub may have written the reason.
    pub estimate: Result<(Estimate, OwnChecks), String>,
    /// The agent's readings that did not count.
    pub uncounted: Vec<(String, Uncounted)>,
    /// Who measured the agent, and whether it had confirmed them. Others' readings did not count.
    pub measured_by: Vec<(String, bool)>,
}

/// A submission that awaits its reply.
pub(super) struct Sent {
    number: u64,
    time: Nanos,
    pub(super) pad: Words,
    plausible: Plausible,
    /// If it is an area's, with one pad for each shared point.
    area: Option<(Arc<Area>, Vec<Words>)>,
    exports: bool,
    /// The readings that were left out, for want of a key.
    omitted: Vec<String>,
    /// On the steady clock.
    expires: Nanos,
}

/// One agent on a hub graph. After each call, its driver takes all of [`Caller::output`].
pub struct Caller {
    setup: CallerSetup,
    rng: ChaCha20Rng,
    pub(super) keys: Keys,
    timeline: Timeline,
    area: Option<Arc<Area>>,
    /// The names behind `seen_by`.
    listed: Vec<String>,
    /// Those whose keys were asked for on this connection, and whether the hub has answered.
    wanted: BTreeMap<String, bool>,
    connected: bool,
    /// The last number that was used or passed over under this key.
    last: Option<u64>,
    /// A run that was asked for, and waits for keys.
    requested: Option<u64>,
    /// Whether the owner's input is unusable for now.
    withheld: bool,
    /// The wall clock less the steady one, when last seen.
    clock_offset: Nanos,
    pub(super) sent: VecDeque<Sent>,
    warned: BTreeSet<String>,
    outputs: VecDeque<CallerOutput>,
    /// Lets a test stand in any other pad.
    #[cfg(test)]
    pub(super) pad_shift: Words,
    #[cfg(test)]
    pub(super) point_shifts: BTreeMap<String, Words>,
}

impl Caller {
    /// `rng` must be secret and fresh: the one-time keys and the pads come from it.
    pub fn new(setup: CallerSetup, mut rng: ChaCha20Rng, now: Now) -> Result<Self, Error> {
        setup.check()?;
        let mut caller = Self {
            keys: setup.new_keys(&mut rng)?,
            listed: setup.listed(),
            last: setup.terms.period.map(|period| period.last_due(now.wall)),
            setup,
            rng,
            timeline: Timeline::default(),
            area: None,
            wanted: BTreeMap::new(),
            connected: false,
            requested: None,
            withheld: false,
            clock_offset: now.wall - now.steady,
            sent: VecDeque::new(),
            warned: BTreeSet::new(),
            outputs: VecDeque::new(),
            #[cfg(test)]
            pad_shift: Words::default(),
            #[cfg(test)]
            point_shifts: BTreeMap::new(),
        };
        caller.warn_of_sigma();
        Ok(caller)
    }

    /// What it was last set up with.
    pub fn setup(&self) -> &CallerSetup {
        &self.setup
    }

    /// The next thing to do, until there is none.
    pub fn output(&mut self) -> Option<CallerOutput> {
        self.outputs.pop_front()
    }

    /// Takes a new graph or new choices, and drops the keys of the entries that changed. With another
    /// name or other terms it starts afresh, without readings, and the driver must call the hub anew.
    pub fn reload(&mut self, setup: CallerSetup, now: Now) -> Result<(), Error> {
        if (&setup.name, &setup.terms) != (&self.setup.name, &self.setup.terms) {
            let mut fresh = Self::new(setup, ChaCha20Rng::from_rng(&mut self.rng), now)?;
            self.disconnected();
            self.outputs.append(&mut fresh.outputs);
            std::mem::swap(&mut self.outputs, &mut fresh.outputs);
            *self = fresh;
            return Ok(());
        }
        setup.check()?;
        let (old, new) = (&self.setup.roster, &setup.roster);
        let stays = |name: &str| old.fingerprint(name) == new.fingerprint(name);
        self.keys.pairs.retain(|name, _| stays(name));
        self.wanted.retain(|name, _| stays(name));
        // What was measured or seen of one identity must not confirm another.
        self.timeline.retain_neighbours(stays);
        (self.listed, self.setup) = (setup.listed(), setup);
        self.warned.clear();
        self.warn_of_sigma();
        self.want(&self.listed.clone());
        Ok(())
    }

    /// A connection to the hub has opened.
    pub fn connected(&mut self) {
        self.disconnected();
        self.connected = true;
        if self.keys.pairs.len() > MAX_NEIGHBOURS {
            // Most are out of sight by now, and the hub has no room for them all.
            self.keys.pairs.clear();
        }
        match self.setup.terms.period {
            Some(_) => self.say_hello(),
            None => self.renew_key(None),
        }
        let known: Vec<String> = self
            .keys
            .pairs
            .keys()
            .cloned()
            .chain(self.partners())
            .collect();
        let held = self.timeline.latest();
        let all: BTreeSet<&String> = held
            .neighbours()
            .chain(&known)
            .chain(&self.listed)
            .collect();
        self.want(&all.into_iter().cloned().collect::<Vec<_>>());
    }

    /// The connection has ended. Nothing that was sent on it will be answered.
    pub fn disconnected(&mut self) {
        (self.connected, self.requested) = (false, None);
        self.wanted.clear();
        (self.outputs).retain(|output| !matches!(output, CallerOutput::Send(_)));
        self.give_up(self.sent.len(), "the connection to the hub ended");
    }

    /// Takes a message of the hub's. One that makes no sense is ignored, with a warning.
    pub fn receive(&mut self, message: FromHub, now: Now) {
        match message {
            FromHub::Keys(keys) => self.accept(keys),
            FromHub::Request { .. } if self.setup.terms.period.is_some() => {
                self.warn("the hub asked for a run, but the pinned graph has a period");
            }
            FromHub::Request { number, .. } if self.last.max(self.requested) >= Some(number) => {
                self.warn("the hub asked for a run whose number does not rise");
            }
            FromHub::Request { number, keys } => {
                self.accept(keys);
                self.requested = Some(number);
            }
            FromHub::Reply(reply) => self.finish(reply),
            FromHub::AreaAnswer { number, answer } => self.take_area_answer(number, answer),
        }
        self.answer_request(now);
    }

    fn accept(&mut self, keys: Vec<KeyNews>) {
        for KeyNews { agent, key } in keys {
            let Some(answered) = self.wanted.get_mut(&agent) else {
                continue;
            };
            *answered = true;
            match key.map(|key| self.keys.accept(&agent, &key, &*self.setup.credentials)) {
                Ok(Ok(())) => {}
                Ok(Err(problem)) => self.warn(format!("the key of {agent:?} {problem}")),
                Err(why) => self.warn(format!("the hub has no key of {agent:?}: {why}")),
            }
        }
    }

    fn take_sent(&mut self, number: u64) -> Option<Sent> {
        let place = self.sent.iter().position(|sent| sent.number == number)?;
        // An older estimate must never follow a newer one.
        self.give_up(place, "the hub passed over it");
        self.sent.pop_front()
    }

    fn finish(&mut self, mut reply: Reply) {
        let Some(sent) = self.take_sent(reply.number) else {
            return;
        };
        if sent.area.is_some() && reply.estimate.is_ok() {
            reply.estimate = Err("the hub answered as if to one point".to_owned());
        }
        let is_awaited = sent.exports && reply.estimate.is_ok();
        let estimate = reply.estimate.and_then(|moved| self.unpadded(moved, &sent));
        if is_awaited {
            let allowed = estimate.as_ref().ok().filter(|_| self.setup.exports);
            let value = allowed.map(|(estimate, _)| estimate.value.clone());
            self.send(ToHub::Export {
                number: sent.number,
                value,
            });
        }
        let omitted = sent
            .omitted
            .into_iter()
            .map(|name| (name, Uncounted::NoKey));
        self.outputs.push_back(CallerOutput::Result(OwnResult {
            number: sent.number,
            time: sent.time,
            estimate,
            uncounted: omitted.chain(reply.uncounted).collect(),
            measured_by: reply.measured_by,
        }));
    }

    fn unpadded(&self, moved: MovedEstimate, sent: &Sent) -> Result<(Estimate, OwnChecks), String> {
        let (terms, words) = (&self.setup.terms, moved.words - sent.pad);
        if !sent.plausible.admits(words, terms.axes) {
            return Err(Fault::Implausible.to_string());
        }
        let value = words.to_vector(terms.axes, terms.word_unit());
        let estimate = Estimate::with_covariance(
            value.as_slice().to_vec(),
            moved.covariance.rows(terms.axes),
            Some(precision_of(&value, terms.tolerance)),
        );
        Ok((estimate, moved.checks))
    }

    /// Ends the wait for the oldest submissions.
    fn give_up(&mut self, count: usize, why: &str) {
        for Sent { number, time, .. } in self.sent.drain(..count).collect::<Vec<_>>() {
            self.no_estimate(number, time, why);
        }
    }

    fn no_estimate(&mut self, number: u64, time: Nanos, why: &str) {
        self.outputs.push_back(CallerOutput::Result(OwnResult {
            number,
            time,
            estimate: Err(why.to_owned()),
            uncounted: Vec::new(),
            measured_by: Vec::new(),
        }));
    }

    /// Asks for the keys that it has not asked for on this connection.
    fn want<'a>(&mut self, names: impl IntoIterator<Item = &'a String>) {
        if self.connected {
            let mut new = Vec::new();
            for name in names {
                if !self.wanted.contains_key(name) {
                    self.wanted.insert(name.clone(), false);
                    new.push(name.clone());
                }
            }
            if !new.is_empty() {
                self.send(ToHub::Want(new));
            }
        }
    }

    /// Numbers may start again under a new key, since all its streams are new.
    fn renew_key(&mut self, last: Option<u64>) {
        match self.setup.new_keys(&mut self.rng) {
            Ok(keys) => {
                let earlier = std::mem::replace(&mut self.keys, keys);
                self.keys.inherit(earlier);
                self.last = last;
            }
            Err(why) => self.warn(why.to_string()),
        }
        self.say_hello();
    }

    fn say_hello(&mut self) {
        let (terms, key) = (self.setup.terms.digest(), self.keys.signed.clone());
        self.send(ToHub::Hello { terms, key });
    }

    fn send(&mut self, message: ToHub) {
        if self.connected {
            self.outputs.push_back(CallerOutput::Send(message));
        }
    }

    fn warn(&mut self, warning: impl Into<String>) {
        /// Bounds what a hub can make the agent remember, and write to its log between reloads.
        const MOST_WARNINGS: usize = 1000;
        let warning = warning.into();
        if self.warned.len() < MOST_WARNINGS && self.warned.insert(warning.clone()) {
            self.outputs.push_back(CallerOutput::Warning(warning));
        }
    }
}

impl CallerSetup {
    fn check(&self) -> Result<(), Error> {
        self.terms.check()?;
        match self.accuracy {
            SentAccuracy::Sigma(sigma) => blindfix_network::limits::check_sigma(sigma)
                .map(drop)
                .map_err(|cause| Error::new(format!("the sigma {cause}"))),
            SentAccuracy::Own => Ok(()),
        }
    }

    fn new_keys(&self, rng: &mut ChaCha20Rng) -> Result<Keys, Error> {
        Keys::new(&self.name, self.terms.digest(), &*self.credentials, rng)
            .ok_or_else(|| Error::new(Fault::CannotSign.to_string()))
    }

    fn listed(&self) -> Vec<String> {
        let entries = self.roster.entries().iter();
        let listed =
            entries.filter(|(name, print)| self.seen_by.contains(print) && *name != self.name);
        listed.map(|(name, _)| name.clone()).collect()
    }
}

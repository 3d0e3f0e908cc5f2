//! The epochs of one run, as the owner hears of them. Each that takes readings ends in exactly one
//! way: with an estimate, or with the reason why there is none. A single run counts as one.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, SystemTime};

use blindfix_network::Error;
use blindfix_protocol::{Fault, MeasurementSource};
use blindfix_wire::run_name;

use super::Owner;
use super::fit::{DOUBT, Verdict};
use super::inbox::{Lapse, Selection};
use super::last_epoch::{LastEpoch, Reason};
use super::result_file::Record;
use super::update::Update;
use crate::lock;

/// More missing readings than this are counted, not named.
const MOST_NAMED: usize = 8;

/// The moment at which the readings were asked for.
struct Opening {
    epoch: Option<u64>,
    time: SystemTime,
    /// For the owner alone: which measurements were missing, or why none could be read.
    shortfall: Option<String>,
}

pub(crate) struct EpochReporter {
    owner: Arc<Owner>,
    run: u64,
    /// The agent may take the next readings before the worker has seen its last answer.
    openings: Receiver<Opening>,
    number: Option<u64>,
    open: Option<Opening>,
}

impl EpochReporter {
    /// Also returns the agent's source of measurements. `own_epoch` is set if the whole run is one.
    pub fn new(
        owner: Arc<Owner>,
        run: u64,
        own_epoch: Option<u64>,
        period: Option<Duration>,
    ) -> (Self, MeasurementSource) {
        let (opened, openings) = mpsc::channel();
        let (giver, mut is_writable) = (Arc::clone(&owner), false);
        let source = move |epoch: Option<u64>| {
            let (epoch, time) = (epoch.or(own_epoch), SystemTime::now());
            let open = |shortfall| {
                drop(opened.send(Opening {
                    epoch,
                    time,
                    shortfall,
                }))
            };
            giver.check_rate().inspect_err(|_| open(None))?;
            let checked = if is_writable {
                Ok(())
            } else {
                giver.check_result_file()
            };
            is_writable = checked.is_ok();
            match checked.and_then(|()| giver.take(epoch, period)) {
                Ok(taken) => {
                    open(missing(&giver, &taken));
                    Ok(taken.measurements)
                }
                // The details name private files, so the launcher is not told them.
                Err(error) => {
                    if giver.is_news(epoch, &error.to_string()) {
                        tracing::error!("{error}");
                    }
                    open(Some(error.to_string()));
                    Err("it cannot read its measurements or write its result; see its log".into())
                }
            }
        };
        let reporter = Self {
            owner,
            run,
            openings,
            number: None,
            open: None,
        };
        (reporter, Box::new(source))
    }

    /// The number of the epoch that was last opened.
    pub fn number(&self) -> Option<u64> {
        self.number
    }

    fn open_next(&mut self) -> bool {
        let Ok(next) = self.openings.try_recv() else {
            return false;
        };
        self.give_up();
        (self.number, self.open) = (next.epoch, Some(next));
        true
    }

    /// The agent holds the readings of this epoch.
    pub fn open(&mut self, epoch: Option<u64>) {
        while self.open_next() && self.number != epoch {}
    }

    /// The agent has done its part, and is not one of those that learn an estimate.
    pub fn reveal_nothing(&mut self) {
        let reason = "the run reveals no estimate to this agent; that takes --reveal all";
        self.close(reason.to_owned(), Some(reason));
    }

    /// The agent is in no part of the network that gets a result.
    pub fn leave_out(&mut self, reason: &str) {
        let explained = self.explained(reason);
        self.warn(reason, &explained);
        self.owner.withdraw();
        self.close(explained, Some(reason));
    }

    /// The estimate is implausible, which only those may know who would have been given it.
    pub fn discard(&mut self, reason: &str) {
        self.owner.withdraw();
        self.close(
            reason.to_owned(),
            self.owner.config.result.launcher.then_some(reason),
        );
    }

    pub fn give_up(&mut self) {
        self.cut_short("the launcher went on before this agent had an estimate");
    }

    /// The agent could not take its readings, or could not use them.
    pub fn fail(&mut self, fault: &Fault) {
        if self.open.is_none() || matches!(fault, Fault::NoMeasurements(_)) {
            self.open_next();
        }
        let reason = fault.to_string();
        self.warn(&reason, &reason);
        self.close(self.explained(&reason), Some(&reason));
    }

    /// Ends whatever has been begun, since the run is over.
    pub fn end(&mut self, reason: &str) {
        self.cut_short(reason);
        while self.open_next() {
            self.cut_short(reason);
        }
    }

    pub fn deliver(&mut self, record: &Arc<Record>) -> Result<(), Error> {
        self.owner.write_result(record)?;
        let fit = record.fit.as_ref();
        if let Some(opening) = self.open.take() {
            self.note_end(None);
            self.owner.handle.publish(|| Update {
                estimate: Ok(record.estimate.clone()),
                fit: fit.cloned(),
                left_out: record.left_out.clone(),
                ..self.update(&opening, String::new())
            });
        }
        if fit.is_some_and(|fit| fit.verdict == Verdict::Failed) && self.is_own_news(DOUBT) {
            tracing::warn!("{DOUBT}");
        }
        if let Some(sink) = &self.owner.sink {
            sink.hand(Arc::clone(record), true);
        }
        Ok(())
    }

    /// The launcher does not say why it gave up, so a missing reading is the owner's only clue.
    fn cut_short(&mut self, reason: &str) {
        let explained = self.explained(reason);
        if self.number.is_some() && explained != reason && self.is_own_news(reason) {
            tracing::warn!("no estimate: {explained}");
        }
        self.close(explained, Some(reason));
    }

    fn explained(&self, reason: &str) -> String {
        match self.open.as_ref().and_then(|open| open.shortfall.as_ref()) {
            Some(shortfall) => format!("{reason}; {shortfall}"),
            None => reason.to_owned(),
        }
    }

    fn warn(&self, reason: &str, explained: &str) {
        if self.owner.is_news(self.number, reason) {
            tracing::warn!("no estimate: {explained}");
        }
    }

    /// A trial's daemons, which have no folder, share their log with a launcher that says as much.
    fn is_own_news(&self, message: &str) -> bool {
        self.owner.journal.path().is_some() && self.owner.is_news(self.number, message)
    }

    /// Ends the open epoch, if there is one, without an estimate.
    fn close(&mut self, for_owner: String, for_others: Option<&str>) {
        let Some(opening) = self.open.take() else {
            return;
        };
        if opening.epoch.is_some() {
            self.owner.withdraw();
        }
        self.note_end(Some(Reason {
            for_owner: for_owner.clone(),
            for_others: for_others.map(str::to_owned),
        }));
        self.owner
            .handle
            .publish(|| self.update(&opening, for_owner));
    }

    fn note_end(&self, reason: Option<Reason>) {
        let mut last = lock(&self.owner.held.last_epoch);
        *last = self
            .number
            .map(|number| LastEpoch::after(last.take(), number, reason));
    }

    fn update(&self, opening: &Opening, reason: String) -> Update {
        Update::without_estimate(run_name(self.run), opening.epoch, opening.time, reason)
    }
}

/// Names what the agent does not have, and first the readings that it has had before.
fn missing(
    owner: &Owner,
    Selection {
        measurements,
        lapsed,
    }: &Selection,
) -> Option<String> {
    let neighbours = owner.config.neighbours.iter().map(|pin| &pin.name);
    let mut names: Vec<_> = neighbours
        .filter(|&name| !measurements.readings.contains_key(name))
        .collect();
    names.sort_by_key(|&name| !lapsed.contains_key(name));
    let describe = |&name: &&String| match lapsed.get(name) {
        Some(Lapse::Spent) => format!("{name:?} (none since the last epoch)"),
        Some(Lapse::TooOld) => format!("{name:?} (the last is too old)"),
        None => format!("{name:?} (none was given)"),
    };
    let mut listed: Vec<String> = names.iter().take(MOST_NAMED).map(describe).collect();
    if names.len() > MOST_NAMED {
        listed.push(format!("or {} more", names.len() - MOST_NAMED));
    }
    let lacks_anchor = owner.held.is_anchor() && measurements.anchor.is_none();
    let parts = [
        lacks_anchor.then(|| "no anchor value".to_owned()),
        (!listed.is_empty()).then(|| format!("no reading to {}", listed.join(", "))),
    ];
    let parts: Vec<String> = parts.into_iter().flatten().collect();
    (!parts.is_empty()).then(|| format!("this agent had {}", parts.join(" and ")))
}

//! What an owner hands to its agent, and the checks on it. No error shows a value.

use std::collections::BTreeSet;

use blindfix_network::{Covariance, Error, similar};

use super::{Caller, SentAccuracy};
use crate::hub::message::MAX_NEIGHBOURS;
use crate::hub::terms::{Nanos, Now, SECOND};
use crate::hub::timeline::{Batch, Timeline};
use crate::measurements::Limits;

/// The most readings, sightings and anchor values that wait for their epochs.
const MOST_HELD: usize = 1_000_000;
/// A stamp further ahead than this is in the wrong unit, or from the wrong clock.
const FURTHEST_AHEAD: Nanos = 86_400 * SECOND;
/// Below this many tolerances, the arithmetic's error is no longer small beside a sigma.
const FINEST_SIGMA: f64 = 100.0;

impl Caller {
    /// Takes all of what a program has put, or none of it. Readings of one neighbour and time merge.
    /// Without a period, each takes the place of the last one to its neighbour.
    pub fn put(&mut self, batch: Batch, now: Now) -> Result<(), Error> {
        self.take(batch, now, Timeline::add)
    }

    /// The same for a file, which may be read again: a reading replaces one of the same time.
    pub fn load(&mut self, batch: Batch, now: Now) -> Result<(), Error> {
        self.take(batch, now, Timeline::overwrite)
    }

    /// Forgets everything that it holds, for a run whose files are about to be loaded.
    pub fn clear(&mut self) {
        self.timeline = Timeline::default();
    }

    /// Ends the service of an anchor value without a stamp, whose file has gone.
    pub fn forget_anchor(&mut self) {
        self.timeline.forget_standing_anchor();
    }

    /// While set, runs are declined: the owner's input is unusable, and its old readings must not
    /// pass for it. Epochs go on, since readings with a time cannot be stale.
    pub fn withhold(&mut self, withheld: bool) {
        self.withheld = withheld;
    }

    fn take(
        &mut self,
        mut batch: Batch,
        now: Now,
        add: fn(&mut Timeline, Batch),
    ) -> Result<(), Error> {
        self.notice_clock(now);
        self.check(&batch, now)?;
        let own = batch
            .readings
            .iter()
            .filter_map(|reading| reading.covariance);
        let own = own.filter(|_| self.setup.accuracy == SentAccuracy::Own);
        let uncertain = batch
            .anchors
            .iter()
            .filter(|anchor| anchor.accuracy.is_uncertain());
        let mut sent = own.chain(uncertain.map(|anchor| anchor.accuracy.covariance()));
        if sent.any(|covariance| self.is_too_fine(covariance)) {
            self.warn_of_fine_sigma();
        }
        // A newcomer may be in view before its card is accepted. That must cost no other reading.
        let roster = self.setup.roster.clone();
        // Those whose keys have been asked for are in the roster.
        let new = batch
            .neighbours()
            .filter(|name| !self.wanted.contains_key(*name));
        let new: BTreeSet<String> = new.cloned().collect();
        let (known, strangers): (BTreeSet<_>, BTreeSet<_>) =
            (new.into_iter()).partition(|name| roster.place(name).is_some());
        for name in &strangers {
            let names = roster.entries().iter().map(|(name, _)| name.as_str());
            let remedy = similar::suggestion(name, names);
            let remedy = remedy
                .as_deref()
                .unwrap_or("run `blindfix accept` on a graph that has it");
            self.warn(format!(
                "{name:?} is not in the pinned graph, so its readings are not used; {remedy}"
            ));
        }
        batch
            .readings
            .retain(|reading| !strangers.contains(&reading.neighbour));
        batch
            .sightings
            .retain(|seen| !strangers.contains(&seen.neighbour));

        if let SentAccuracy::Sigma(sigma) = self.setup.accuracy {
            for reading in &mut batch.readings {
                reading
                    .covariance
                    .get_or_insert(Covariance::of_sigma(sigma));
            }
        }

        match self.setup.terms.period {
            Some(period) => {
                let oldest = Timeline::oldest_useful(&period, period.last_due(now.wall));
                if batch
                    .readings
                    .iter()
                    .map(|reading| reading.time)
                    .max()
                    .is_some_and(|newest| newest < oldest)
                {
                    self.warn("readings have come too late for any epoch; their times must be in seconds since 1970, from a clock that is right");
                }
            }
            None => {
                self.timeline.replace(batch);
                self.want(&known);
                return Ok(());
            }
        }
        add(&mut self.timeline, batch);
        self.want(&known);
        Ok(())
    }

    fn check(&self, batch: &Batch, now: Now) -> Result<(), Error> {
        let terms = &self.setup.terms;
        let limits = Limits {
            axes: Some(terms.axes),
            bound: Some(terms.bound),
            is_anchor: true,
        };
        let check_value = |neighbour, value| {
            (limits.check(neighbour, value)).map_err(|fault| Error::new(fault.to_string()))
        };
        let check_time = |time: Nanos| match time.saturating_sub(now.wall) {
            FURTHEST_AHEAD.. => {
                Err("has a time more than a day ahead; give seconds since 1970".to_owned())
            }
            _ => Ok(()),
        };
        let check_accuracy = |covariance: Option<Covariance>| {
            match (covariance, self.setup.accuracy) {
            (Some(own), _) => (own.check(terms.axes)).map_err(|cause| format!("has a {} that {cause}", own.noun())),
            (None, SentAccuracy::Sigma(_)) => Ok(()),
            (None, SentAccuracy::Own) => Err("has no accuracy, but this agent sends each reading's own; give it a sigma, or join with --sigma".to_owned()),
        }
        };
        let refuse = |what: String| move |cause| Error::new(format!("{what} {cause}"));
        for reading in &batch.readings {
            check_value(Some(reading.neighbour.as_str()), &reading.value)?;
            (check_time(reading.time).and_then(|()| check_accuracy(reading.covariance))).map_err(
                |cause| refuse(format!("the reading of {:?}", reading.neighbour))(cause),
            )?;
        }
        for seen in &batch.sightings {
            check_time(seen.time)
                .map_err(|cause| refuse(format!("the sighting of {:?}", seen.neighbour))(cause))?;
        }
        for anchor in &batch.anchors {
            let fits = match anchor.accuracy.fits(terms.axes) {
                true => Ok(()),
                false => Err("has an accuracy for another number of axes".to_owned()),
            };
            check_value(None, &anchor.value)?;
            fits.and_then(|()| anchor.time.map_or(Ok(()), check_time))
                .map_err(refuse("the anchor value".to_owned()))?;
        }
        let is_crowded =
            |new: usize| self.timeline.neighbours() + self.listed.len() + new > MAX_NEIGHBOURS;
        let new = || {
            batch
                .neighbours()
                .filter(|name| !self.timeline.knows(name))
                .collect::<BTreeSet<_>>()
                .len()
        };
        let added = batch.readings.len() + batch.sightings.len() + batch.anchors.len();
        let problem = if batch.neighbours().any(|name| *name == self.setup.name) {
            "an agent cannot measure or see itself; give its own value as an anchor".to_owned()
        } else if is_crowded(added) && is_crowded(new()) {
            format!("an agent may have at most {MAX_NEIGHBOURS} neighbours at a time")
        } else if self.timeline.held() + added > MOST_HELD {
            format!(
                "more than {MOST_HELD} readings would wait for their epochs; give fewer at a time"
            )
        } else {
            return Ok(());
        };
        Err(Error::new(problem))
    }

    fn is_too_fine(&self, covariance: Covariance) -> bool {
        let sigmas = (0..self.setup.terms.axes).map(|axis| covariance.axis_std_dev(axis));
        sigmas
            .into_iter()
            .any(|sigma| sigma > 0.0 && sigma < FINEST_SIGMA * self.setup.terms.tolerance)
    }

    pub(super) fn warn_of_sigma(&mut self) {
        if let SentAccuracy::Sigma(sigma) = self.setup.accuracy
            && self.is_too_fine(Covariance::of_sigma(sigma))
        {
            self.warn_of_fine_sigma();
        }
    }

    fn warn_of_fine_sigma(&mut self) {
        let tolerance = self.setup.terms.tolerance;
        self.warn(format!(
            "a sigma is below {FINEST_SIGMA} times the graph's tolerance of {tolerance:e}, so rounding \
             may be a noticeable part of the error; use a finer tolerance"
        ));
    }
}

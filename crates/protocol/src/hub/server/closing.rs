//! Closing an epoch or a run: the replies to the agents, and the record for the operator.

use std::collections::HashMap;

use blindfix_network::Vector;

use super::{Hub, HubOutput, Open, Received};
use crate::estimate::{Estimate, precision_of};
use crate::hub::adjust::{Adjusted, adjust};
use crate::hub::message::{FromHub, Reply, Submission};
use crate::hub::record::{AgentOutcome, EpochRecord};
use crate::hub::terms::{Nanos, Now};

/// A record that waits for the estimates that owners export.
pub(super) struct Unfinished {
    pub record: EpochRecord,
    /// With their places in the record.
    pub awaited: HashMap<String, usize>,
    patience: Nanos,
    /// On the steady clock. It is set by the first tick after the adjustment, however long that took.
    deadline: Option<Nanos>,
}

impl Unfinished {
    pub fn new(record: EpochRecord, awaited: HashMap<String, usize>, patience: Nanos) -> Self {
        Self {
            record,
            awaited,
            patience,
            deadline: None,
        }
    }

    pub fn wait(&self, now: Now) -> Nanos {
        let deadline = self.deadline.filter(|_| !self.awaited.is_empty());
        deadline.map_or(0, |deadline| deadline - now.steady)
    }
}

impl Hub {
    /// Adjusts what has come for an epoch or a run, and replies.
    pub(super) fn close(
        &mut self,
        number: u64,
        needs_everyone: bool,
        delay: Nanos,
        patience: Nanos,
        now: Now,
    ) -> Unfinished {
        let (mut open, roster) = (self.take_open(number), self.roster.clone());
        let names = || roster.entries().iter().map(|(name, _)| name);
        let (mut sent, mut agents) = (Vec::new(), Vec::new());
        for name in names() {
            let (submission, outcome) = match open.submissions.remove(name) {
                Some(Ok(submission)) => (Some(submission), AgentOutcome::Late),
                Some(Err(why)) => {
                    self.send(name, FromHub::Reply(Reply::without_estimate(number, &why)));
                    (None, AgentOutcome::LeftOut(why))
                }
                None if self.is_connected(name) => (None, AgentOutcome::Late),
                None => (None, AgentOutcome::Absent),
            };
            sent.push(submission);
            agents.push((name.clone(), outcome));
        }
        let clock = |name: &String| Some((name.clone(), self.clock_error(name, now)?));
        let clocks = names().filter_map(clock).collect();
        let record = EpochRecord {
            number,
            agents,
            clocks,
            delay,
            ..EpochRecord::default()
        };
        match self.shared.clone() {
            Some(shared) => self.close_areas(&shared, record, sent, needs_everyone, patience),
            None => self.close_points(record, sent, needs_everyone, patience),
        }
    }

    fn close_points(
        &mut self,
        mut record: EpochRecord,
        sent: Vec<Option<Received>>,
        needs_everyone: bool,
        patience: Nanos,
    ) -> Unfinished {
        let (number, failure) = (record.number, called_off(&record, &sent, needs_everyone));
        let of_point = |sent| match sent {
            Some(Received::Point(submission)) => Some(submission),
            _ => None,
        };
        let sent: Vec<Option<Submission>> = sent.into_iter().map(of_point).collect();
        let adjusted = match failure {
            Some(why) => Adjusted::called_off(
                &self.roster,
                number,
                &sent,
                "the run needs every agent, and one did not take part",
                why,
            ),
            None => adjust(
                &self.terms,
                &self.roster,
                number,
                &sent,
                self.reject_blunders,
            ),
        };
        let mut awaited = HashMap::new();
        for (agent, reply) in adjusted.replies.into_iter().enumerate() {
            let (Some(reply), (name, outcome)) = (reply, &mut record.agents[agent]) else {
                continue;
            };
            *outcome = match &reply.estimate {
                Ok(moved) => AgentOutcome::Kept(moved.covariance),
                Err(why) => AgentOutcome::LeftOut(why.clone()),
            };
            if reply.estimate.is_ok() && sent[agent].as_ref().is_some_and(|own| own.exports) {
                awaited.insert(name.clone(), agent);
            }
            let uncounted = reply.uncounted.iter();
            record
                .uncounted
                .extend(uncounted.map(|(to, why)| (name.clone(), to.clone(), *why)));
            self.send(name, FromHub::Reply(reply));
        }
        (record.design, record.fit, record.failure) =
            (adjusted.design, adjusted.fit, adjusted.failure);
        Unfinished::new(record, awaited, patience)
    }

    /// Tells those who sent for an epoch that it will not be adjusted.
    pub(super) fn abandon(&mut self, number: u64, why: &str) {
        for name in self.take_open(number).submissions.keys() {
            self.send(name, FromHub::Reply(Reply::without_estimate(number, why)));
        }
    }

    fn take_open(&mut self, number: u64) -> Open {
        let open = self.open.remove(&number).unwrap_or_default();
        for (name, sent) in &open.submissions {
            let entries = sent.as_ref().map_or(0, Received::entries);
            self.entries -= entries;
            if let Some(connected) = self.connected.get_mut(name) {
                connected.entries -= entries;
            }
        }
        open
    }

    /// The agent's place in the record that was waiting for its export, if one was.
    pub(super) fn stop_awaiting_export(
        &mut self,
        agent: &str,
        number: u64,
    ) -> Option<(usize, &mut EpochRecord)> {
        let mut of_number = self
            .unfinished
            .iter_mut()
            .filter(|it| it.record.number == number);
        of_number.find_map(|it| Some((it.awaited.remove(agent)?, &mut it.record)))
    }

    pub(super) fn export(&mut self, agent: &str, number: u64, value: Option<Vec<f64>>) {
        let (axes, tolerance) = (self.terms.axes, self.terms.tolerance);
        let Some((place, record)) = self.stop_awaiting_export(agent, number) else {
            return;
        };
        let outcome = &mut record.agents[place].1;
        let value = value.and_then(|value| Vector::new(&value).ok());
        *outcome = match (value.filter(|value| value.axes() == axes), &*outcome) {
            (Some(value), AgentOutcome::Kept(covariance)) => {
                AgentOutcome::Exported(Estimate::with_covariance(
                    value.as_slice().to_vec(),
                    covariance.rows(value.axes()),
                    Some(precision_of(&value, tolerance)),
                ))
            }
            _ => AgentOutcome::LeftOut("it refused the result, or no longer exports it".to_owned()),
        };
    }

    /// Hands on the records that are complete, or have waited long enough.
    pub(super) fn finish_records(&mut self, now: Now) {
        let is_done = |first: &mut Unfinished| {
            first.awaited.is_empty() || first.deadline.is_some_and(|at| at <= now.steady)
        };
        while let Some(first) = self.unfinished.pop_front_if(is_done) {
            self.outputs
                .push_back(HubOutput::Record(Box::new(first.record)));
        }
    }

    /// Starts the wait for the exports of what earlier ticks have closed.
    pub(super) fn start_waiting(&mut self, now: Now) {
        for unfinished in &mut self.unfinished {
            unfinished
                .deadline
                .get_or_insert(now.steady.saturating_add(unfinished.patience));
        }
    }
}

/// Why a run that needs everyone gives nobody a result, if it lacks someone.
pub(super) fn called_off(
    record: &EpochRecord,
    sent: &[Option<Received>],
    needs_everyone: bool,
) -> Option<String> {
    let missing = sent
        .iter()
        .position(Option::is_none)
        .filter(|_| needs_everyone)?;
    let (name, outcome) = &record.agents[missing];
    let why = outcome.why_not().unwrap_or_default();
    Some(format!(
        "agent {name:?} did not take part: {why}; --skip-missing goes on without it"
    ))
}

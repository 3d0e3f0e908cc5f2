//! Closing an epoch or a run: the replies to the agents, and the record for the operator.

use std::collections::HashMap;

use blindfix_network::Vector;

use super::{Hub, HubOutput, Open};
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
        let missing = sent
            .iter()
            .position(Option::is_none)
            .filter(|_| needs_everyone);
        let Adjusted {
            replies,
            design,
            fit,
            failure,
        } = match missing.map(|agent| &agents[agent]) {
            Some((name, outcome)) => called_off(number, &sent, name, outcome),
            None => adjust(&self.terms, &roster, number, &sent, self.reject_blunders),
        };
        let (mut uncounted, mut awaited) = (Vec::new(), HashMap::new());
        for (agent, (reply, name)) in replies.into_iter().zip(names()).enumerate() {
            let Some(reply) = reply else { continue };
            agents[agent].1 = match &reply.estimate {
                Ok(moved) => AgentOutcome::Kept(moved.covariance),
                Err(why) => AgentOutcome::LeftOut(why.clone()),
            };
            if reply.estimate.is_ok() && sent[agent].as_ref().is_some_and(|own| own.exports) {
                awaited.insert(name.clone(), agent);
            }
            uncounted.extend(
                reply
                    .uncounted
                    .iter()
                    .map(|(to, why)| (name.clone(), to.clone(), *why)),
            );
            self.send(name, FromHub::Reply(reply));
        }
        let clock = |name: &String| Some((name.clone(), self.clock_error(name, now)?));
        let clocks = names().filter_map(clock).collect();
        let record = EpochRecord {
            number,
            agents,
            design,
            fit,
            uncounted,
            clocks,
            failure,
            delay,
            skipped: 0,
        };
        Unfinished {
            record,
            awaited,
            patience,
            deadline: None,
        }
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
            let entries = sent.as_ref().map_or(0, Submission::entries);
            self.entries -= entries;
            if let Some(connected) = self.connected.get_mut(name) {
                connected.entries -= entries;
            }
        }
        open
    }

    pub(super) fn export(&mut self, agent: &str, number: u64, value: Option<Vec<f64>>) {
        let mut of_number = self
            .unfinished
            .iter_mut()
            .filter(|it| it.record.number == number);
        let Some((place, record)) =
            of_number.find_map(|it| Some((it.awaited.remove(agent)?, &mut it.record)))
        else {
            return;
        };
        let outcome = &mut record.agents[place].1;
        let value = value.and_then(|value| Vector::new(&value).ok());
        *outcome = match (
            value.filter(|value| value.axes() == self.terms.axes),
            &*outcome,
        ) {
            (Some(value), AgentOutcome::Kept(covariance)) => {
                AgentOutcome::Exported(Estimate::with_covariance(
                    value.as_slice().to_vec(),
                    covariance.rows(value.axes()),
                    Some(precision_of(&value, self.terms.tolerance)),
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

/// A run that needs everyone gives nobody a result without one of them.
fn called_off(
    number: u64,
    sent: &[Option<Submission>],
    name: &str,
    outcome: &AgentOutcome,
) -> Adjusted {
    let reply = || {
        Reply::without_estimate(
            number,
            "the run needs every agent, and one did not take part",
        )
    };
    Adjusted {
        replies: sent
            .iter()
            .map(|own| own.as_ref().map(|_| reply()))
            .collect(),
        design: None,
        fit: None,
        failure: Some(format!(
            "agent {name:?} did not take part: {}; --skip-missing goes on without it",
            outcome.why_not().unwrap_or_default()
        )),
    }
}

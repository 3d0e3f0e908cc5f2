//! The daemons of a tracking run under `direct`, and the books on who is there.

use std::collections::HashSet;
use std::sync::Arc;

use blindfix_protocol::{Coordinator, DirectPlan, Rules, ValidCensus};
use tokio::time::{Instant, timeout_at};

use super::availability::Availability;
use super::deadline::Deadline;
use super::down_links::DownLinks;
use crate::error::Error;
use crate::session::{Heard, RunSetup, Session};

pub(super) struct Daemons<'a> {
    pub session: Session<'a>,
    pub rules: Arc<Rules>,
    pub coordinator: Coordinator,
    pub availability: Availability,
    pub down_links: DownLinks,
    pub deadline: Deadline,
    /// The number of the latest order.
    pub phase: u32,
    /// The last pass, if it missed its deadline.
    pub late: Option<ValidCensus>,
}

impl<'a> Daemons<'a> {
    pub fn new(setup: RunSetup<'a>, plan: &DirectPlan, deadline: Deadline) -> Self {
        Self {
            session: Session::new(setup),
            rules: Arc::clone(&plan.rules),
            coordinator: Coordinator::new(Arc::clone(&plan.rules)),
            availability: Availability::new(setup.graph.sites.len(), Instant::now()),
            down_links: DownLinks::default(),
            deadline,
            phase: 0,
            late: None,
        }
    }

    pub fn agents(&self) -> std::ops::Range<usize> {
        0..self.session.sightings.len()
    }

    pub fn allows_absences(&self) -> bool {
        self.rules.options().min_agents.is_some()
    }

    /// Waits for the next thing to happen, and keeps the books on it.
    pub async fn listen(&mut self) -> Heard {
        let heard = self.session.next().await;
        match &heard {
            &Heard::Report(agent) => {
                let done = self
                    .session
                    .report_of(agent, 0)
                    .map_or(0, |report| report.phases_done);
                self.availability.heard(agent, done);
                self.down_links.hear(&self.session, agent);
            }
            Heard::Out(agent, error) => self.drop_out(*agent, error),
            Heard::Trouble(_) | Heard::Beat => {}
        }
        heard
    }

    pub async fn listen_until(&mut self, deadline: Instant) -> Option<Heard> {
        timeout_at(deadline, self.listen()).await.ok()
    }

    pub fn drop_out(&mut self, agent: usize, error: &Error) {
        self.availability.dropped(agent, Instant::now());
        self.explain(agent, Some(error));
    }

    pub fn explain(&mut self, agent: usize, error: Option<&Error>) {
        if self
            .availability
            .explain(agent, error.map(Error::to_string))
        {
            match error {
                Some(error) => tracing::warn!("{error}"),
                None => tracing::warn!("agent {:?} is back", self.rules.topology().name(agent)),
            }
        }
    }

    pub fn call_those_due(&mut self) -> Vec<usize> {
        let due = self.availability.due_for_a_call(Instant::now());
        for &agent in &due {
            self.session.call(agent);
            self.coordinator.forget(agent);
        }
        due
    }

    /// Calls everyone, and waits for a first word of each. A refusal that leaves no hope of a
    /// result is a mistake in the set-up, and ends the tracking.
    pub async fn begin(&mut self) -> Result<(), Error> {
        // Long enough for daemons to drop the run of a launcher that has just fallen silent.
        let deadline = Instant::now() + 2 * self.deadline.limit();
        let mut silent: HashSet<usize> = self.call_those_due().into_iter().collect();
        let mut refusal = None;
        while !silent.is_empty() {
            match self.listen_until(deadline).await {
                Some(Heard::Report(agent) | Heard::Trouble(agent)) => _ = silent.remove(&agent),
                Some(Heard::Out(_, error @ Error::Busy { .. })) => refusal = Some(error),
                Some(Heard::Out(agent, error)) => {
                    silent.remove(&agent);
                    refusal = Some(error);
                }
                Some(Heard::Beat) => drop(self.call_those_due()),
                None => break,
            }
        }
        let is_refusing =
            |agent| !self.availability.is_awaited(agent) && self.availability.why(agent).is_some();
        let is_hopeless = match self.allows_absences() {
            true => !self
                .agents()
                .any(|agent| self.availability.is_awaited(agent)),
            false => self.agents().any(is_refusing),
        };
        refusal.filter(|_| is_hopeless).map_or(Ok(()), Err)
    }

    pub async fn start_afresh(&mut self) {
        let fresh = Session::new(self.session.setup);
        std::mem::replace(&mut self.session, fresh).end().await;
        self.availability = Availability::new(self.agents().len(), Instant::now());
        (self.down_links, self.phase) = (DownLinks::default(), 0);
    }
}

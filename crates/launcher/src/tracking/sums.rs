//! Epochs under `direct`: one run, in which links and keys stay and each epoch has its own census.

use std::collections::HashSet;
use std::sync::Arc;

use blindfix_protocol::{
    Coordinator, DirectPlan, Epoch, Fault, Holdings, Inquiry, Muster, Outcome, Rules, Scope,
};
use tokio::time::{Instant, timeout_at};

use super::attendance::Attendance;
use super::deadline::Deadline;
use super::probe::Doubts;
use super::{Epochs, conclude};
use crate::diagnosis::{loss, unheard};
use crate::error::Error;
use crate::passes::{disclosed, holdings, setback, start_pass, warn_of_uncompared};
use crate::reports::gather;
use crate::session::{Heard, Session, Setting};

/// A new run begins well before the phases' numbers run out.
const LAST_PHASE: u32 = u32::MAX / 2;
/// Each round of probing tries the other links of the agents whose links failed in the last.
const PROBING_ROUNDS: usize = 3;

pub(super) struct Sums<'a> {
    session: Session<'a>,
    rules: Arc<Rules>,
    coordinator: Coordinator,
    attendance: Attendance,
    doubts: Doubts,
    deadline: Deadline,
    phase: u32,
    /// The last pass, if it missed its deadline.
    late: Option<Muster>,
    /// The agents whose mean was the origin in the last result.
    origin: Option<Vec<usize>>,
    has_warned: bool,
}

impl<'a> Sums<'a> {
    pub fn new(setting: Setting<'a>, plan: &DirectPlan, deadline: Deadline) -> Self {
        Self {
            session: Session::new(setting),
            rules: Arc::clone(&plan.rules),
            coordinator: Coordinator::new(Arc::clone(&plan.rules)),
            attendance: Attendance::new(setting.graph.sites.len(), Instant::now()),
            doubts: Doubts::default(),
            deadline,
            phase: 0,
            late: None,
            origin: None,
            has_warned: false,
        }
    }

    fn agents(&self) -> std::ops::Range<usize> {
        0..self.session.sightings.len()
    }

    fn allows_absences(&self) -> bool {
        self.rules.options().min_agents.is_some()
    }

    /// Waits for the next thing to happen, and keeps the books on it.
    async fn listen(&mut self) -> Heard {
        let heard = self.session.next().await;
        match &heard {
            &Heard::Report(agent) => {
                let done = self
                    .session
                    .report_of(agent, 0)
                    .map_or(0, |report| report.phases_done);
                self.attendance.heard(agent, done);
                self.doubts.hear(&self.session, agent);
            }
            Heard::Out(agent, error) => self.drop_out(*agent, error),
            Heard::Trouble(_) | Heard::Beat => {}
        }
        heard
    }

    async fn listen_until(&mut self, deadline: Instant) -> Option<Heard> {
        timeout_at(deadline, self.listen()).await.ok()
    }

    fn drop_out(&mut self, agent: usize, error: &Error) {
        self.attendance.dropped(agent, Instant::now());
        self.explain(agent, Some(error));
    }

    fn explain(&mut self, agent: usize, error: Option<&Error>) {
        if self.attendance.explain(agent, error.map(Error::to_string)) {
            match error {
                Some(error) => tracing::warn!("{error}"),
                None => tracing::warn!("agent {:?} is back", self.rules.topology().name(agent)),
            }
        }
    }

    fn call_those_due(&mut self) -> Vec<usize> {
        let due = self.attendance.due_for_a_call(Instant::now());
        for &agent in &due {
            self.session.call(agent);
            self.coordinator.forget(agent);
        }
        due
    }

    /// Calls everyone, and waits for a first word of each. A refusal that leaves no hope of a
    /// result is a mistake in the set-up, and ends the tracking.
    async fn begin(&mut self) -> Result<(), Error> {
        let deadline = Instant::now() + self.deadline.limit();
        let mut silent: HashSet<usize> = self.call_those_due().into_iter().collect();
        let mut refusal = None;
        while !silent.is_empty() {
            match self.listen_until(deadline).await {
                Some(Heard::Report(agent) | Heard::Trouble(agent)) => _ = silent.remove(&agent),
                // The run of a launcher that has died may linger for a few beats.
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
            |agent| !self.attendance.is_awaited(agent) && self.attendance.why(agent).is_some();
        let is_hopeless = match self.allows_absences() {
            true => !self.agents().any(|agent| self.attendance.is_awaited(agent)),
            false => self.agents().any(is_refusing),
        };
        refusal.filter(|_| is_hopeless).map_or(Ok(()), Err)
    }

    /// Has everyone freeze its readings, and returns the entries of those who do so in time.
    async fn freeze(&mut self, epoch: u64) -> Vec<Option<Holdings>> {
        self.phase += 1;
        let (phase, deadline) = (self.phase, Instant::now() + self.deadline.limit());
        self.call_those_due();
        self.order_to_freeze(
            self.agents()
                .filter(|&agent| !self.attendance.is_out(agent))
                .collect(),
            epoch,
        );
        let mut awaited: HashSet<usize> = self
            .agents()
            .filter(|&agent| self.attendance.is_awaited(agent))
            .collect();
        // With no one to wait for, epochs would fail as fast as they can be counted.
        let mut is_alone = awaited.is_empty();
        while !awaited.is_empty() || is_alone {
            match self.listen_until(deadline).await {
                Some(Heard::Report(agent)) if self.session.report_of(agent, phase).is_some() => {
                    awaited.remove(&agent);
                    is_alone = false;
                }
                Some(Heard::Report(agent)) if self.attendance.is_awaited(agent) => {
                    _ = awaited.insert(agent)
                }
                // A daemon that has only restarted, or dropped the run, can still be in this epoch.
                Some(Heard::Out(agent, _)) => {
                    let called = self.call_those_due();
                    if !called.contains(&agent) {
                        awaited.remove(&agent);
                    }
                    self.order_to_freeze(called, epoch);
                }
                Some(_) => {}
                None => break,
            }
        }
        self.agents().map(|agent| self.entries(agent)).collect()
    }

    fn order_to_freeze(&self, agents: Vec<usize>, epoch: u64) {
        let order = |agent| (agent, self.coordinator.freeze(agent, Some(epoch)));
        self.session
            .start(self.phase, agents.into_iter().map(order), &[]);
        self.doubts.keep_trying(&self.session);
    }

    fn entries(&mut self, agent: usize) -> Option<Holdings> {
        let entries = match self.session.report_of(agent, self.phase) {
            _ if self.attendance.is_out(agent) => return None,
            Some(_) => holdings(&self.session, &self.coordinator, agent, self.phase),
            // One that is being called again keeps the reason for which it left.
            None if !self.attendance.is_awaited(agent)
                && self.session.sightings[agent].trouble.is_empty()
                && self.attendance.why(agent).is_some() =>
            {
                return None;
            }
            None => {
                self.attendance.missed(agent, self.phase);
                Err(Error::Lost(vec![unheard(
                    self.session.setting.graph,
                    agent,
                    &self.session.sightings[agent],
                )]))
            }
        };
        self.explain(agent, entries.as_ref().err());
        entries.ok()
    }

    /// After a `late` pass whose agents are all still there, looks for the links that are down.
    async fn probe(&mut self, late: &Muster, present: &[bool]) {
        if self
            .agents()
            .any(|agent| late.includes(agent) && !present[agent])
        {
            return;
        }
        let (rules, mut edges) = (Arc::clone(&self.rules), late.edges_in_use());
        let mut tried = HashSet::new();
        for round in 0..PROBING_ROUNDS {
            edges.retain(|&edge| !self.doubts.is_down(edge) && tried.insert(edge));
            self.doubts.doubt(&mut self.session, &edges);
            let deadline = Instant::now() + self.deadline.limit();
            while !edges.is_empty() && self.listen_until(deadline).await.is_some() {
                edges.retain(|&edge| self.doubts.is_down(edge));
            }
            if edges.is_empty() && round == 0 {
                self.deadline.lengthen();
            }
            let ends: Vec<[usize; 2]> = edges.iter().map(|&edge| self.session.ends(edge)).collect();
            for ends in ends
                .iter()
                .map(|ends| ends.map(|end| rules.topology().name(end).to_owned()))
            {
                tracing::warn!(
                    "{}",
                    Error::LinkDown {
                        ends,
                        reason: String::new()
                    }
                );
            }
            let others = ends
                .into_iter()
                .flatten()
                .flat_map(|end| rules.topology().links(end));
            edges = others
                .filter(|link| present[link.agent])
                .map(|link| link.edge)
                .collect();
        }
    }

    async fn pass(&mut self, muster: &Muster) -> Result<(), Error> {
        self.phase += 1;
        let (phase, started) = (self.phase, Instant::now());
        start_pass(&self.session, &mut self.coordinator, muster, phase);
        self.doubts.keep_trying(&self.session);
        let mut awaited: HashSet<usize> = self
            .agents()
            .filter(|&agent| muster.includes(agent))
            .collect();
        let limit = self.deadline.limit();
        let error = loop {
            if awaited.is_empty() {
                self.deadline.note_pass(started.elapsed());
                return Ok(());
            }
            match self.listen_until(started + limit).await {
                Some(Heard::Report(agent))
                    if self.session.report_of(agent, phase).is_some()
                        && awaited.contains(&agent) =>
                {
                    if let Err(error) = setback(&self.session, agent, phase) {
                        self.drop_out(agent, &error);
                        break error;
                    }
                    self.attendance.served(agent);
                    awaited.remove(&agent);
                }
                Some(Heard::Out(agent, error)) if muster.includes(agent) => break error,
                Some(_) => {}
                None => {
                    self.late = Some(muster.clone());
                    break Error::Late(limit);
                }
            }
        };
        awaited
            .into_iter()
            .for_each(|agent| self.coordinator.resend_keys(agent));
        Err(error)
    }

    async fn sum(&mut self, epoch: u64) -> Result<(Outcome, Muster), Error> {
        let mut entries = self.freeze(epoch).await;
        if let Some(late) = self.late.take() {
            let present: Vec<bool> = entries.iter().map(Option::is_some).collect();
            self.probe(&late, &present).await;
        }
        self.agents()
            .filter(|&agent| self.attendance.is_out(agent))
            .for_each(|agent| entries[agent] = None);
        let is_strict = !self.allows_absences();
        let census = self
            .coordinator
            .take_census(entries, |edge| is_strict || !self.doubts.is_down(edge));
        let muster = self
            .coordinator
            .muster(census)
            .map_err(|fault| self.with_cause(fault))?;
        self.has_warned = self.has_warned || warn_of_uncompared(&muster);

        let scope = Scope::of(&muster)?;
        let mut inquiry = Inquiry::new(
            muster.clone(),
            scope.as_ref(),
            self.session.setting.reject_blunders,
        );
        loop {
            self.pass(inquiry.muster()).await?;
            if !inquiry.next(&self.coordinator, |agent| {
                disclosed(&self.session, agent, self.phase)
            })? {
                break;
            }
        }
        let mut outcome = Outcome::new(self.session.setting.plan.clone());
        (outcome.fit, outcome.left_out) = (inquiry.into_fit(), muster.left_out(|_| true));
        for gone in &mut outcome.left_out {
            let why = self
                .rules
                .topology()
                .find(&gone.agent)
                .ok()
                .and_then(|agent| self.attendance.why(agent));
            why.into_iter()
                .for_each(|why| why.clone_into(&mut gone.why));
        }
        gather(
            &mut outcome,
            self.agents()
                .map(|agent| self.session.report_of(agent, self.phase)),
        )?;
        Ok((outcome, muster))
    }

    /// Where nothing may be absent, says why an agent is.
    fn with_cause(&self, fault: Fault) -> Error {
        let graph = self.session.setting.graph;
        let absent = self
            .agents()
            .find_map(|agent| Some((agent, self.attendance.why(agent)?)));
        match (&fault, absent) {
            (Fault::AgentAbsent { .. }, Some((agent, why))) => Error::Lost(vec![loss(
                graph,
                agent,
                format!("is absent, which a graph without --min-agents does not allow: {why}"),
            )]),
            _ => fault.into(),
        }
    }

    /// Whether the mean is taken over other agents than before, on an axis without an anchor.
    fn moves_origin(&mut self, muster: &Muster) -> bool {
        let topology = self.rules.topology();
        let members = muster.members();
        if members.is_empty() || (0..topology.axes()).all(|axis| topology.axis_is_anchored(axis)) {
            return false;
        }
        self.origin
            .replace(members)
            .is_some_and(|before| Some(before) != self.origin)
    }

    async fn start_afresh(&mut self) {
        let fresh = Session::new(self.session.setting);
        std::mem::replace(&mut self.session, fresh).end().await;
        self.attendance = Attendance::new(self.agents().len(), Instant::now());
        (self.doubts, self.phase) = (Doubts::default(), 0);
    }
}

impl Epochs for Sums<'_> {
    async fn idle(&mut self) {
        loop {
            if let Heard::Out(..) | Heard::Beat = self.listen().await {
                self.call_those_due();
            }
        }
    }

    async fn epoch(&mut self, number: u64) -> Result<Epoch, Error> {
        if self.phase > LAST_PHASE {
            self.start_afresh().await;
        }
        if number == 1 {
            self.begin().await?;
        }
        let started = Instant::now();
        let summed = self.sum(number).await;
        let origin_changed = summed
            .as_ref()
            .is_ok_and(|(_, muster)| self.moves_origin(muster));
        let (plan, outcome) = (
            self.session.setting.plan,
            summed.map(|(outcome, _)| outcome),
        );
        let reason = |agent| self.attendance.why(agent).map(str::to_owned);
        let mut epoch = conclude(plan, number, started.elapsed(), outcome, reason);
        (epoch.outcome.run, epoch.origin_changed) = (Some(self.session.name()), origin_changed);
        Ok(epoch)
    }

    async fn end(self) {
        self.session.end().await;
    }
}

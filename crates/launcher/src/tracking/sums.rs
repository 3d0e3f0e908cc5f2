//! Epochs under `direct`: one run, in which links and keys stay and each epoch has its own census.

use std::convert::Infallible;

use blindfix_protocol::{Epoch, Fault, Inquiry, Muster, Outcome, Scope};
use tokio::time::Instant;

use super::daemons::Daemons;
use super::epochs::{Epochs, conclude};
use crate::diagnosis::loss;
use crate::error::Error;
use crate::passes::{disclosed, warn_of_uncompared};
use crate::reports::gather;
use crate::session::Heard;

/// A new run begins well before the phases' numbers run out.
const LAST_PHASE: u32 = u32::MAX / 2;

pub(super) struct Sums<'a> {
    daemons: Daemons<'a>,
    /// The agents whose mean was the origin in the last result.
    origin: Option<Vec<usize>>,
    has_warned: bool,
}

impl<'a> Sums<'a> {
    pub fn new(daemons: Daemons<'a>) -> Self {
        Self {
            daemons,
            origin: None,
            has_warned: false,
        }
    }

    async fn sum(&mut self, epoch: u64) -> Result<(Outcome, Muster), Error> {
        let mut entries = self.daemons.freeze(epoch).await;
        if let Some(late) = self.daemons.late.take() {
            let present: Vec<bool> = entries.iter().map(Option::is_some).collect();
            self.daemons.probe(&late, &present).await;
        }
        self.daemons
            .agents()
            .filter(|&agent| self.daemons.attendance.is_out(agent))
            .for_each(|agent| entries[agent] = None);
        let is_strict = !self.daemons.allows_absences();
        let census = self.daemons.coordinator.take_census(entries, |edge| {
            is_strict || !self.daemons.doubts.is_down(edge)
        });
        let muster = self
            .daemons
            .coordinator
            .muster(census)
            .map_err(|fault| self.with_cause(fault))?;
        self.has_warned = self.has_warned || warn_of_uncompared(&muster);

        let scope = Scope::of(&muster)?;
        let mut inquiry = Inquiry::new(
            muster.clone(),
            scope.as_ref(),
            self.daemons.session.setting.reject_blunders,
        );
        loop {
            self.daemons.pass(inquiry.muster()).await?;
            if !inquiry.next(&self.daemons.coordinator, |agent| {
                disclosed(&self.daemons.session, agent, self.daemons.phase)
            })? {
                break;
            }
        }
        let mut outcome = Outcome::new(self.daemons.session.setting.plan.clone());
        (outcome.unused_edges, outcome.fit) = inquiry.conclude();
        outcome.left_out = muster.left_out(|_| true);
        for gone in &mut outcome.left_out {
            let why = self
                .daemons
                .rules
                .topology()
                .find(&gone.agent)
                .ok()
                .and_then(|agent| self.daemons.attendance.why(agent));
            why.into_iter()
                .for_each(|why| why.clone_into(&mut gone.why));
        }
        gather(
            &mut outcome,
            self.daemons
                .agents()
                .map(|agent| self.daemons.session.report_of(agent, self.daemons.phase)),
        )?;
        Ok((outcome, muster))
    }

    /// Where nothing may be absent, says why an agent is.
    fn with_cause(&self, fault: Fault) -> Error {
        let graph = self.daemons.session.setting.graph;
        let absent = self
            .daemons
            .agents()
            .find_map(|agent| Some((agent, self.daemons.attendance.why(agent)?)));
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
        let topology = self.daemons.rules.topology();
        let members = muster.members();
        if members.is_empty() || (0..topology.axes()).all(|axis| topology.axis_is_anchored(axis)) {
            return false;
        }
        self.origin
            .replace(members)
            .is_some_and(|before| Some(before) != self.origin)
    }
}

impl Epochs for Sums<'_> {
    async fn idle(&mut self) -> Infallible {
        loop {
            if let Heard::Out(..) | Heard::Beat = self.daemons.listen().await {
                self.daemons.call_those_due();
            }
        }
    }

    async fn epoch(&mut self, number: u64) -> Result<Epoch, Error> {
        if self.daemons.phase > LAST_PHASE {
            self.daemons.start_afresh().await;
        }
        if number == 1 {
            self.daemons.begin().await?;
        }
        let started = Instant::now();
        let summed = self.sum(number).await;
        let origin_changed = summed
            .as_ref()
            .is_ok_and(|(_, muster)| self.moves_origin(muster));
        let (plan, outcome) = (
            self.daemons.session.setting.plan,
            summed.map(|(outcome, _)| outcome),
        );
        let reason = |agent| self.daemons.attendance.why(agent).map(str::to_owned);
        let mut epoch = conclude(plan, number, started.elapsed(), outcome, reason);
        (epoch.outcome.run, epoch.origin_changed) =
            (Some(self.daemons.session.name()), origin_changed);
        Ok(epoch)
    }

    async fn end(self) {
        self.daemons.session.end().await;
    }
}

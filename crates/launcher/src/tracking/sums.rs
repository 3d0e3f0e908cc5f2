//! Epochs under `direct`: one run, in which links and keys stay and each epoch has its own census.

use std::convert::Infallible;

use blindfix_network::Statistics;
use blindfix_protocol::{
    Carrier, Coordinator, Epoch, Fault, Frozen, Outcome, ValidCensus, coordinate,
};
use tokio::time::Instant;

use super::daemons::Daemons;
use super::tracker::{Tracker, conclude};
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
    /// The number of the epoch under way.
    epoch: u64,
    has_warned: bool,
}

impl<'a> Sums<'a> {
    pub fn new(daemons: Daemons<'a>) -> Self {
        Self {
            daemons,
            origin: None,
            epoch: 0,
            has_warned: false,
        }
    }

    async fn sum(&mut self) -> Result<(Outcome, ValidCensus), Error> {
        let setup = self.daemons.session.setup;
        let conclusion = coordinate(self, setup.reject_blunders).await;
        let conclusion = conclusion.map_err(|error| self.with_cause(error))?;
        let (census, daemons) = (conclusion.census.clone(), &self.daemons);
        let mut outcome = Outcome::new(setup.plan.clone());
        outcome.conclude(conclusion);
        for gone in &mut outcome.left_out {
            let agent = daemons.rules.topology().find(&gone.agent).ok();
            if let Some(why) = agent.and_then(|agent| daemons.availability.why(agent)) {
                why.clone_into(&mut gone.why);
            }
        }
        let report = |agent| daemons.session.report_of(agent, daemons.phase);
        gather(&mut outcome, daemons.agents().map(report))?;
        Ok((outcome, census))
    }

    /// Where nothing may be absent, says why an agent is.
    fn with_cause(&self, error: Error) -> Error {
        let graph = self.daemons.session.setup.graph;
        let absent = self
            .daemons
            .agents()
            .find_map(|agent| Some((agent, self.daemons.availability.why(agent)?)));
        match (&error, absent) {
            (Error::Census(Fault::AgentAbsent { .. }), Some((agent, why))) => {
                Error::Lost(vec![loss(
                    graph,
                    agent,
                    format!("is absent, which a graph without --min-agents does not allow: {why}"),
                )])
            }
            _ => error,
        }
    }

    /// Whether the mean is taken over other agents than before, on an axis without an anchor.
    fn moves_origin(&mut self, census: &ValidCensus) -> bool {
        let topology = self.daemons.rules.topology();
        let members = census.members();
        if members.is_empty() || (0..topology.axes()).all(|axis| topology.axis_is_anchored(axis)) {
            return false;
        }
        self.origin
            .replace(members)
            .is_some_and(|before| Some(before) != self.origin)
    }
}

impl Carrier for Sums<'_> {
    type Error = Error;

    fn coordinator(&mut self) -> &mut Coordinator {
        &mut self.daemons.coordinator
    }

    async fn freeze(&mut self) -> Result<Frozen, Error> {
        let daemons = &mut self.daemons;
        let mut holdings = daemons.freeze(self.epoch).await;
        if let Some(late) = daemons.late.take() {
            let present: Vec<bool> = holdings.iter().map(Option::is_some).collect();
            daemons.probe(&late, &present).await;
        }
        let out = daemons
            .agents()
            .filter(|&agent| daemons.availability.is_out(agent));
        out.for_each(|agent| holdings[agent] = None);
        Ok(Frozen {
            holdings,
            down_links: daemons.down_links.edges().collect(),
        })
    }

    fn approve(&mut self, census: &ValidCensus) -> Result<(), Error> {
        self.has_warned = self.has_warned || warn_of_uncompared(census);
        Ok(())
    }

    async fn pass(&mut self, census: &ValidCensus) -> Result<(), Error> {
        self.daemons.pass(census).await
    }

    fn disclosed(&self, agent: usize) -> Option<Statistics> {
        disclosed(&self.daemons.session, agent, self.daemons.phase)
    }
}

impl Tracker for Sums<'_> {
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
        self.epoch = number;
        let summed = self.sum().await;
        let origin_changed = summed
            .as_ref()
            .is_ok_and(|(_, census)| self.moves_origin(census));
        let (plan, outcome) = (
            self.daemons.session.setup.plan,
            summed.map(|(outcome, _)| outcome),
        );
        let reason = |agent| self.daemons.availability.why(agent).map(str::to_owned);
        let mut epoch = conclude(plan, number, started.elapsed(), outcome, reason);
        (epoch.outcome.run, epoch.origin_changed) =
            (Some(self.daemons.session.name()), origin_changed);
        Ok(epoch)
    }

    async fn end(self) {
        self.daemons.session.end().await;
    }
}

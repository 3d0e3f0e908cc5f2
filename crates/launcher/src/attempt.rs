//! One try at a run: attach every daemon, then start each phase when all have finished the last.

use blindfix_protocol::{
    Coordinator, Inquiry, LeftOut, Order, Outcome, ProtocolPlan, Scope, Sequence,
};

use crate::diagnosis::{Sighting, diagnose};
use crate::error::Error;
use crate::event::Event;
use crate::passes::{disclosed, holdings, setback, start_pass, warn_of_uncompared};
use crate::reports::gather;
use crate::session::{Heard, Session};

pub(crate) struct Attempt<'a, 's, Observer> {
    session: &'a mut Session<'s>,
    /// The agents that are called, the leader first if it is one of them.
    present: Vec<usize>,
    observe: &'a mut Observer,
}

impl<'a, 's, Observer: FnMut(Event<'_>)> Attempt<'a, 's, Observer> {
    pub fn new(
        session: &'a mut Session<'s>,
        left_out: &[LeftOut],
        observe: &'a mut Observer,
    ) -> Self {
        let graph = session.setting.graph;
        let is_present = |&agent: &usize| {
            !left_out
                .iter()
                .any(|gone| gone.agent == graph.topology.name(agent))
        };
        let mut present: Vec<usize> = (0..graph.sites.len()).filter(is_present).collect();
        present.sort_by_key(|&agent| agent != graph.leader);
        Self {
            session,
            present,
            observe,
        }
    }

    /// Runs to the end.
    pub async fn drive(mut self) -> Result<Outcome, Error> {
        let plan = self.session.setting.plan;
        tracing::info!(run = %self.session.name(), agents = self.present.len(), "calling the daemons");
        // One comes first, so that of two launchers one gets all daemons and the other none.
        let present = self.present.clone();
        for group in [
            &present[..present.len().min(1)],
            &present[present.len().min(1)..],
        ] {
            group.iter().for_each(|&agent| self.session.call(agent));
            self.until_done(0).await?;
        }
        let mut outcome = Outcome::new(plan.clone());
        match plan.for_protocol() {
            ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => self.iterate(&mut outcome).await?,
            ProtocolPlan::Direct(plan) => {
                self.sum(Coordinator::new(plan.rules.clone()), &mut outcome)
                    .await?
            }
        }
        outcome.run = Some(self.session.name());
        gather(
            &mut outcome,
            self.session
                .sightings
                .iter()
                .map(|seen| seen.progress.as_ref()),
        )?;
        Ok(outcome)
    }

    async fn iterate(&mut self, outcome: &mut Outcome) -> Result<(), Error> {
        let leader = self.session.setting.graph.leader;
        let mut sequence = Sequence::new(outcome.plan.schedule());
        for number in 1.. {
            let settled = self
                .session
                .report_of(leader, 0)
                .is_some_and(|report| report.settled);
            let step = sequence.steps();
            let Some(phase) = sequence.advance(settled) else {
                break;
            };
            tracing::info!(run = %self.session.name(), round = sequence.rounds(), step, ?phase, "phase begins");
            (self.observe)(Event::Phase(phase));
            let orders = self
                .present
                .iter()
                .map(|&agent| (agent, Order::Phase(phase)));
            self.session.start(number, orders, &[]);
            self.until_done(number).await?;
        }
        (outcome.steps, outcome.rounds) = (sequence.steps(), sequence.rounds());
        Ok(())
    }

    async fn sum(
        &mut self,
        mut coordinator: Coordinator,
        outcome: &mut Outcome,
    ) -> Result<(), Error> {
        tracing::info!(run = %self.session.name(), "taking the census");
        let orders = self
            .present
            .iter()
            .map(|&agent| (agent, coordinator.freeze(agent, None)));
        self.session.start(1, orders, &[]);
        self.until_done(1).await?;
        let mut entries = vec![None; self.session.sightings.len()];
        for &agent in &self.present {
            entries[agent] = Some(holdings(self.session, &coordinator, agent, 1)?);
        }
        let census = coordinator.take_census(entries, |_| true);
        let muster = coordinator.muster(census)?;
        warn_of_uncompared(&muster);
        outcome.left_out = muster.left_out(|agent| self.present.contains(&agent));
        if !muster.gives_estimates() {
            return Err(Error::NoEstimate(std::mem::take(&mut outcome.left_out)));
        }

        let scope = Scope::of(&muster)?;
        let mut inquiry =
            Inquiry::new(muster, scope.as_ref(), self.session.setting.reject_blunders);
        for number in 2.. {
            tracing::info!(run = %self.session.name(), pass = number - 1, "summing the shares");
            start_pass(self.session, &mut coordinator, inquiry.muster(), number);
            self.until_done(number).await?;
            if !inquiry.next(&coordinator, |agent| disclosed(self.session, agent, number))? {
                break;
            }
        }
        (outcome.unused_edges, outcome.fit) = inquiry.conclude();
        Ok(())
    }

    /// Waits until every daemon called so far has finished phase `number`; for 0, accepted the run.
    async fn until_done(&mut self, number: u32) -> Result<(), Error> {
        let session = &mut *self.session;
        let is_pending = |agent: usize| {
            session.sightings[agent].silent_beats.is_some()
                && session.report_of(agent, number).is_none()
        };
        let mut pending: Vec<bool> = (0..session.sightings.len()).map(is_pending).collect();
        let mut count = pending.iter().filter(|&&pending| pending).count();
        while count > 0 {
            match session.next().await {
                Heard::Report(agent)
                    if pending[agent] && session.report_of(agent, number).is_some() =>
                {
                    setback(session, agent, number)?;
                    (pending[agent], count) = (false, count - 1);
                }
                Heard::Report(_) | Heard::Trouble(_) => {}
                Heard::Out(_, error) => return Err(error),
                Heard::Beat => {
                    diagnose(
                        session.setting.graph,
                        &session.sightings,
                        session.still_beats,
                    )
                    .map_or(Ok(()), Err)?;
                    try_other_links(session);
                    (self.observe)(Event::Steps(steps(&session.sightings)));
                }
            }
        }
        (self.observe)(Event::Steps(steps(&session.sightings)));
        Ok(())
    }
}

/// `direct` opens few links. Whether a silent one is down, or one of its ends is cut off, shows
/// only when those ends try their others.
fn try_other_links(session: &Session) {
    let topology = &session.setting.graph.topology;
    if !matches!(session.setting.plan.for_protocol(), ProtocolPlan::Direct(_)) {
        return;
    }
    for (agent, seen) in session.sightings.iter().enumerate() {
        for silent in seen
            .progress
            .iter()
            .flat_map(|progress| &progress.silent_links)
        {
            let ends = topology.find(&silent.neighbour).into_iter().chain([agent]);
            let links = ends.flat_map(|end| topology.links(end));
            let to_called =
                links.filter(|link| session.sightings[link.agent].silent_beats.is_some());
            to_called.for_each(|link| session.open_link(link.edge, false));
        }
    }
}

/// The steps that every agent has taken.
fn steps(sightings: &[Sighting]) -> u32 {
    let steps = |seen: &Sighting| seen.progress.as_ref().map_or(0, |progress| progress.steps);
    sightings.iter().map(steps).min().unwrap_or(0)
}

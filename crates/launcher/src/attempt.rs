//! One try at a run: attach every daemon, then start each phase when all have finished the last.

use blindfix_network::Statistics;
use blindfix_protocol::{
    Carrier, Coordinator, Frozen, LeftOut, Order, Outcome, ProtocolPlan, Sequence, ValidCensus,
    coordinate,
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
        let graph = session.setup.graph;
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
        let plan = self.session.setup.plan;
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
                let reject_blunders = self.session.setup.reject_blunders;
                let mut carrier = SingleRun {
                    attempt: &mut self,
                    coordinator: Coordinator::new(plan.rules.clone()),
                    phase: 0,
                };
                outcome.conclude(coordinate(&mut carrier, reject_blunders).await?);
                outcome.left_out = self.only_called(outcome.left_out);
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
        let leader = self.session.setup.graph.leader;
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

    /// Drops the agents that were never called, for whom the launch has a better reason.
    fn only_called(&self, mut left_out: Vec<LeftOut>) -> Vec<LeftOut> {
        let topology = &self.session.setup.graph.topology;
        let is_called = |agent| self.present.contains(&agent);
        left_out.retain(|gone| topology.find(&gone.agent).is_ok_and(is_called));
        left_out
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
                    diagnose(session.setup.graph, &session.sightings, session.still_beats)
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

/// Carries `direct` to daemons that must all answer.
struct SingleRun<'r, 'a, 's, Observer> {
    attempt: &'r mut Attempt<'a, 's, Observer>,
    coordinator: Coordinator,
    /// The number of the latest order.
    phase: u32,
}

impl<Observer: FnMut(Event<'_>)> Carrier for SingleRun<'_, '_, '_, Observer> {
    type Error = Error;

    fn coordinator(&mut self) -> &mut Coordinator {
        &mut self.coordinator
    }

    async fn freeze(&mut self) -> Result<Frozen, Error> {
        self.phase += 1;
        let (attempt, coordinator) = (&mut *self.attempt, &self.coordinator);
        tracing::info!(run = %attempt.session.name(), "taking the census");
        let order = |&agent: &usize| (agent, coordinator.freeze(agent, None));
        attempt
            .session
            .start(self.phase, attempt.present.iter().map(order), &[]);
        attempt.until_done(self.phase).await?;
        let mut entries = vec![None; attempt.session.sightings.len()];
        for &agent in &attempt.present {
            entries[agent] = Some(holdings(attempt.session, coordinator, agent, self.phase)?);
        }
        Ok(Frozen {
            holdings: entries,
            down_links: Vec::new(),
        })
    }

    fn approve(&mut self, census: &ValidCensus) -> Result<(), Error> {
        warn_of_uncompared(census);
        match census.gives_estimates() {
            true => Ok(()),
            false => Err(Error::NoEstimate(
                self.attempt.only_called(census.left_out()),
            )),
        }
    }

    async fn pass(&mut self, census: &ValidCensus) -> Result<(), Error> {
        tracing::info!(run = %self.attempt.session.name(), pass = self.phase, "summing the shares");
        self.phase += 1;
        start_pass(
            self.attempt.session,
            &mut self.coordinator,
            census,
            self.phase,
        );
        self.attempt.until_done(self.phase).await
    }

    fn disclosed(&self, agent: usize) -> Option<Statistics> {
        disclosed(self.attempt.session, agent, self.phase)
    }
}

/// `direct` opens few links. Whether a silent one is down, or one of its ends is cut off, shows
/// only when those ends try their others.
fn try_other_links(session: &Session) {
    let topology = &session.setup.graph.topology;
    match session.setup.plan.for_protocol() {
        ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => return,
        ProtocolPlan::Direct(_) => {}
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

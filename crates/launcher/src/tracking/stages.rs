//! The stages of an epoch that wait for the daemons, each with a deadline.

use std::collections::HashSet;
use std::sync::Arc;

use blindfix_protocol::{Holdings, ValidCensus};
use tokio::time::Instant;

use super::daemons::Daemons;
use super::deadline::SHORTEST;
use crate::diagnosis::unheard;
use crate::error::Error;
use crate::passes::{holdings, setback, start_pass};
use crate::session::Heard;

/// Each round of probing tries the other links of the agents whose links failed in the last.
const PROBING_ROUNDS: usize = 3;

impl Daemons<'_> {
    /// Has everyone freeze its readings, and returns the entries of those who do so in time.
    pub async fn freeze(&mut self, epoch: u64) -> Vec<Option<Holdings>> {
        self.phase += 1;
        let phase = self.phase;
        self.call_those_due();
        self.order_to_freeze(
            self.agents()
                .filter(|&agent| !self.availability.is_out(agent))
                .collect(),
            epoch,
        );
        let mut awaited: HashSet<usize> = self
            .agents()
            .filter(|&agent| self.availability.is_awaited(agent))
            .collect();
        // With no one to wait for, epochs would fail as fast as they can be counted.
        let mut is_alone = awaited.is_empty();
        let limit = if is_alone {
            SHORTEST
        } else {
            self.deadline.limit()
        };
        let (deadline, mut troubled) = (Instant::now() + limit, HashSet::new());
        while !awaited.is_empty() || is_alone {
            match self.listen_until(deadline).await {
                Some(Heard::Report(agent)) if self.session.report_of(agent, phase).is_some() => {
                    awaited.remove(&agent);
                    is_alone = false;
                }
                Some(Heard::Report(agent)) if self.availability.is_awaited(agent) => {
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
                // Its stream broke, and calling it again has failed too.
                Some(Heard::Trouble(agent)) if !troubled.insert(agent) => {
                    _ = awaited.remove(&agent)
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
        self.down_links.keep_trying(&self.session);
    }

    fn entries(&mut self, agent: usize) -> Option<Holdings> {
        let entries = match self.session.report_of(agent, self.phase) {
            _ if self.availability.is_out(agent) => return None,
            Some(_) => holdings(&self.session, &self.coordinator, agent, self.phase),
            // One that is being called again keeps the reason for which it left.
            None if !self.availability.is_awaited(agent)
                && self.session.sightings[agent].trouble.is_empty()
                && self.availability.why(agent).is_some() =>
            {
                return None;
            }
            None => {
                self.availability.missed(agent, self.phase);
                Err(self.silence_of(agent))
            }
        };
        self.explain(agent, entries.as_ref().err());
        entries.ok()
    }

    fn silence_of(&self, agent: usize) -> Error {
        Error::Lost(vec![unheard(
            self.session.setup.graph,
            agent,
            &self.session.sightings[agent],
        )])
    }

    /// After a `late` pass whose agents are all still there, looks for the links that are down.
    pub async fn probe(&mut self, late: &ValidCensus, present: &[bool]) {
        if self
            .agents()
            .any(|agent| late.includes(agent) && !present[agent])
        {
            return;
        }
        let (rules, mut edges) = (Arc::clone(&self.rules), late.edges_in_use());
        let mut tried = HashSet::new();
        for round in 0..PROBING_ROUNDS {
            edges.retain(|&edge| !self.down_links.is_down(edge) && tried.insert(edge));
            self.down_links.renew(&mut self.session, &edges);
            let deadline = Instant::now() + self.deadline.limit();
            while !edges.is_empty() && self.listen_until(deadline).await.is_some() {
                edges.retain(|&edge| self.down_links.is_down(edge));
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

    pub async fn pass(&mut self, census: &ValidCensus) -> Result<(), Error> {
        self.phase += 1;
        let (phase, started) = (self.phase, Instant::now());
        start_pass(&self.session, &mut self.coordinator, census, phase);
        self.down_links.keep_trying(&self.session);
        let mut awaited: HashSet<usize> = self
            .agents()
            .filter(|&agent| census.includes(agent))
            .collect();
        let (limit, mut troubled) = (self.deadline.limit(), HashSet::new());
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
                    self.availability.served(agent);
                    awaited.remove(&agent);
                }
                Some(Heard::Out(agent, error)) if census.includes(agent) => break error,
                Some(Heard::Trouble(agent))
                    if awaited.contains(&agent) && !troubled.insert(agent) =>
                {
                    self.availability.missed(agent, phase);
                    break self.silence_of(agent);
                }
                Some(_) => {}
                None => {
                    self.late = Some(census.clone());
                    break Error::Late(limit);
                }
            }
        };
        awaited
            .into_iter()
            .for_each(|agent| self.coordinator.resend_keys(agent));
        Err(error)
    }
}

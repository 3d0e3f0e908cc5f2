//! What the launcher knows of a private check: the network that is checked, and what was disclosed.

use blindfix_network::{Fit, Statistic, Statistics, Subject, Topology};

use super::coordinator::ValidCensus;
use crate::census::{Attendance, Census, Holders};
use crate::fault::Fault;

/// The parts of a census that get a result, as one network.
pub(super) struct CheckedNetwork {
    topology: Topology,
    /// The graph's number for each of its agents and edges. Both rise.
    agents: Vec<usize>,
    edges: Vec<usize>,
}

impl CheckedNetwork {
    /// `None` unless the run checks its readings, and there are any to check.
    pub fn of(census: &ValidCensus) -> Result<Option<Self>, Fault> {
        if !census.rules.options().check || !census.gives_estimates() {
            return Ok(None);
        }
        let parts = census.partition.parts();
        let mut agents = census.members();
        let mut edges: Vec<usize> = parts
            .iter()
            .flat_map(|part| part.edges())
            .copied()
            .collect();
        agents.sort_unstable();
        edges.sort_unstable();
        let is_anchored = |agent: usize| census.census.agents[agent] == Attendance::Anchored;
        let topology = census
            .rules
            .topology()
            .subnetwork(&agents, &edges, is_anchored)?;
        Ok(Some(Self {
            topology,
            agents,
            edges,
        }))
    }

    /// The subject by this network's numbers, if it is one that `agent` may speak of.
    fn own(&self, agent: usize, subject: Subject) -> Option<Subject> {
        let agent = self.agents.binary_search(&agent).ok()?;
        match subject {
            Subject::Reading(edge) => {
                let edge = self.edges.binary_search(&edge).ok()?;
                let ends = &self.topology.edges()[edge];
                [ends.from, ends.to]
                    .contains(&agent)
                    .then_some(Subject::Reading(edge))
            }
            Subject::Anchor(named) => {
                (named == self.agents[agent]).then_some(Subject::Anchor(agent))
            }
            Subject::FixedAnchor(_) => None,
        }
    }

    fn in_graph(&self, subject: Subject) -> Subject {
        match subject {
            Subject::Reading(edge) => Subject::Reading(self.edges[edge]),
            Subject::Anchor(agent) => Subject::Anchor(self.agents[agent]),
            Subject::FixedAnchor(agent) => Subject::FixedAnchor(self.agents[agent]),
        }
    }

    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// `census` less the `subjects`, which are given by this network's numbers.
    pub fn without(&self, census: &Census, subjects: Vec<Subject>) -> Census {
        let mut census = census.clone();
        for subject in subjects {
            match self.in_graph(subject) {
                Subject::Reading(edge) => census.edges[edge] = Holders::default(),
                Subject::Anchor(agent) | Subject::FixedAnchor(agent) => {
                    census.agents[agent] = Attendance::Present
                }
            }
        }
        census
    }

    /// With the graph's numbers in the place of this network's.
    pub fn renumbered(&self, mut fit: Fit) -> Fit {
        for finding in fit.suspects.iter_mut().chain(&mut fit.rejected) {
            finding.subject = self.in_graph(finding.subject);
        }
        fit
    }

    /// The sums of all parts, and everything that was named in them.
    pub fn gather(
        &self,
        census: &ValidCensus,
        disclosed: impl Fn(usize) -> Option<Statistics>,
    ) -> Result<Statistics, Fault> {
        let mut all = Statistics {
            omega: 0.0,
            freedom: 0,
            readings: 0,
            named: Vec::new(),
        };
        for part in census.partition.parts() {
            let most = 2 * (part.edges().len() + part.agents().len());
            let is_possible = |own: &Statistics| {
                (0.0..=f64::MAX).contains(&own.omega)
                    && own.readings <= most
                    && own.freedom <= 3 * most
            };
            for (member, &agent) in part.agents().iter().enumerate() {
                let own = disclosed(agent)
                    .filter(is_possible)
                    .ok_or_else(|| Fault::NoCheck {
                        agent: census.rules.topology().name(agent).to_owned(),
                    })?;
                if member == part.tree().root() {
                    all.omega += own.omega;
                    all.freedom += own.freedom;
                    all.readings += own.readings;
                }
                let renumbered = |named: Statistic| {
                    Some(Statistic {
                        subject: self.own(agent, named.subject)?,
                        ..named
                    })
                };
                all.named
                    .extend(own.named.into_iter().filter_map(renumbered));
            }
        }
        // Of an edge's two readings, the worse one speaks for it.
        all.named.sort_by(|a, b| {
            a.subject
                .cmp(&b.subject)
                .then(b.statistic.total_cmp(&a.statistic))
        });
        all.named.dedup_by_key(|named| named.subject);
        Ok(all)
    }
}

//! The passes over one set of frozen readings: one, or more while blunders are being rejected.

use blindfix_network::{Fit, Next, Snooping, Statistic, Statistics, Subject, Topology};

use super::coordinator::{Coordinator, Muster};
use crate::census::{Attendance, Holders};
use crate::fault::Fault;

/// The parts of a census that get a result, as one network.
pub struct Scope {
    topology: Topology,
    /// The graph's number for each of its agents and edges. Both rise.
    agents: Vec<usize>,
    edges: Vec<usize>,
}

impl Scope {
    /// `None` unless the run checks its readings, and there are any to check.
    pub fn of(muster: &Muster) -> Result<Option<Self>, Fault> {
        if !muster.rules.options().check || !muster.gives_estimates() {
            return Ok(None);
        }
        let parts = muster.division.parts();
        let mut agents = muster.members();
        let mut edges: Vec<usize> = parts
            .iter()
            .flat_map(|part| part.edges())
            .copied()
            .collect();
        agents.sort_unstable();
        edges.sort_unstable();
        let is_anchored = |agent: usize| muster.census.agents[agent] == Attendance::Anchored;
        let topology = muster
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
}

/// Says which pass comes next, from what the agents disclosed of the last.
pub struct Inquiry<'a> {
    snooping: Option<(&'a Scope, Snooping<'a>)>,
    first: Muster,
    current: Muster,
    fit: Option<Fit>,
}

impl<'a> Inquiry<'a> {
    /// Begins with `muster`, whose scope is `scope`. Passes are provisional until no more is to be
    /// rejected, so that owners get one estimate.
    pub fn new(muster: Muster, scope: Option<&'a Scope>, reject: bool) -> Self {
        Self {
            snooping: scope.map(|scope| (scope, Snooping::new(&scope.topology, reject))),
            current: Muster {
                provisional: reject && scope.is_some(),
                ..muster.clone()
            },
            first: muster,
            fit: None,
        }
    }

    /// The census of the pass that is due.
    pub fn muster(&self) -> &Muster {
        &self.current
    }

    /// Takes what each agent `disclosed` of that pass. Returns whether another is due.
    pub fn next(
        &mut self,
        coordinator: &Coordinator,
        disclosed: impl Fn(usize) -> Option<Statistics>,
    ) -> Result<bool, Fault> {
        let Some((scope, snooping)) = self.snooping.as_mut().filter(|_| self.fit.is_none()) else {
            return Ok(false);
        };
        match snooping.next(gather(scope, &self.current, disclosed)?) {
            Next::RunWithout(subjects) => {
                let mut census = (*self.first.census).clone();
                for subject in subjects {
                    match scope.in_graph(subject) {
                        Subject::Reading(edge) => census.edges[edge] = Holders::default(),
                        Subject::Anchor(agent) | Subject::FixedAnchor(agent) => {
                            census.agents[agent] = Attendance::Present
                        }
                    }
                }
                let mut next = coordinator.muster(census)?;
                // A rejection that splits a part could leave agents without a result, and their
                // readings' absence would seem to confirm it. Then suspects are only named.
                if next.members().len() < scope.agents.len() {
                    (*snooping, next) = (Snooping::new(&scope.topology, false), self.first.clone());
                }
                self.current = Muster {
                    provisional: true,
                    ..next
                };
                Ok(true)
            }
            Next::Done(mut fit) => {
                for finding in fit.suspects.iter_mut().chain(&mut fit.rejected) {
                    finding.subject = scope.in_graph(finding.subject);
                }
                self.fit = Some(fit);
                Ok(std::mem::take(&mut self.current.provisional))
            }
        }
    }

    /// The edges that the last pass did without, and the verdict if the run checks its readings.
    pub fn conclude(self) -> (Vec<usize>, Option<Fit>) {
        (self.current.unused_edges(), self.fit)
    }
}

/// The sums of all parts, and everything that was named in them.
fn gather(
    scope: &Scope,
    muster: &Muster,
    disclosed: impl Fn(usize) -> Option<Statistics>,
) -> Result<Statistics, Fault> {
    let mut all = Statistics {
        omega: 0.0,
        freedom: 0,
        readings: 0,
        named: Vec::new(),
    };
    for part in muster.division.parts() {
        let most = 2 * (part.edges().len() + part.agents().len());
        let is_possible = |own: &Statistics| {
            (0.0..=f64::MAX).contains(&own.omega) && own.readings <= most && own.freedom <= 3 * most
        };
        for (member, &agent) in part.agents().iter().enumerate() {
            let own = disclosed(agent)
                .filter(is_possible)
                .ok_or_else(|| Fault::NoCheck {
                    agent: muster.rules.topology().name(agent).to_owned(),
                })?;
            if member == part.tree().root() {
                all.omega += own.omega;
                all.freedom += own.freedom;
                all.readings += own.readings;
            }
            let renumbered = |named: Statistic| {
                Some(Statistic {
                    subject: scope.own(agent, named.subject)?,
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

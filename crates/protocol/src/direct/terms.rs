//! What every agent of a `direct` run must hold alike. A daemon takes it from its pinned graph.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use blindfix_network::Topology;

use super::options::DirectOptions;
use super::part::PartRules;
use super::partition::{Partition, Shape};
use super::sum::messages_for;
use crate::census::{Attendance, Census};
use crate::digest::Digest;
use crate::exchange::LinkTerms;
use crate::fault::Fault;
use crate::refusal::{Refusal, check_tolerance};
use crate::reveal::Reveal;

/// Every agent solves the whole network and handles a word for each estimate, so the work of all
/// of them together grows with the square of their number.
const MOST_AGENTS: usize = 10_000;

/// The graph and the options of a run.
pub struct Rules {
    topology: Arc<Topology>,
    leader: usize,
    bound: f64,
    options: DirectOptions,
    digest: [u8; 32],
    /// Kept while the census stays the same, and shared by the agents of a simulation.
    last_partition: Mutex<Option<Arc<Partition>>>,
}

/// One agent's share of a `direct` plan: all of it, and which agent it is.
#[derive(Clone, Debug, PartialEq)]
pub struct DirectTerms {
    /// The agent's number in the graph.
    pub agent: usize,
    /// The same for every agent.
    pub rules: Arc<Rules>,
}

impl Rules {
    /// Checks what can be checked without solving anything.
    pub fn new(
        topology: Arc<Topology>,
        leader: usize,
        bound: f64,
        options: DirectOptions,
    ) -> Result<Self, Refusal> {
        check_tolerance(options.tolerance, bound)?;
        if topology.agents() > MOST_AGENTS {
            return Err(Refusal::TooManyAgents {
                agents: topology.agents(),
                limit: MOST_AGENTS,
            });
        }
        Refusal::unless(
            options.min_agents.is_none_or(|agents| agents >= 2),
            "--min-agents",
            "at least 2",
        )?;
        Refusal::unless(
            !options.check || options.reveal == Reveal::All,
            "--check",
            "used with --reveal all, since a residual needs the estimates of both ends",
        )?;
        let mut digest = Digest::new("direct rules");
        digest.integer(topology.agents() as u64);
        for name in topology.names() {
            digest.bytes(name);
        }
        digest
            .bytes(Digest::of_topology(&topology).concat())
            .integer(leader as u64);
        digest
            .number(bound)
            .number(options.tolerance)
            .integer(options.collusion.into());
        digest.integer(options.min_agents.map_or(0, u64::from));
        digest
            .integer((options.reveal == Reveal::All).into())
            .integer(options.check.into());
        Ok(Self {
            topology,
            leader,
            bound,
            options,
            digest: digest.finish(),
            last_partition: Mutex::default(),
        })
    }

    /// The network, with every edge that may ever be measured.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// The leader's number.
    pub fn leader(&self) -> usize {
        self.leader
    }

    /// The limit on the size of every reading and anchor value.
    pub fn bound(&self) -> f64 {
        self.bound
    }

    /// The options.
    pub fn options(&self) -> &DirectOptions {
        &self.options
    }

    /// A hash of all of the above.
    pub fn digest(&self) -> &[u8; 32] {
        &self.digest
    }

    /// Checks `census` against the rule on absences, and works out its parts, rings and trees.
    pub(super) fn partition(&self, census: &Census) -> Result<Arc<Partition>, Fault> {
        self.check_census(census)?;
        let shape = Shape::of(census);
        let mut last = self
            .last_partition
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(partition) = last.as_ref().filter(|last| *last.shape() == shape) {
            return Ok(Arc::clone(partition));
        }
        let rules = PartRules {
            leader: self.leader,
            bound: self.bound,
            agents_in_graph: self.topology.agents(),
            options: self.options.clone(),
        };
        let partition = Partition::new(&self.topology, shape, &rules)?;
        Ok(Arc::clone(last.insert(partition.into())))
    }

    fn check_census(&self, census: &Census) -> Result<(), Fault> {
        let topology = &*self.topology;
        let name = |agent| topology.name(agent).to_owned();
        if census.agents.len() != topology.agents() || census.edges.len() != topology.edges().len()
        {
            return Err(Fault::InvalidCensus("is not of its graph"));
        }
        let strict = self.options.min_agents.is_none();
        for (agent, attendance) in census.agents.iter().enumerate() {
            match (attendance, topology.is_anchor(agent)) {
                (Attendance::Anchored, false) => {
                    return Err(Fault::InvalidCensus(
                        "makes an anchor of an agent that is none",
                    ));
                }
                (Attendance::Absent, _) if strict => {
                    return Err(Fault::AgentAbsent { agent: name(agent) });
                }
                (Attendance::Present, true) if strict => {
                    return Err(Fault::AnchorAbsent { agent: name(agent) });
                }
                _ => {}
            }
        }
        for (edge, holders) in topology.edges().iter().zip(&census.edges) {
            let is_absent = |end: usize| census.agents[end] == Attendance::Absent;
            if holders.any() && (is_absent(edge.from) || is_absent(edge.to)) {
                return Err(Fault::InvalidCensus("keeps an edge of an absent agent"));
            } else if strict && !holders.any() {
                return Err(Fault::Unmeasured {
                    agent: name(edge.from),
                    neighbour: name(edge.to),
                });
            }
        }
        Ok(())
    }
}

impl PartialEq for Rules {
    fn eq(&self, other: &Self) -> bool {
        self.digest == other.digest
    }
}

impl fmt::Debug for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rules")
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

impl DirectTerms {
    pub(crate) fn links(&self) -> Vec<LinkTerms> {
        let topology = self.rules.topology();
        // One pass: the words of every estimate, and the few messages of a check.
        let backlog = messages_for(topology.agents() * topology.axes() + 1) + 4;
        let link = |link: &blindfix_network::Adjacent| LinkTerms {
            neighbour: topology.name(link.agent).to_owned(),
            backlog,
        };
        topology.links(self.agent).iter().map(link).collect()
    }
}

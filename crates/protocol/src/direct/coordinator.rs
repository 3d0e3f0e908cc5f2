//! The launcher's books under `direct`: the keys that it hands round, and the census. None is secret.

use std::collections::HashSet;
use std::sync::Arc;

use super::partition::Partition;
use super::terms::Rules;
use crate::census::{Attendance, Census, Holders, Holdings, LeftOut, SignedKey};
use crate::fault::Fault;
use crate::order::{Freeze, Order, Pass};

/// Makes the orders of a run, for a launcher or a simulator to deliver.
pub struct Coordinator {
    rules: Arc<Rules>,
    keys: Vec<Option<SignedKey>>,
    /// For each agent, the partners whose present keys it has been sent.
    sent: Vec<HashSet<usize>>,
}

/// A census that the graph allows, with what follows from it.
#[derive(Clone)]
pub struct ValidCensus {
    pub(super) census: Arc<Census>,
    pub(super) partition: Arc<Partition>,
    pub(super) rules: Arc<Rules>,
    pub(super) provisional: bool,
}

impl Coordinator {
    /// For a run in which no agent has spoken yet.
    pub fn new(rules: Arc<Rules>) -> Self {
        let agents = rules.topology().agents();
        Self {
            rules,
            keys: vec![None; agents],
            sent: vec![HashSet::new(); agents],
        }
    }

    /// Asks `agent` to freeze its readings, for one epoch of tracking or else for a single run.
    pub fn freeze(&self, agent: usize, epoch: Option<u64>) -> Order {
        let send_key = self.keys[agent].is_none();
        Order::Freeze(Freeze { epoch, send_key })
    }

    /// Notes that `agent` has begun the run anew, and so has another key and knows no others.
    pub fn forget(&mut self, agent: usize) {
        self.keys[agent] = None;
        self.sent
            .iter_mut()
            .for_each(|sent| _ = sent.remove(&agent));
        self.resend_keys(agent);
    }

    /// Notes that `agent` may have missed the keys of its last pass.
    pub fn resend_keys(&mut self, agent: usize) {
        self.sent[agent].clear();
    }

    /// Whether `holdings` are an answer that `agent` could have given.
    pub fn is_well_formed(&self, agent: usize, holdings: &Holdings) -> bool {
        let graph = self.rules.topology();
        holdings.readings.len() == graph.links(agent).len()
            && (graph.is_anchor(agent) || !holdings.anchor)
            && (holdings.key.is_some() || self.keys[agent].is_some())
    }

    /// The census of the agents that gave well-formed `holdings`. Where the graph allows absences,
    /// it does without the edges in `down_links`, which must be in rising order.
    pub fn take_census(&mut self, holdings: Vec<Option<Holdings>>, down_links: &[usize]) -> Census {
        let graph = self.rules.topology();
        let is_strict = self.rules.options().min_agents.is_none();
        let usable = |edge| is_strict || down_links.binary_search(&edge).is_err();
        let attendance = |holdings: &Option<Holdings>| match holdings {
            None => Attendance::Absent,
            Some(holdings) if holdings.anchor => Attendance::Anchored,
            Some(_) => Attendance::Present,
        };
        let mut census = Census {
            agents: holdings.iter().map(attendance).collect(),
            edges: vec![Holders::default(); graph.edges().len()],
        };
        for (agent, holdings) in holdings.into_iter().enumerate() {
            let Some(holdings) = holdings else { continue };
            for (link, held) in graph.links(agent).iter().zip(holdings.readings) {
                let counts =
                    held && census.agents[link.agent] != Attendance::Absent && usable(link.edge);
                match graph.edges()[link.edge].from == agent {
                    true => census.edges[link.edge].from = counts,
                    false => census.edges[link.edge].to = counts,
                }
            }
            self.keys[agent] = self.keys[agent].take().or(holdings.key);
        }
        census
    }

    /// Checks `census` as every agent will.
    pub fn validate(&self, census: Census) -> Result<ValidCensus, Fault> {
        Ok(ValidCensus {
            partition: self.rules.partition(&census)?,
            census: census.into(),
            provisional: false,
            rules: Arc::clone(&self.rules),
        })
    }

    /// The order for pass `number`, with the keys that `agent` lacks for it.
    pub fn pass(&mut self, census: &ValidCensus, number: u32, agent: usize) -> Pass {
        let partners = census.partners(agent).into_iter();
        let lacking = partners.filter(|&partner| self.sent[agent].insert(partner));
        Pass {
            number,
            provisional: census.provisional,
            census: Arc::clone(&census.census),
            keys: lacking
                .filter_map(|partner| Some((partner, self.keys[partner].clone()?)))
                .collect(),
        }
    }
}

impl ValidCensus {
    /// The census.
    pub fn census(&self) -> &Census {
        &self.census
    }

    /// Whether `agent` is in the census, and so is sent the pass, if only to hear that it is left out.
    pub fn includes(&self, agent: usize) -> bool {
        self.census.agents[agent] != Attendance::Absent
    }

    /// The agents that are in no part that gets a result, and why.
    pub fn left_out(&self) -> Vec<LeftOut> {
        let graph = self.rules.topology();
        let left_out = |agent| {
            let why = self.partition.place(agent).err()?;
            Some(LeftOut {
                agent: graph.name(agent).to_owned(),
                why: why.to_string(),
            })
        };
        (0..graph.agents()).filter_map(left_out).collect()
    }

    /// The agents of the parts that get a result.
    pub fn members(&self) -> Vec<usize> {
        self.partition
            .parts()
            .iter()
            .flat_map(|part| part.agents())
            .copied()
            .collect()
    }

    /// The edges that are in no such part.
    pub(super) fn unused_edges(&self) -> Vec<usize> {
        let mut is_used = vec![false; self.census.edges.len()];
        let used = self.partition.parts().iter().flat_map(|part| part.edges());
        used.for_each(|&edge| is_used[edge] = true);
        (0..is_used.len()).filter(|&edge| !is_used[edge]).collect()
    }

    /// Whether anyone is to learn an estimate.
    pub fn gives_estimates(&self) -> bool {
        self.partition
            .parts()
            .iter()
            .any(|part| !part.revealed().is_empty())
    }

    /// How many edges have two readings that nothing compares.
    pub fn uncompared(&self) -> usize {
        let twice = self.census.edges.iter().filter(|holders| holders.both());
        if self.rules.options().check {
            0
        } else {
            twice.count()
        }
    }

    /// The agents with which `agent` shares a mask.
    pub fn partners(&self, agent: usize) -> Vec<usize> {
        let Ok((part, member)) = self.partition.place(agent) else {
            return Vec::new();
        };
        part.partners(member)
            .into_iter()
            .map(|member| part.agents()[member])
            .collect()
    }

    /// The edges whose links the pass uses: the trees', or for a check all that are measured.
    pub fn edges_in_use(&self) -> Vec<usize> {
        let mut edges = Vec::new();
        for part in self
            .partition
            .parts()
            .iter()
            .filter(|part| !part.revealed().is_empty())
        {
            let parent = |member| part.tree().parent(member);
            for (edge, &in_graph) in part.topology().edges().iter().zip(part.edges()) {
                if self.rules.options().check
                    || parent(edge.from) == Some(edge.to)
                    || parent(edge.to) == Some(edge.from)
                {
                    edges.push(in_graph);
                }
            }
        }
        edges
    }
}

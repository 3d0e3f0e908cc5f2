//! The public part of a network.

use std::collections::HashMap;

use crate::limits::{check_sigma, check_size};
use crate::merge::MergedRows;
use crate::vector::check_axes;
use crate::{Error, Records, Warning, check_name, islands, normal_name, similar};

/// A measured pair of agents. Its reading is `x_to - x_from`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// The index of the agent measured from.
    pub from: usize,
    /// The index of the agent measured to.
    pub to: usize,
    /// The standard deviation of the reading on each axis.
    pub sigma: f64,
}

/// An edge as one of its ends sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    /// The index of the neighbour.
    pub agent: usize,
    /// The index of the edge.
    pub edge: usize,
}

/// Names, edges, accuracies and which agents are anchors: all that may be shown to anyone.
///
/// It always has two or more agents with distinct valid names, is connected, and has no edge from
/// an agent to itself and no pair twice. Agents and edges are numbered from 0, and the accessors
/// panic on an index that is out of range.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    names: Vec<String>,
    indices: HashMap<String, usize>,
    edges: Vec<Edge>,
    links: Vec<Vec<Link>>,
    anchored: Vec<bool>,
    axes: usize,
}

impl Topology {
    /// Checks and indexes a network. Names are kept as [`normal_name`] gives them.
    pub fn new(
        names: Vec<String>,
        edges: Vec<Edge>,
        anchors: &[usize],
        axes: usize,
    ) -> Result<Self, Error> {
        check_axes(axes)?;
        check_size(names.len(), edges.len())?;
        if names.len() < 2 {
            return Err(Error::new(
                "a network needs at least two agents and an edge between them",
            ));
        }
        names.iter().try_for_each(|name| check_name(name))?;
        let names: Vec<String> = names.iter().map(|name| normal_name(name)).collect();
        let indices = index_names(&names)?;
        let links = link(&names, &edges)?;
        islands::check_connected(&names, &edges, &|agent| format!("{:?}", names[agent]))?;
        let anchored = mark(names.len(), anchors)?;
        Ok(Self {
            names,
            indices,
            edges,
            links,
            anchored,
            axes,
        })
    }

    /// Builds a topology from rows that need no values. Repeats of a pair merge their sigmas.
    pub fn from_records(
        table: &Records,
        anchors: &[String],
        axes: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Error> {
        check_axes(axes)?;
        let merged = MergedRows::new(table)?;
        let mut anchored = Vec::new();
        for name in anchors.iter().map(|name| normal_name(name)) {
            match merged.index(&name) {
                Some(agent) => anchored.push(agent),
                None => warnings.push(table.source.warning(merged.unused_anchor(&name))),
            }
        }
        merged.into_topology(&anchored, axes, warnings)
    }

    /// The number of agents (the paper's n).
    pub fn agents(&self) -> usize {
        self.names.len()
    }

    /// Every agent's name, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// One agent's name.
    pub fn name(&self, agent: usize) -> &str {
        &self.names[agent]
    }

    /// The index of the agent with this name. The error suggests a near match.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        let name = normal_name(name);
        self.indices.get(&name).copied().ok_or_else(|| {
            let remedy = similar::suggestion(&name, self.names.iter().map(String::as_str))
                .unwrap_or_else(|| {
                    format!("use a name from the network, such as {:?}", self.name(0))
                });
            Error::new(format!("no agent is named {name:?}; {remedy}"))
        })
    }

    /// The index of the leader with this name, or else of the first agent.
    pub fn find_leader(&self, name: Option<&str>) -> Result<usize, Error> {
        name.map_or(Ok(0), |name| self.find(name))
            .map_err(|error| Error::new(format!("the leader is unknown: {error}")))
    }

    /// Every edge, in order.
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// An agent's edges, sorted by the neighbour's index.
    pub fn links(&self, agent: usize) -> &[Link] {
        &self.links[agent]
    }

    /// Whether this agent is held at a known value.
    pub fn is_anchor(&self, agent: usize) -> bool {
        self.anchored[agent]
    }

    /// Whether any agent is held at a known value. If none is, the solution is mean-free.
    pub fn has_anchors(&self) -> bool {
        self.anchored.contains(&true)
    }

    /// How many numbers each reading has.
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// The other agents and the edges among them, in the same order, if they stay connected.
    pub fn without(&self, agents: &[usize]) -> Result<Self, Error> {
        let removed = mark(self.agents(), agents)?;
        let kept: Vec<usize> = (0..self.agents())
            .filter(|&agent| !removed[agent])
            .collect();
        let renumbered = |agent: usize| kept.binary_search(&agent).ok();
        let names: Vec<String> = kept
            .iter()
            .map(|&agent| self.names[agent].clone())
            .collect();
        let keep = |edge: &Edge| {
            Some(Edge {
                from: renumbered(edge.from)?,
                to: renumbered(edge.to)?,
                ..*edge
            })
        };
        let edges: Vec<Edge> = self.edges.iter().filter_map(keep).collect();
        if let Some(stranded) = islands::cut_off(&names, &edges) {
            return Err(Error::new(format!(
                "the remaining agents fall into separate islands: nothing joins the rest to \
                 {stranded}; keep an agent that joins them, or leave these out too"
            )));
        }
        let anchors: Vec<usize> = (0..kept.len())
            .filter(|&new| self.anchored[kept[new]])
            .collect();
        Self::new(names, edges, &anchors, self.axes)
    }

    pub(crate) fn check_index(&self, agent: usize) -> Result<(), Error> {
        check_index(self.agents(), agent)
    }
}

fn check_index(agents: usize, agent: usize) -> Result<(), Error> {
    if agent < agents {
        return Ok(());
    }
    Err(Error::new(format!(
        "there is no agent number {agent}: the {agents} agents count from 0"
    )))
}

fn mark(agents: usize, chosen: &[usize]) -> Result<Vec<bool>, Error> {
    let mut marks = vec![false; agents];
    for &agent in chosen {
        check_index(agents, agent)?;
        marks[agent] = true;
    }
    Ok(marks)
}

fn index_names(names: &[String]) -> Result<HashMap<String, usize>, Error> {
    let mut indices = HashMap::with_capacity(names.len());
    for (agent, name) in names.iter().enumerate() {
        if indices.insert(name.clone(), agent).is_some() {
            return Err(Error::new(format!(
                "two agents are named {name:?}; rename one"
            )));
        }
    }
    Ok(indices)
}

fn link(names: &[String], edges: &[Edge]) -> Result<Vec<Vec<Link>>, Error> {
    let refuse = |from: usize, to: usize, cause: &str| {
        Error::new(format!(
            "the edge from {:?} to {:?} {cause}",
            names[from], names[to]
        ))
    };
    let mut links = vec![Vec::new(); names.len()];
    for (edge, &Edge { from, to, sigma }) in edges.iter().enumerate() {
        check_index(names.len(), from.max(to))?;
        if from == to {
            return Err(refuse(
                from,
                to,
                "joins an agent to itself; correct a name, or remove it",
            ));
        }
        check_sigma(sigma)
            .map_err(|cause| refuse(from, to, &format!("has a sigma that {cause}")))?;
        links[from].push(Link { agent: to, edge });
        links[to].push(Link { agent: from, edge });
    }
    for (agent, links) in links.iter_mut().enumerate() {
        links.sort_unstable_by_key(|link| link.agent);
        if let Some(twice) = links.windows(2).find(|pair| pair[0].agent == pair[1].agent) {
            return Err(refuse(
                agent,
                twice[0].agent,
                "is listed twice; keep one for each pair",
            ));
        }
    }
    Ok(links)
}

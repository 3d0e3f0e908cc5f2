//! The public part of a network of agents: its design, and who talks to whom.

use std::collections::{HashMap, HashSet};

use crate::limits::check_size;
use crate::merge::MergedRows;
use crate::vector::check_axes;
use crate::{
    AnchorAccuracy, Design, Edge, Error, Records, Warning, check_name, islands, normal_name,
    similar,
};

/// An edge as one of its ends sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Adjacent {
    /// The index of the neighbour.
    pub agent: usize,
    /// The index of the edge.
    pub edge: usize,
}

/// A design whose points are agents, with a link along each edge: all that may be shown to anyone.
///
/// Unless it is only for showing, it has two or more agents with distinct valid names, and no edge from an agent to itself
/// and no pair twice. It is connected, or else each island has an anchor on every axis. Agents and
/// edges are numbered from 0, and the accessors panic on an index that is out of range.
#[derive(Clone, Debug, PartialEq)]
pub struct Topology {
    design: Design,
    indices: HashMap<String, usize>,
    links: Vec<Vec<Adjacent>>,
    islands: Vec<usize>,
}

impl Topology {
    /// [`Topology::with_anchors`] for anchors that are fixed on every axis.
    pub fn new(
        names: Vec<String>,
        edges: Vec<Edge>,
        anchors: &[usize],
        axes: usize,
    ) -> Result<Self, Error> {
        let fixed = |&agent: &usize| (agent, AnchorAccuracy::FIXED);
        Self::with_anchors(
            names,
            edges,
            &anchors.iter().map(fixed).collect::<Vec<_>>(),
            axes,
        )
    }

    /// Checks and indexes a network. Names are kept as [`normal_name`] gives them.
    pub fn with_anchors(
        names: Vec<String>,
        edges: Vec<Edge>,
        anchors: &[(usize, AnchorAccuracy)],
        axes: usize,
    ) -> Result<Self, Error> {
        Self::labelled(names, edges, anchors, axes, None)
    }

    /// `place` says where in the input an agent first appears.
    pub(crate) fn labelled(
        names: Vec<String>,
        edges: Vec<Edge>,
        anchors: &[(usize, AnchorAccuracy)],
        axes: usize,
        place: Option<&dyn Fn(usize) -> String>,
    ) -> Result<Self, Error> {
        check_axes(axes)?;
        check_size(names.len(), edges.len())?;
        names.iter().try_for_each(|name| check_name(name))?;
        let ends = edges.iter().map(|edge| edge.from.max(edge.to));
        let mut numbers = ends.chain(anchors.iter().map(|&(agent, _)| agent));
        numbers.try_for_each(|agent| check_index(names.len(), agent))?;
        let mut design = Design::new(names.iter().map(|name| normal_name(name)).collect(), axes);
        edges
            .into_iter()
            .try_for_each(|edge| design.add_edge(edge))?;
        for &(agent, anchor) in anchors {
            design.set_anchor(agent, anchor)?;
        }
        Self::of_design(design, place)
    }

    /// Checks what holds of the whole, given names, edges and anchors that are valid one by one.
    pub(crate) fn of_valid_parts(
        names: Vec<String>,
        edges: Vec<Edge>,
        anchors: Vec<Option<AnchorAccuracy>>,
        axes: usize,
    ) -> Result<Self, Error> {
        let points = Design::new(names.into(), axes);
        Self::of_design(
            Design {
                edges,
                anchors,
                ..points
            },
            None,
        )
    }

    fn of_design(design: Design, place: Option<&dyn Fn(usize) -> String>) -> Result<Self, Error> {
        let Design {
            names,
            edges,
            anchors,
            axes,
            ..
        } = &design;
        if names.len() < 2 {
            return Err(Error::new(
                "a network needs at least two agents and an edge between them",
            ));
        }
        let label = |agent: usize| match place {
            Some(place) => format!("{:?} ({})", names[agent], place(agent)),
            None => format!("{:?}", names[agent]),
        };
        Ok(Self {
            indices: index_names(names)?,
            links: link(&design)?,
            islands: islands::anchored(names, edges, anchors, *axes, &label)?,
            design,
        })
    }

    /// For showing a result, and never for a plan: it may have one agent, and islands without anchors.
    /// It has the edges and anchors that `design` has among `names`, and each pair's first edge only.
    pub fn for_showing(
        names: Vec<String>,
        axes: usize,
        design: Option<&Design>,
    ) -> Result<Self, Error> {
        check_axes(axes)?;
        let indices = index_names(&names)?;
        let mut shown = Design::new(names.into(), axes);
        if let Some(design) = design {
            let agents: Vec<_> = design
                .names
                .iter()
                .map(|name| indices.get(name).copied())
                .collect();
            let mut pairs = HashSet::new();
            for &edge in &design.edges {
                if let Some((from, to)) = agents[edge.from].zip(agents[edge.to])
                    && pairs.insert((from.min(to), from.max(to)))
                {
                    shown.edges.push(Edge { from, to, ..edge });
                }
            }
            for (agent, &anchor) in design
                .anchors()
                .filter_map(|(point, anchor)| Some((agents[point]?, anchor)))
            {
                shown.set_anchor(agent, anchor)?;
            }
        }
        let ends = shown.edges.iter().map(|edge| (edge.from, edge.to));
        let mut islands = islands::Islands::new(indices.len(), ends);
        Ok(Self {
            islands: (0..indices.len()).map(|agent| islands.of(agent)).collect(),
            links: link(&shown)?,
            indices,
            design: shown,
        })
    }

    /// Builds a topology from rows that need no values. Repeats of a pair merge their covariances.
    pub fn from_records(
        table: &Records,
        anchors: &[(String, AnchorAccuracy)],
        axes: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Error> {
        check_axes(axes)?;
        let merged = MergedRows::new(table, axes)?;
        let mut anchored = Vec::new();
        for (name, anchor) in anchors {
            let name = normal_name(name);
            match merged.index(&name) {
                Some(agent) => anchored.push((agent, *anchor)),
                None => warnings.push(table.source.warning(merged.unused_anchor(&name))),
            }
        }
        merged.into_topology(&anchored, axes, warnings)
    }

    /// Who measured what, and how accurately.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The number of agents (the paper's n).
    pub fn agents(&self) -> usize {
        self.design.names.len()
    }

    /// Every agent's name, in order.
    pub fn names(&self) -> &[String] {
        &self.design.names
    }

    /// One agent's name.
    pub fn name(&self, agent: usize) -> &str {
        &self.design.names[agent]
    }

    /// The index of the agent with this name. The error suggests a near match.
    pub fn find(&self, name: &str) -> Result<usize, Error> {
        let name = normal_name(name);
        self.indices.get(&name).copied().ok_or_else(|| {
            let remedy = similar::suggestion(&name, self.design.names.iter().map(String::as_str))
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
        &self.design.edges
    }

    /// An agent's edges, sorted by the neighbour's index.
    pub fn links(&self, agent: usize) -> &[Adjacent] {
        &self.links[agent]
    }

    /// Which axes this agent gives, and how accurately, if it is an anchor.
    pub fn anchor(&self, agent: usize) -> Option<&AnchorAccuracy> {
        self.design.anchor(agent)
    }

    /// Every anchor, in order.
    pub fn anchors(&self) -> impl Iterator<Item = (usize, &AnchorAccuracy)> {
        self.design.anchors()
    }

    /// Whether this agent knows its own value, at least roughly and on some axis.
    pub fn is_anchor(&self, agent: usize) -> bool {
        self.anchor(agent).is_some()
    }

    /// Whether any agent is an anchor.
    pub fn has_anchors(&self) -> bool {
        self.anchors().next().is_some()
    }

    /// Whether any anchor gives this axis. If none does, the estimates sum to zero on it.
    pub fn axis_is_anchored(&self, axis: usize) -> bool {
        self.anchors().any(|(_, anchor)| anchor.gives(axis))
    }

    /// The earliest agent that edges join to this one, which stands for their island.
    pub fn island(&self, agent: usize) -> usize {
        self.islands[agent]
    }

    /// The number of islands.
    pub fn islands(&self) -> usize {
        (0..self.agents())
            .filter(|&agent| self.island(agent) == agent)
            .count()
    }

    /// How many numbers each reading has.
    pub fn axes(&self) -> usize {
        self.design.axes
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

fn link(design: &Design) -> Result<Vec<Vec<Adjacent>>, Error> {
    let mut links = vec![Vec::new(); design.names.len()];
    for (edge, &Edge { from, to, .. }) in design.edges.iter().enumerate() {
        links[from].push(Adjacent { agent: to, edge });
        links[to].push(Adjacent { agent: from, edge });
    }
    for (agent, links) in links.iter_mut().enumerate() {
        links.sort_unstable_by_key(|link| link.agent);
        if let Some(twice) = links.windows(2).find(|pair| pair[0].agent == pair[1].agent) {
            return Err(design.edge_error(
                agent,
                twice[0].agent,
                "is listed twice; keep one for each pair",
            ));
        }
    }
    Ok(links)
}

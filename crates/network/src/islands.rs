//! Connected components, and what to say when a network has more than one.

use crate::{AnchorAccuracy, Edge, Error, similar};

const ISLANDS_LISTED: usize = 5;
const NAMES_LISTED: usize = 5;

/// Which agents are joined so far (a union-find forest).
pub struct Islands {
    parents: Vec<usize>,
    count: usize,
}

impl Islands {
    pub fn new(agents: usize, pairs: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut islands = Self {
            parents: (0..agents).collect(),
            count: agents,
        };
        for (a, b) in pairs {
            islands.join(a, b);
        }
        islands
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The lowest index on this agent's island.
    pub fn of(&mut self, mut agent: usize) -> usize {
        while self.parents[agent] != agent {
            self.parents[agent] = self.parents[self.parents[agent]];
            agent = self.parents[agent];
        }
        agent
    }

    /// Returns whether the two were apart.
    pub fn join(&mut self, a: usize, b: usize) -> bool {
        let (a, b) = (self.of(a), self.of(b));
        self.parents[a.max(b)] = a.min(b);
        self.count -= usize::from(a != b);
        a != b
    }

    /// The agents of each island, rising, and the islands by their earliest agents.
    fn in_order(&mut self) -> Vec<Vec<usize>> {
        let mut members = vec![Vec::new(); self.parents.len()];
        for agent in 0..self.parents.len() {
            members[self.of(agent)].push(agent);
        }
        members.retain(|island| !island.is_empty());
        members
    }

    /// The agents of each island, the largest island first.
    fn members(&mut self) -> Vec<Vec<usize>> {
        let mut members = self.in_order();
        members.sort_by_key(|island| std::cmp::Reverse(island.len()));
        members
    }
}

/// The sets of points, numbered below `points`, that these pairs join. Each is rising, and they come
/// in the order of their earliest points.
pub fn connected_parts(
    points: usize,
    pairs: impl IntoIterator<Item = (usize, usize)>,
) -> Vec<Vec<usize>> {
    Islands::new(points, pairs).in_order()
}

/// Lists the agents that are cut off from the largest island, or returns `None` if none is.
pub fn cut_off(names: &[String], edges: &[Edge]) -> Option<String> {
    let members = of_edges(names, edges).members();
    (members.len() > 1).then(|| list(&members[1..], &|agent| format!("{:?}", names[agent])))
}

/// Each agent's island. If there are several, each needs an anchor on every axis.
///
/// `label` names an agent, with its place in the input if known.
pub fn anchored(
    names: &[String],
    edges: &[Edge],
    anchors: &[Option<AnchorAccuracy>],
    axes: usize,
    label: &dyn Fn(usize) -> String,
) -> Result<Vec<usize>, Error> {
    let mut islands = of_edges(names, edges);
    if islands.count() == 1 {
        return Ok(vec![0; names.len()]);
    }
    let members = islands.members();
    let lack = |island: &Vec<usize>| {
        let given = |axis: &usize| {
            let mut anchors = island.iter().filter_map(|&agent| anchors[agent]);
            anchors.any(|anchor| anchor.gives(*axis))
        };
        let missing = (0..axes).find(|axis| !given(axis))?;
        let on_axis = match (0..axes).any(|axis| given(&axis)) {
            true => format!(" that gives {}", ["x", "y", "z"][missing]),
            false => String::new(),
        };
        Some(format!("that of {:?} has none{on_axis}", names[island[0]]))
    };
    let Some(lack) = members.iter().find_map(lack) else {
        return Ok((0..names.len()).map(|agent| islands.of(agent)).collect());
    };
    let remedy = match likely_typo(names, &members, &mut islands) {
        Some((typo, meant)) => {
            format!(
                "is {} a typo for {}? If not, add",
                label(typo),
                label(meant)
            )
        }
        None => "add".to_owned(),
    };
    Err(Error::new(format!(
        "the network falls into {} separate islands: no edge joins the largest, which holds {:?}, \
         to {}; {remedy} an edge between the islands, give each an anchor ({lack}), \
         or solve each one separately",
        members.len(),
        names[members[0][0]],
        list(&members[1..], label),
    )))
}

fn of_edges(names: &[String], edges: &[Edge]) -> Islands {
    Islands::new(names.len(), edges.iter().map(|edge| (edge.from, edge.to)))
}

fn list(islands: &[Vec<usize>], label: &dyn Fn(usize) -> String) -> String {
    let shortened = |mut items: Vec<String>, total: usize, separator: &str| {
        if total > items.len() {
            items.push(format!("{} more", total - items.len()));
        }
        items.join(separator)
    };
    let describe = |island: &Vec<usize>| {
        let labels = island.iter().take(NAMES_LISTED).map(|&agent| label(agent));
        format!("[{}]", shortened(labels.collect(), island.len(), ", "))
    };
    let described = islands.iter().take(ISLANDS_LISTED).map(describe);
    shortened(described.collect(), islands.len(), " or ")
}

/// A name on a small island, and the name on another island that it resembles.
fn likely_typo(
    names: &[String],
    members: &[Vec<usize>],
    islands: &mut Islands,
) -> Option<(usize, usize)> {
    let mainland = &members[0];
    if let Some((a, b)) = similar::lookalikes(names).find(|&(a, b)| islands.of(a) != islands.of(b))
    {
        return Some(if islands.of(b) == mainland[0] {
            (a, b)
        } else {
            (b, a)
        });
    }
    members[1..]
        .iter()
        .flatten()
        .take(NAMES_LISTED)
        .find_map(|&agent| {
            let candidates = mainland.iter().map(|&other| names[other].as_str());
            let meant = similar::nearest(&names[agent], candidates)?;
            Some((agent, names.iter().position(|name| name == meant)?))
        })
}

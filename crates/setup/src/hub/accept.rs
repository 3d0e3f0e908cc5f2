//! An owner's step when the graph has changed: replacing its own copy, and nothing else.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use blindfix_daemon::CallerConfig;
use blindfix_formats::{Fingerprint, HubGraph, Seconds};
use blindfix_network::Error;

use super::departed::Departed;
use super::join::ANOTHER_GRAPH;
use super::{checked, own_entry};
use crate::files::{Existing, Files};

/// One difference between the pinned graph and a new one.
#[derive(Debug, PartialEq, Eq)]
pub struct Change {
    /// In words, for the owner.
    pub text: String,
    /// Whether it alters a term, or whom a known name stands for.
    pub needs_force: bool,
}

/// A new graph that an agent could take up.
pub struct Acceptance {
    /// What it changes.
    pub changes: Vec<Change>,
    pinned: PathBuf,
    text: String,
    departed: Departed,
}

impl Acceptance {
    /// Compares `graph` with the one that the `agent.toml` at `path` pins.
    pub fn of(graph: &HubGraph, path: &Path) -> Result<Self, Error> {
        if path.is_file() && !CallerConfig::is_at(path) {
            blindfix_daemon::Config::read(path)?;
            return Err(Error::new(format!(
                "{path:?} is for a mesh graph, so it has no hub graph to replace; use `blindfix join --force`"
            )));
        }
        let (config, graph) = (CallerConfig::read(path)?, checked(graph.clone())?);
        let name = &own_entry(&graph, &config.identity)?.name;
        if *name != config.name {
            return Err(Error::new(format!(
                "the graph calls this agent {name:?}, not {:?}; if that is right, use `blindfix join --force`",
                config.name
            )));
        }
        let old = HubGraph::read(&config.hub_graph).map_err(|why| {
            Error::new(format!(
                "{why}; to pin a graph afresh, use `blindfix join --force`"
            ))
        })?;
        if config.area != graph.has_areas() {
            return Err(Error::new(
                "one of the two graphs is of areas and the other is not; use `blindfix join --force`",
            ));
        }
        let mut changes = changed_terms(&old, &graph);
        changes.extend(changed_sharing(&old, &graph, name));
        let mut departed = Departed::beside(&config.hub_graph)?;
        changes.extend(changed_agents(&old, &graph, &departed, &config.seen_by));
        departed.follow(&old, &graph);
        Ok(Self {
            changes,
            departed,
            pinned: config.hub_graph,
            text: graph.to_toml()?,
        })
    }

    /// Replaces the pinned graph, which a running daemon notices by itself.
    pub fn pin(self, force: bool) -> Result<(), Error> {
        if !force && self.changes.iter().any(|change| change.needs_force) {
            return Err(Error::new(
                "the graph changes a term or a known identity, or shares more points, so nothing was written; hear from those concerned, not through the operator, that this is right, and then pass --force",
            ));
        }
        let mut files = Files::default();
        self.departed.write(&mut files);
        // Readable by all, so that the daemon's user can read what root has accepted for it.
        files.public(self.pinned, self.text);
        files.write(Existing::Replace)
    }
}

fn changed_terms(old: &HubGraph, new: &HubGraph) -> Vec<Change> {
    let terms = |graph: &HubGraph| {
        let span =
            |span: Option<Seconds>| span.map_or("none".to_owned(), |span| format!("{span} s"));
        [
            ("the network's identifier", graph.network.to_string(), true),
            ("the number of axes", graph.axes.to_string(), true),
            (
                "the unit",
                graph
                    .unit
                    .as_ref()
                    .map_or("none".to_owned(), |unit| format!("{unit:?}")),
                true,
            ),
            ("the tolerance", format!("{:e}", graph.tolerance), true),
            ("the bound", format!("{:e}", graph.bound), true),
            ("the period", span(graph.period), true),
            ("the lag", span(graph.lag.or(graph.period)), true),
            ("the hub's fingerprint", graph.hub.to_string(), true),
            ("the hub's address", graph.address.to_string(), false),
        ]
    };
    let pairs = terms(old).into_iter().zip(terms(new));
    let changed = pairs.filter(|(old, new)| old != new);
    let change = |((what, was, needs_force), (_, is, _))| Change {
        text: format!("{what} changes from {was} to {is}"),
        needs_force,
    };
    let mut changes: Vec<Change> = changed.map(change).collect();
    if old.network != new.network {
        changes[0].text += &format!("; {ANOTHER_GRAPH}");
    }
    changes
}

/// Another area can locate each point that is shared with it, so more of them need consent.
fn changed_sharing(old: &HubGraph, new: &HubGraph, own: &String) -> Vec<Change> {
    let pairs = |graph: &HubGraph| -> BTreeSet<(String, String)> {
        let listed = graph
            .shared
            .iter()
            .filter(|listed| listed.agents.contains(own));
        let pairs = listed.flat_map(|listed| {
            listed
                .agents
                .iter()
                .map(|area| (listed.point.clone(), area.clone()))
        });
        pairs.collect()
    };
    let (before, after) = (pairs(old), pairs(new));
    let change = |pair @ (point, area): &(String, String)| {
        let needs_force = after.contains(pair);
        let whom = if area == own {
            "the hub".to_owned()
        } else {
            format!("{area:?}")
        };
        let text = format!(
            "the point {point:?} is {} shared with {whom}",
            if needs_force { "now" } else { "no longer" }
        );
        Change { text, needs_force }
    };
    before.symmetric_difference(&after).map(change).collect()
}

fn changed_agents(
    old: &HubGraph,
    new: &HubGraph,
    departed: &Departed,
    seen_by: &[Fingerprint],
) -> Vec<Change> {
    let by_name = |graph: &HubGraph| -> HashMap<String, Fingerprint> {
        (graph
            .agents
            .iter()
            .map(|agent| (agent.name.clone(), agent.fingerprint)))
        .collect()
    };
    let (before, after, mut changes) = (by_name(old), by_name(new), Vec::new());
    for agent in &new.agents {
        let (name, is) = (&agent.name, agent.fingerprint);
        let (text, needs_force) = match before.get(name) {
            None if departed.was_another(name, is) => (
                format!("{name:?} returns, as {is}, but had another fingerprint when it left"),
                true,
            ),
            None => (format!("{name:?} joins, as {is}"), false),
            Some(&was) if was == is => continue,
            Some(was) => {
                let sequel = match seen_by.contains(was) {
                    true => {
                        "; only the old one is in seen_by, until you join again with --seen-by and --force"
                    }
                    false => "",
                };
                (
                    format!("the fingerprint of {name:?} changes from {was} to {is}{sequel}"),
                    true,
                )
            }
        };
        changes.push(Change { text, needs_force });
    }
    let gone = old
        .agents
        .iter()
        .filter(|agent| !after.contains_key(&agent.name));
    changes.extend(gone.map(|agent| Change {
        text: format!("{:?} leaves", agent.name),
        needs_force: false,
    }));
    changes
}

//! The operator's step: a graph file, from public facts alone.

use std::collections::HashMap;
use std::fmt::Debug;
use std::path::Path;

use blindfix_formats::{Graph, ReadOptions, Remarks, Roster, Site};
use blindfix_network::{Error, Source, Terms, stored_tolerance};
use blindfix_wire::Identity;

use crate::deployment::input_error;
use crate::files::{Existing, Files};
use crate::terms::check_terms;

/// The public facts that an operator collects. What is `None` stays as it is in a graph that is
/// being replaced.
pub struct GraphFacts<'a> {
    /// A table `from,to,sigma`.
    pub topology: &'a Path,
    /// A table `agent,address,fingerprint,anchor`.
    pub agents: &'a Path,
    /// The leader's name. By default it is the first agent in the topology.
    pub leader: Option<String>,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// How many numbers make a state.
    pub axes: Option<usize>,
    /// How to read the tables, and the unit that the graph stores.
    pub options: ReadOptions,
    /// What else the graph stores.
    pub terms: Terms,
    /// The folder with the launcher's identity. For a first graph, one is made if it is not there.
    pub launcher: &'a Path,
}

impl GraphFacts<'_> {
    /// Fills in what was not given, and returns the options that would have given the same.
    fn keep(&mut self, old: &Graph) -> Vec<String> {
        fn fill<T: Debug>(option: &str, slot: &mut Option<T>, old: Option<T>) -> Option<String> {
            let old = old.filter(|_| slot.is_none())?;
            Some(format!("--{option} {:?}", slot.insert(old)))
        }
        let (topology, terms) = (&old.topology, &mut self.terms);
        // One that only followed from the old sigmas follows from the new ones instead.
        let chosen = old
            .tolerance
            .filter(|_| old.tolerance != stored_tolerance(topology, old.bound));
        let kept = [
            fill(
                "leader",
                &mut self.leader,
                Some(topology.name(old.leader).to_owned()),
            ),
            fill(
                "axes",
                &mut self.axes,
                Some(topology.axes()).filter(|&axes| axes > 1),
            ),
            fill("unit", &mut self.options.unit, old.unit.clone()),
            fill("tolerance", &mut terms.tolerance, chosen),
            fill("collusion", &mut terms.collusion, old.collusion),
            fill("min-agents", &mut terms.min_agents, old.min_agents),
        ];
        kept.into_iter().flatten().collect()
    }
}

/// Writes a graph file to `out`.
pub fn make_graph(
    mut facts: GraphFacts<'_>,
    out: &Path,
    existing: Existing,
) -> Result<(Graph, Remarks), Error> {
    let old = (existing == Existing::Replace && out.exists()).then(|| Graph::read(out));
    let kept = old.map(|old| old.map(|old| facts.keep(&old).join(" ")));
    let build = |launcher: &Identity| build(&facts, launcher);
    write_graph(out, existing, facts.launcher, kept, build, Graph::to_toml)
}

/// Writes a graph of either kind and, for a first one, the launcher's identity into the folder
/// `keys`. If the graph replaces another, `old` lists what is kept of that, or says why nothing is.
pub(crate) fn write_graph<G>(
    out: &Path,
    existing: Existing,
    keys: &Path,
    old: Option<Result<String, Error>>,
    build: impl FnOnce(&Identity) -> Result<(G, Remarks), Error>,
    to_toml: fn(&G) -> Result<String, Error>,
) -> Result<(G, Remarks), Error> {
    let kept = old.iter().flatten().find(|kept| !kept.is_empty()).map(|kept| {
        format!("kept from the graph in {out:?}: {kept}; give other values, or remove that file to start afresh")
    });
    let mut files = Files::default();
    let is_first = old.is_none() && !keys.exists();
    let launcher = if is_first {
        Identity::generate()
    } else {
        Identity::read(keys)
    };
    let launcher = launcher.map_err(input_error)?;
    let (graph, mut remarks) = build(&launcher).map_err(|error| match &kept {
        Some(kept) => Error::new(format!("{error} ({kept})")),
        None => error,
    })?;
    remarks.notes.extend(kept);
    if is_first {
        files.identity(keys, &launcher);
        remarks.notes.push(format!(
            "made the launcher's identity in {keys:?}; keep it secret"
        ));
    }
    if let Some(Err(why)) = old {
        let cause = format!(
            "the file that was there could not be read, so its leader and terms are not kept ({why})"
        );
        remarks.warnings.push(Source::file(out).warning(cause));
    }
    files.public(out.to_owned(), to_toml(&graph)?);
    files.write(existing).map(|()| (graph, remarks))
}

fn build(facts: &GraphFacts<'_>, launcher: &Identity) -> Result<(Graph, Remarks), Error> {
    let (roster, remarks) = Roster::read(facts.topology, facts.agents, facts.axes, &facts.options)?;
    let (sites, terms) = (sites(&roster)?, facts.terms);
    let graph = Graph {
        leader: roster.topology.find_leader(facts.leader.as_deref())?,
        bound: facts.bound,
        unit: facts.options.unit.clone(),
        tolerance: terms
            .tolerance
            .or_else(|| stored_tolerance(&roster.topology, facts.bound)),
        collusion: terms.collusion,
        min_agents: terms.min_agents,
        launcher: launcher.fingerprint(),
        topology: roster.topology,
        sites,
    }
    .checked()?;
    check_terms(&terms, graph.bound).map(|()| (graph, remarks))
}

fn sites(
    Roster {
        topology,
        entries,
        source,
    }: &Roster,
) -> Result<Vec<Site>, Error> {
    let mut sites = HashMap::new();
    for entry in entries {
        let wrong = |problem: String| {
            source.error_at(entry.line, format!("agent {:?}: {problem}", entry.name))
        };
        let agent = topology
            .find(&entry.name)
            .map_err(|error| wrong(format!("in the topology, {error}")))?;
        let site = Site {
            address: entry.address.parse().map_err(wrong)?,
            fingerprint: entry.fingerprint.parse().map_err(wrong)?,
        };
        sites.insert(agent, site);
    }
    let site = |agent| {
        sites.remove(&agent).ok_or_else(|| {
            let name = topology.name(agent);
            source.error(format!(
                "agent {name:?} is in the topology but not here; add its address and fingerprint"
            ))
        })
    };
    (0..topology.agents()).map(site).collect()
}

//! The operator's step: a hub graph, from the agents' cards.

use std::fmt::Display;
use std::path::Path;

use blindfix_formats::{
    Address, HubGraph, NetworkId, ReadOptions, Remarks, Seconds, SharedPoint, read_hub_roster,
    read_shared_points,
};
use blindfix_network::{Error, USUAL_TOLERANCE};
use blindfix_protocol::hub::HubTerms;
use blindfix_wire::Identity;

use super::checked;
use crate::files::Existing;
use crate::graph::write_graph;

/// The public facts of a hub graph. What is `None` stays as it is in a graph that is being replaced.
pub struct HubFacts<'a> {
    /// Where the agents call the hub.
    pub address: Address,
    /// A table `agent,fingerprint`.
    pub agents: &'a Path,
    /// How many numbers make a state. By default it is one.
    pub axes: Option<usize>,
    /// How far an estimate may lie from the least-squares solution.
    pub tolerance: Option<f64>,
    /// By default, the largest that the tolerance allows.
    pub bound: Option<f64>,
    /// The time between two epochs.
    pub period: Option<Seconds>,
    /// How long after an instant the agents send. By default it is one period.
    pub lag: Option<Seconds>,
    /// A table `point,agent`, which makes the agents areas.
    pub shared: Option<&'a Path>,
    /// How to read the table, and the unit that the graph stores.
    pub options: ReadOptions,
    /// The folder with the hub's identity. For a first graph, one is made if it is not there.
    pub launcher: &'a Path,
}

impl HubFacts<'_> {
    /// Fills in what was not given, and returns the options that would have given the same.
    fn keep(&mut self, old: &HubGraph) -> Vec<String> {
        fn fill<T: Display>(option: &str, slot: &mut Option<T>, old: Option<T>) -> Option<String> {
            let old = old.filter(|_| slot.is_none())?;
            Some(format!("--{option} {}", slot.insert(old)))
        }
        // One that only followed from the old tolerance follows from the new one instead.
        let bound = Some(old.bound).filter(|&bound| bound != HubTerms::widest_bound(old.tolerance));
        let kept = [
            Some("the network's identifier".to_owned()),
            fill("axes", &mut self.axes, Some(old.axes)),
            fill("unit", &mut self.options.unit, old.unit.clone()),
            fill("tolerance", &mut self.tolerance, Some(old.tolerance)),
            fill("bound", &mut self.bound, bound),
            fill("period", &mut self.period, old.period),
            fill("lag", &mut self.lag, old.lag),
            (self.shared.is_none() && old.has_areas()).then(|| "the shared points".to_owned()),
        ];
        kept.into_iter().flatten().collect()
    }

    fn build(
        self,
        network: NetworkId,
        mut shared: Vec<SharedPoint>,
        hub: &Identity,
    ) -> Result<(HubGraph, Remarks), Error> {
        let (agents, mut remarks) = read_hub_roster(self.agents, &self.options)?;
        if let Some(path) = self.shared {
            let (listed, more) = read_shared_points(path, &agents)?;
            remarks.notes.extend(more.notes);
            remarks.warnings.extend(more.warnings);
            shared = listed;
        }
        let tolerance = self.tolerance.unwrap_or(USUAL_TOLERANCE);
        let graph = checked(HubGraph {
            network,
            axes: self.axes.unwrap_or(1),
            unit: self.options.unit,
            tolerance,
            bound: self.bound.unwrap_or(HubTerms::widest_bound(tolerance)),
            period: self.period,
            lag: self.lag,
            address: self.address,
            hub: hub.fingerprint(),
            agents,
            shared,
        })?;
        Ok((graph, remarks))
    }
}

/// Writes a hub graph to `out`.
pub fn make_hub_graph(
    mut facts: HubFacts<'_>,
    out: &Path,
    existing: Existing,
) -> Result<(HubGraph, Remarks), Error> {
    let old = (existing == Existing::Replace && out.exists()).then(|| HubGraph::read(out));
    let (network, shared) = match &old {
        Some(Ok(old)) => (old.network, old.shared.clone()),
        _ => (NetworkId(rand::random()), Vec::new()),
    };
    let kept = old.map(|old| old.map(|old| facts.keep(&old).join(", ")));
    let launcher = facts.launcher;
    let build = |hub: &Identity| facts.build(network, shared, hub);
    write_graph(out, existing, launcher, kept, build, HubGraph::to_toml)
}

//! The agent's files against the graph: its own pinned copy, or the operator's.

use std::path::PathBuf;

use blindfix_formats::{Fingerprint, Graph};
use blindfix_protocol::Fault;
use blindfix_wire::pb::GraphDigest;

use super::{Inspection, Severity};
use crate::mesh::identities::check_identities;
use crate::mesh::pin::disagreement;
use crate::owner::Owner;
use crate::owner::limits::KnownLimits;
use crate::owner::watched_files::WatchedFiles;

impl Inspection {
    pub(super) fn compare_graphs(
        &mut self,
        owner: &Owner,
        own: Fingerprint,
        operators: Option<&Graph>,
    ) {
        match &owner.pinned {
            Some(graph) => {
                let (agents, bound) = (graph.sites.len(), graph.bound);
                let text = format!("pinned, with {agents} agents and a bound of {bound}");
                self.add("graph", Severity::Ok, text);
            }
            None => {
                let text = "not pinned, so a launcher can learn about the readings; run `blindfix join --pin --force`";
                self.add("graph", Severity::Warning, text);
            }
        }
        let compared = operators.map(|graph| compare(owner, own, graph));
        if compared.is_some_and(|result| self.unless_wrong("graph", result).is_some()) {
            self.add("graph", Severity::Ok, "it agrees with the operator's");
        }
    }

    pub(super) fn check_measurements(&mut self, owner: &Owner, graph: Option<&Graph>) {
        let config = &owner.config;
        let read = config.read_files(owner.is_fed());
        let Some((measurements, remarks)) = self.unless_wrong("readings", read) else {
            return;
        };
        for note in &remarks.notes {
            self.add("readings", Severity::Ok, note);
        }
        let warnings = remarks.warnings.iter().map(ToString::to_string);
        for warning in warnings.chain(owner.surplus_axes(&measurements)) {
            self.add("readings", Severity::Warning, warning);
        }
        let has_served = |marker: PathBuf| WatchedFiles::has_served(config, &marker);
        if config.max_age.is_none() && owner.spent_marker().is_some_and(has_served) {
            let text = "the file has served an epoch, and in tracking serves no other; replace it, or set max_age";
            self.add("readings", Severity::Warning, text);
        }
        let limits = KnownLimits::new(config, graph).values;
        // Every one, where a run stops at the first.
        let mut faults: Vec<_> = (measurements.values())
            .filter_map(|(neighbour, value)| limits.check(neighbour, value).err())
            .collect();
        faults.dedup_by_key(|fault| fault.to_string());
        if limits.is_anchor && measurements.anchor.is_none() && !owner.is_fed() {
            faults.push(Fault::AnchorMissing);
        }
        for fault in &faults {
            self.add("readings", Severity::Problem, fault);
        }
        let anchor = graph.and_then(|graph| {
            let topology = &graph.topology;
            topology.anchor(topology.find(&config.name).ok()?)
        });
        let axes = anchor.map_or(Ok(()), |anchor| measurements.check_anchor_axes(anchor));
        if self.unless_wrong("readings", axes).is_none() || !faults.is_empty() {
            return;
        }
        let (measured, all) = (measurements.readings.len(), config.neighbours.len());
        let mut text = format!("to {measured} of {all} neighbours");
        if measurements.anchor.is_some() {
            text += ", and an anchor value";
        }
        match limits.bound {
            Some(bound) => text += &format!(", within the bound of {bound}"),
            None => text += "; give --graph to check them against the bound",
        }
        if owner.is_fed() {
            text += "; that is in the files, and more may come through the socket";
        } else if measured < all {
            text += "; the other neighbours must measure their edges";
        }
        self.add("readings", Severity::Ok, text);
    }
}

fn compare(owner: &Owner, own: Fingerprint, graph: &Graph) -> Result<(), String> {
    let config = &owner.config;
    let agent = graph.topology.find(&config.name);
    if agent.is_ok_and(|agent| graph.sites[agent].fingerprint != own) {
        return Err(format!(
            "the graph has another identity for this agent; send the operator {own}"
        ));
    }
    let digest = GraphDigest::of(graph);
    check_identities(owner, &digest)?;
    let from_pinned = |pinned: &Graph| {
        (GraphDigest::of(pinned).difference(&digest))
            .or((pinned.bound != graph.bound).then_some("the bound"))
            .or((pinned.terms() != graph.terms()).then_some("tolerance, collusion or min_agents"))
    };
    let difference = disagreement(graph, config, own)
        .or((graph.launcher != config.launcher).then_some("the launcher"))
        .or((graph.bound < config.allow.min_bound).then_some("the bound"))
        .or_else(|| owner.pinned.as_deref().and_then(from_pinned));
    difference.map_or(Ok(()), |what| {
        Err(format!(
            "the operator's graph and this folder disagree about {what}; if the graph is right, run `blindfix join --force` on it"
        ))
    })
}

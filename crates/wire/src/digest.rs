//! Hashes by which two parties find out whether they hold the same graph.

use std::collections::BTreeSet;

use blindfix_formats::{Fingerprint, Graph};
use blindfix_protocol::Digest;

use crate::pb;

impl pb::GraphDigest {
    /// The digest of everything in `graph` but its addresses and its scalar terms.
    pub fn of(graph: &Graph) -> Self {
        let topology = &graph.topology;
        let agents = topology.names().iter().zip(&graph.sites);
        let tags = agents.map(|(name, site)| identity_tag(name, site.fingerprint));
        let [edges, accuracies, anchors] = Digest::of_topology(topology).map(Vec::from);
        Self {
            agents: identities(graph).into(),
            edges,
            accuracies,
            anchors,
            identities: tags.collect(),
        }
    }

    /// The first of these agents that the graph has under another fingerprint.
    pub fn disputed<'a>(
        &self,
        mut agents: impl Iterator<Item = (&'a str, Fingerprint)>,
    ) -> Option<&'a str> {
        const LOW: u64 = u32::MAX as u64;
        let tags: BTreeSet<u64> = self.identities.iter().copied().collect();
        let disputed = agents.find(|&(name, fingerprint)| {
            let tag = identity_tag(name, fingerprint);
            !tags.contains(&tag) && tags.range(tag & !LOW..=tag | LOW).next().is_some()
        });
        disputed.map(|(name, _)| name)
    }

    /// What the first part that differs from `other`'s stands for.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let parts = [
            (
                self.agents == other.agents,
                "agents, their order or their identities",
            ),
            (self.edges == other.edges, "edges, or their order"),
            (self.accuracies == other.accuracies, "sigmas"),
            (self.anchors == other.anchors, "anchors"),
        ];
        parts
            .into_iter()
            .find(|(same, _)| !same)
            .map(|(_, what)| what)
    }
}

fn identity_tag(name: &str, fingerprint: Fingerprint) -> u64 {
    let short = |text: &str| {
        let mut digest = Digest::new("identity tag");
        digest.bytes(text);
        let [a, b, c, d, ..] = digest.finish();
        u64::from(u32::from_be_bytes([a, b, c, d]))
    };
    short(name) << 32 | short(&fingerprint.to_string())
}

/// The hash of every agent's name and fingerprint, in order.
pub(crate) fn identities(graph: &Graph) -> [u8; 32] {
    let mut agents = Digest::new("agents");
    for (name, site) in graph.topology.names().iter().zip(&graph.sites) {
        agents.bytes(name).bytes(site.fingerprint.to_string());
    }
    agents.finish()
}

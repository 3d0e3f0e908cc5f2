//! Hashes by which two parties find out whether they hold the same graph.

use std::collections::BTreeSet;

use blindfix_formats::{Fingerprint, Graph};
use blindfix_protocol::Digest;

use crate::pb;

impl pb::GraphDigest {
    /// The digest of everything in `graph` but its addresses and its scalar terms.
    pub fn of(graph: &Graph) -> Self {
        let topology = &graph.topology;
        let mut agents = Digest::new("agents");
        let mut identities = Vec::new();
        for (name, site) in topology.names().iter().zip(&graph.sites) {
            agents.bytes(name).bytes(site.fingerprint.to_string());
            identities.push(identity_tag(name, site.fingerprint));
        }
        let [edges, accuracies, anchors] = Digest::of_topology(topology).map(Vec::from);
        Self {
            agents: agents.finish().into(),
            edges,
            accuracies,
            anchors,
            identities,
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

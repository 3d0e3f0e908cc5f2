//! Hashes by which two parties find out whether they hold the same graph.

use blindfix_formats::Graph;
use blindfix_protocol::Digest;

use crate::pb;

impl pb::GraphDigest {
    /// The digest of everything in `graph` but its addresses and its scalar terms.
    pub fn of(graph: &Graph) -> Self {
        let topology = &graph.topology;
        let mut agents = Digest::new("agents");
        for (name, site) in topology.names().iter().zip(&graph.sites) {
            agents.bytes(name).bytes(site.fingerprint.to_string());
        }
        let [edges, accuracies, anchors] = Digest::of_topology(topology).map(Vec::from);
        Self {
            agents: agents.finish().into(),
            edges,
            accuracies,
            anchors,
        }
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

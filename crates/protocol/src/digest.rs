//! SHA-256 over a list of fields, encoded so that different lists never give the same bytes.

use blindfix_network::{Covariance, Topology};
use ring::digest::{Context, SHA256};

/// A hash under way.
pub struct Digest(Context);

impl Digest {
    /// Begins a hash whose `label` sets it apart from all others.
    pub fn new(label: &str) -> Self {
        let mut digest = Self(Context::new(&SHA256));
        digest.bytes("blindfix v1").bytes(label);
        digest
    }

    /// Adds a field of any length.
    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        let bytes = bytes.as_ref();
        self.integer(bytes.len() as u64).0.update(bytes);
        self
    }

    /// Adds a whole number.
    pub fn integer(&mut self, integer: u64) -> &mut Self {
        self.0.update(&integer.to_be_bytes());
        self
    }

    /// Adds a float, bit for bit.
    pub fn number(&mut self, number: f64) -> &mut Self {
        self.integer(number.to_bits())
    }

    fn covariance(&mut self, covariance: Covariance, axes: usize) {
        self.number(covariance.sigma().unwrap_or(-1.0));
        for entry in covariance.upper(axes) {
            self.number(entry);
        }
    }

    /// The hash.
    pub fn finish(self) -> [u8; 32] {
        let mut hash = [0; 32];
        hash.copy_from_slice(self.0.finish().as_ref());
        hash
    }

    /// The hashes of a network's edges, of their accuracies, and of its anchors.
    pub fn of_topology(topology: &Topology) -> [[u8; 32]; 3] {
        let [mut edges, mut accuracies, mut anchors] =
            ["edges", "accuracies", "anchors"].map(Self::new);
        accuracies.integer(topology.axes() as u64);
        for edge in topology.edges() {
            edges.integer(edge.from as u64).integer(edge.to as u64);
            accuracies.covariance(edge.covariance, topology.axes());
        }
        for (agent, anchor) in topology.anchors() {
            anchors
                .integer(agent as u64)
                .covariance(anchor.covariance(), topology.axes());
            for axis in 0..topology.axes() {
                anchors.integer(anchor.gives(axis).into());
            }
        }
        [edges, accuracies, anchors].map(Self::finish)
    }
}

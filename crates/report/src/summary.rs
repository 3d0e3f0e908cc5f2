//! What a finished run has to show to one reader.

use std::fmt;

use blindfix_network::{Topology, Vector};
use serde::Serialize;

/// A finished run, holding only what its reader is entitled to see.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The agents and edges that took part.
    pub topology: Topology,
    /// The agent that held the secret key.
    pub leader: usize,
    /// The protocol and its parameters.
    pub method: Method,
    /// Where the agents ran.
    pub setting: Setting,
    /// The size of the Paillier modulus.
    pub key_bits: u32,
    /// The public limit on the size of every reading and anchor value.
    pub bound: f64,
    /// Steps over the whole run.
    pub steps: u32,
    /// Rounds, with a reset between each and the next.
    pub rounds: u32,
    /// Wall-clock time.
    pub seconds: f64,
    /// Messages between agents.
    pub messages: u64,
    /// The size of those messages before TLS; 0 for simulations, which serialise nothing.
    pub bytes: u64,
    /// The estimates that were revealed and delivered to this reader, in agent order.
    pub estimates: Vec<Estimate>,
    /// Agents that learned their estimate but keep it in a local file.
    pub kept: Vec<usize>,
    /// Agents that were dropped after failing. They are not in `topology`.
    pub left_out: Vec<String>,
}

/// The protocol of a run, with its parameters. Their names are fields of the JSON output.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Method {
    /// The padded protocol, whose results have a guaranteed precision.
    Sealed {
        /// The largest distance allowed from the least-squares solution.
        tolerance: f64,
        /// Whether every agent learned its own estimate, or the leader alone.
        #[serde(rename = "reveal", serialize_with = "crate::json::audience")]
        reveal_all: bool,
    },
    /// The protocol of Schlüter, Binfet, Kim and Schulze Darup (CDC 2022).
    Paper {
        /// The factor that turns reals into integers (s).
        scale: u64,
        /// Steps in each round.
        k_iter: u32,
        /// The weight of a reset (w): 0 is soft, and one less than the number of agents is hard.
        reset_weight: f64,
        /// The step size.
        alpha: f64,
        /// The paper's bound on rounding error over the first round. It is very loose and may be
        /// infinite.
        delta: f64,
    },
}

/// Where the agents ran, which decides what this program could see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// Daemons elsewhere; the launcher had public data only.
    Launched,
    /// Real daemons, but this program was given every reading.
    Trial,
    /// Every agent in this process, with encryption.
    Simulated,
    /// Every agent in this process, without encryption.
    SimulatedPlain,
}

/// One agent's result. Its `Debug` output leaves out the value and the optimum.
#[derive(Clone)]
pub struct Estimate {
    /// The agent's index in the topology.
    pub agent: usize,
    /// The estimated state.
    pub value: Vector,
    /// The standard deviation on each axis, from the public Laplacian; 0 for an anchor.
    pub std_dev: f64,
    /// The guaranteed distance from the least-squares solution: the tolerance, or coarser for a
    /// huge result, and 0 for an anchor. [`Method::Paper`] guarantees none.
    pub precision: Option<f64>,
    /// The centralised solution, which only trials and simulations can know.
    pub optimum: Option<Vector>,
}

impl fmt::Debug for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimate")
            .field("agent", &self.agent)
            .field("std_dev", &self.std_dev)
            .finish_non_exhaustive()
    }
}

impl Method {
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Sealed { .. } => "sealed",
            Self::Paper { .. } => "paper",
        }
    }
}

impl Setting {
    pub(crate) fn is_simulation(self) -> bool {
        matches!(self, Self::Simulated | Self::SimulatedPlain)
    }
}

// The fields are public, so these tolerate an index that the topology does not have.
impl Summary {
    pub(crate) fn name(&self, agent: usize) -> &str {
        let names = self.topology.names();
        names.get(agent).map_or("(unknown)", String::as_str)
    }

    pub(crate) fn is_anchor(&self, agent: usize) -> bool {
        agent < self.topology.agents() && self.topology.is_anchor(agent)
    }

    pub(crate) fn anchors(&self) -> impl Iterator<Item = usize> {
        (0..self.topology.agents()).filter(|&agent| self.is_anchor(agent))
    }

    /// The column names of the axes, as in an anchors file.
    pub(crate) fn axis_names(&self) -> &'static [&'static str] {
        match self.topology.axes() {
            1 => &["value"],
            2 => &["x", "y"],
            _ => &["x", "y", "z"],
        }
    }
}

/// One component of `vector`, or NaN if it has no such axis.
pub(crate) fn component(vector: &Vector, axis: usize) -> f64 {
    vector.as_slice().get(axis).copied().unwrap_or(f64::NAN)
}

//! How a result was got. It is all that the writers know of a protocol.

use serde_json::Value;

use crate::number::{count, size};

#[derive(Clone, Debug)]
pub(crate) struct Description {
    /// The field `protocol` of the JSON.
    pub protocol: &'static str,
    pub setting: Setting,
    /// What has an estimate: "agent" or "point"; or "area", where none is shown.
    pub noun: &'static str,
    /// Whether the agents were areas, each with many points.
    pub is_of_areas: bool,
    /// The line under a page's title.
    pub lede: String,
    pub guarantee: Guarantee,
    /// Labelled lines on the method, its settings and its course.
    pub lines: Vec<(&'static str, String)>,
    /// The settings as fields of the JSON, beside those that every result has.
    pub fields: Vec<(&'static str, Value)>,
    /// The public limit on readings and anchor values.
    pub bound: Option<f64>,
    /// The size of the Paillier key, if there is one.
    pub key_bits: Option<u32>,
    pub effort: Effort,
    /// The tree that messages followed, if they followed one.
    pub tree: Option<SpanningTree>,
    /// What each party learns.
    pub parties: Vec<(&'static str, String)>,
    /// What those claims do not cover.
    pub limits: &'static str,
}

impl Description {
    /// Whether the agents talked to a hub, and not to each other.
    pub fn is_of_hub(&self) -> bool {
        self.protocol == "hub"
    }

    pub fn traffic(&self) -> String {
        let messages = count(self.effort.messages, "message");
        let ends = if self.is_of_hub() {
            "to and from the hub"
        } else {
            "between agents"
        };
        match self.effort.bytes {
            0 => format!("{messages} {ends}"),
            bytes => format!("{messages} {ends}, {} before TLS", size(bytes)),
        }
    }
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
    /// No agents at all: this program adjusted the network in the clear.
    Adjusted,
}

impl Setting {
    pub(crate) fn is_simulation(self) -> bool {
        match self {
            Self::Simulated | Self::SimulatedPlain => true,
            Self::Launched | Self::Trial | Self::Adjusted => false,
        }
    }
}

/// How near the estimates are to the least-squares solution.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Guarantee {
    None,
    Within(f64),
    /// They are that solution, in floating point. Digits finer than `resolution` are not shown.
    Optimum {
        resolution: f64,
    },
}

impl Guarantee {
    /// The finest difference that is worth showing, if that is known.
    pub fn resolution(self) -> Option<f64> {
        match self {
            Self::None => None,
            Self::Within(resolution) | Self::Optimum { resolution } => Some(resolution),
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub steps: u32,
    pub rounds: u32,
    pub messages: u64,
    /// Before TLS; 0 if nothing was serialised.
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SpanningTree {
    /// The agent at its root.
    pub leader: usize,
    /// How the edges are used, up to the mention of the tree.
    pub paths: &'static str,
}

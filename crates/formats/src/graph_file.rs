//! The keys of `graph.toml`. One that the first release did not have is written only if it is needed.

use std::collections::HashMap;

use blindfix_network::{
    AnchorAccuracy, Covariance, Edge, Error, Topology, check_axes, normal_name,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Address, Fingerprint, Graph, Site};

const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    version: u32,
    leader: String,
    bound: f64,
    axes: usize,
    unit: Option<String>,
    tolerance: Option<f64>,
    collusion: Option<u32>,
    min_agents: Option<u32>,
    launcher: Fingerprint,
    agents: Vec<AgentEntry>,
    edges: Vec<EdgeEntry>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct AgentEntry {
    name: String,
    address: Address,
    fingerprint: Fingerprint,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    anchor: bool,
    /// The axes that the anchor gives, if not all: `xy`.
    anchor_axes: Option<String>,
    anchor_sigma: Option<f64>,
    anchor_covariance: Option<Vec<f64>>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EdgeEntry {
    from: String,
    to: String,
    sigma: Option<f64>,
    /// The upper triangle, row by row.
    covariance: Option<Vec<f64>>,
}

fn to_keys(covariance: Covariance, axes: usize) -> (Option<f64>, Option<Vec<f64>>) {
    let sigma = covariance.sigma();
    (sigma, sigma.is_none().then(|| covariance.upper(axes)))
}

/// The error completes a sentence about the edge or the anchor.
fn from_keys(
    sigma: Option<f64>,
    upper: Option<&[f64]>,
    axes: usize,
) -> Result<Option<Covariance>, String> {
    let entries = axes * (axes + 1) / 2;
    match (sigma, upper) {
        (Some(_), Some(_)) => Err("has both a sigma and a covariance; keep one".to_owned()),
        (sigma, None) => Ok(sigma.map(Covariance::of_sigma)),
        (None, Some(upper)) => {
            let covariance = Covariance::of_upper(upper)
                .ok()
                .filter(|_| upper.len() == entries);
            covariance.map(Some).ok_or_else(|| {
                format!("has a covariance of {} numbers; give the {entries} of its upper triangle, row by row", upper.len())
            })
        }
    }
}

impl AgentEntry {
    fn anchor(&self, axes: usize) -> Result<Option<AnchorAccuracy>, String> {
        let covariance = from_keys(self.anchor_sigma, self.anchor_covariance.as_deref(), axes)?;
        let all = AXES[..axes].concat();
        let listed = self.anchor_axes.as_ref().unwrap_or(&all);
        if !self.anchor && (covariance.is_some() || self.anchor_axes.is_some()) {
            return Err(
                "is described as an anchor but is not one; add anchor = true, or remove those keys"
                    .to_owned(),
            );
        } else if !listed.chars().all(|axis| all.contains(axis)) {
            return Err(format!(
                "has anchor_axes that the graph does not have; list some of {all:?}"
            ));
        }
        let given: Vec<bool> = all.chars().map(|axis| listed.contains(axis)).collect();
        let accuracy = || AnchorAccuracy::new(&given, covariance.unwrap_or(Covariance::ZERO));
        self.anchor.then(accuracy).transpose()
    }
}

impl EdgeEntry {
    fn covariance(&self, axes: usize) -> Result<Covariance, Error> {
        let covariance = from_keys(self.sigma, self.covariance.as_deref(), axes);
        let missing = || "has no \"sigma\"; add that key, or a covariance".to_owned();
        (covariance.and_then(|covariance| covariance.ok_or_else(missing))).map_err(|cause| {
            Error::new(format!(
                "the edge from {:?} to {:?} {cause}",
                self.from, self.to
            ))
        })
    }
}

impl Graph {
    pub(crate) fn from_file(file: File) -> Result<Self, Error> {
        check_axes(file.axes)?;
        let names: Vec<String> = file
            .agents
            .iter()
            .map(|agent| normal_name(&agent.name))
            .collect();
        let numbers: HashMap<&String, usize> = names.iter().zip(0..).collect();
        let number = |name: &str| {
            numbers.get(&normal_name(name)).copied().ok_or_else(|| {
                Error::new(format!("an edge leads to {name:?}, which has no [[agents]] table; correct the name, or add one"))
            })
        };
        let edge = |edge: &EdgeEntry| {
            Ok(Edge {
                from: number(&edge.from)?,
                to: number(&edge.to)?,
                covariance: edge.covariance(file.axes)?,
            })
        };
        let edges = file.edges.iter().map(edge).collect::<Result<_, Error>>()?;
        let mut anchors = Vec::new();
        for (agent, entry) in file.agents.iter().enumerate() {
            let anchor = entry
                .anchor(file.axes)
                .map_err(|cause| Error::new(format!("agent {:?} {cause}", entry.name)))?;
            anchors.extend(anchor.map(|anchor| (agent, anchor)));
        }
        let topology = Topology::with_anchors(names, edges, &anchors, file.axes)?;
        let leader = topology
            .find(&file.leader)
            .map_err(|error| Error::new(format!("leader: {error}")))?;
        let site = |entry: AgentEntry| Site {
            address: entry.address,
            fingerprint: entry.fingerprint,
        };
        let graph = Self {
            topology,
            leader,
            bound: file.bound,
            unit: file.unit,
            tolerance: file.tolerance,
            collusion: file.collusion,
            min_agents: file.min_agents,
            launcher: file.launcher,
            sites: file.agents.into_iter().map(site).collect(),
        };
        graph.check_terms().map(|()| graph)
    }

    fn to_file(&self) -> File {
        let (topology, axes) = (&self.topology, self.topology.axes());
        let name = |agent| topology.name(agent).to_owned();
        let agent = |(agent, site): (usize, &Site)| {
            let anchor = topology.anchor(agent);
            let given = |anchor: &AnchorAccuracy| {
                (0..axes)
                    .filter(|&axis| anchor.gives(axis))
                    .map(|axis| AXES[axis])
                    .collect()
            };
            let uncertain = anchor.filter(|anchor| anchor.is_uncertain());
            let (anchor_sigma, anchor_covariance) = uncertain
                .map(|anchor| to_keys(anchor.covariance(), axes))
                .unwrap_or_default();
            AgentEntry {
                name: name(agent),
                address: site.address.clone(),
                fingerprint: site.fingerprint,
                anchor: anchor.is_some(),
                anchor_axes: anchor.filter(|anchor| anchor.is_partial()).map(given),
                anchor_sigma,
                anchor_covariance,
            }
        };
        let edge = |edge: &Edge| {
            let (sigma, covariance) = to_keys(edge.covariance, axes);
            EdgeEntry {
                from: name(edge.from),
                to: name(edge.to),
                sigma,
                covariance,
            }
        };
        File {
            version: Self::VERSION,
            leader: name(self.leader),
            bound: self.bound,
            axes,
            unit: self.unit.clone(),
            tolerance: self.tolerance,
            collusion: self.collusion,
            min_agents: self.min_agents,
            launcher: self.launcher,
            agents: self.sites.iter().enumerate().map(agent).collect(),
            edges: topology.edges().iter().map(edge).collect(),
        }
    }
}

impl Serialize for Graph {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_file().serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Graph {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_file(File::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

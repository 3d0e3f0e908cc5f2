//! `graph.toml`: everything public about a deployment.

use std::collections::HashMap;
use std::path::Path;

use blindfix_network::limits::check_bound;
use blindfix_network::{Covariance, Edge, Error, Source, Topology, normal_name};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::settings::parse_toml;
use crate::{Address, Fingerprint, read_toml};

/// A network with an address and a certificate for each agent.
///
/// Serde takes it through the form of its file, but leaves its addresses unchecked: a trial hands
/// it to its daemons before their ports are known.
#[derive(Clone, Debug)]
pub struct Graph {
    /// The agents, the edges with their sigmas, and which agents are anchors.
    pub topology: Topology,
    /// The leader's number.
    pub leader: usize,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// How close to the optimum every estimate must be, if the graph says.
    pub tolerance: Option<f64>,
    /// How many agents may collude without learning more than their results, if the graph says.
    pub collusion: Option<u32>,
    /// The fewest agents with which a run may go ahead, if any agent or reading may be absent.
    pub min_agents: Option<u32>,
    /// The launcher's certificate, for owners to pin.
    pub launcher: Fingerprint,
    /// One for each agent.
    pub sites: Vec<Site>,
}

/// Where an agent is reached, and how it is recognised.
#[derive(Clone, Debug)]
pub struct Site {
    /// The address that the launcher and the agent's neighbours call.
    pub address: Address,
    /// Its certificate.
    pub fingerprint: Fingerprint,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    version: u32,
    leader: String,
    bound: f64,
    axes: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    tolerance: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    collusion: Option<u32>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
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
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct EdgeEntry {
    from: String,
    to: String,
    sigma: f64,
}

impl Graph {
    /// The version that this release writes, and the newest that it reads.
    pub const VERSION: u32 = 1;

    /// Reads and checks a graph file.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let file = read_toml(path, Self::VERSION)?;
        let graph = Self::from_file(file).and_then(Self::checked);
        graph.map_err(|error| Source::file(path).error(error))
    }

    /// Reads and checks the text of a graph file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        Self::from_file(parse_toml(
            text,
            Source::file(Path::new("the graph")),
            Self::VERSION,
        )?)?
        .checked()
    }

    fn from_file(file: File) -> Result<Self, Error> {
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
                covariance: Covariance::of_sigma(edge.sigma),
            })
        };
        let edges = file.edges.iter().map(edge).collect::<Result<_, Error>>()?;
        let anchors: Vec<usize> = (0..names.len())
            .filter(|&agent| file.agents[agent].anchor)
            .collect();
        let topology = Topology::new(names, edges, &anchors, file.axes)?;
        let leader = topology
            .find(&file.leader)
            .map_err(|error| Error::new(format!("leader: {error}")))?;
        let site = |AgentEntry {
                        address,
                        fingerprint,
                        ..
                    }| Site {
            address,
            fingerprint,
        };
        let sites = file.agents.into_iter().map(site).collect();
        let graph = Self {
            topology,
            leader,
            bound: file.bound,
            tolerance: file.tolerance,
            collusion: file.collusion,
            min_agents: file.min_agents,
            launcher: file.launcher,
            sites,
        };
        graph.check_terms().map(|()| graph)
    }

    fn check_terms(&self) -> Result<(), Error> {
        check_bound(self.bound)?;
        let agents = self.topology.agents();
        let problem = match (self.tolerance, self.min_agents) {
            (Some(tolerance), _) if !(tolerance > 0.0 && tolerance.is_finite()) => {
                format!("the tolerance must be a positive number, not {tolerance:?}")
            }
            (_, Some(fewest)) if !(2..=agents).contains(&(fewest as usize)) => format!(
                "min_agents (--min-agents) must be from 2 to the number of agents, {agents}, not {fewest}"
            ),
            _ => return Ok(()),
        };
        Err(Error::new(problem))
    }

    /// Refuses a bad bound, tolerance or least number of agents, and parties that share an address or an identity.
    pub fn checked(self) -> Result<Self, Error> {
        self.check_terms()?;
        let (mut addresses, mut fingerprints) = (HashMap::new(), HashMap::new());
        for (
            name,
            Site {
                address,
                fingerprint,
            },
        ) in self.topology.names().iter().zip(&self.sites)
        {
            let problem = if let Some(other) = addresses.insert(address, name) {
                format!(
                    "agents {other:?} and {name:?} have the same address, {address}; give each its own"
                )
            } else if let Some(other) = fingerprints.insert(fingerprint, name) {
                format!(
                    "agents {other:?} and {name:?} have the same fingerprint; each needs an identity of its own"
                )
            } else if *fingerprint == self.launcher {
                format!(
                    "agent {name:?} has the launcher's fingerprint; each needs an identity of its own"
                )
            } else if address.port() == 0 || address.ip().is_some_and(|ip| ip.is_unspecified()) {
                format!(
                    "agent {name:?} cannot be called at {address}; give the address under which others reach it"
                )
            } else {
                continue;
            };
            return Err(Error::new(problem));
        }
        Ok(self)
    }

    /// The text of the file.
    pub fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(self)
            .map_err(|error| Error::new(format!("cannot write the graph: {error}")))
    }

    fn to_file(&self) -> File {
        let topology = &self.topology;
        let name = |agent| topology.name(agent).to_owned();
        let agent = |(agent, site): (usize, &Site)| AgentEntry {
            name: name(agent),
            address: site.address.clone(),
            fingerprint: site.fingerprint,
            anchor: topology.is_anchor(agent),
        };
        let edge = |edge: &Edge| EdgeEntry {
            from: name(edge.from),
            to: name(edge.to),
            sigma: edge.sigma(),
        };
        File {
            version: Self::VERSION,
            leader: name(self.leader),
            bound: self.bound,
            axes: topology.axes(),
            tolerance: self.tolerance,
            collusion: self.collusion,
            min_agents: self.min_agents,
            launcher: self.launcher,
            agents: self.sites.iter().enumerate().map(agent).collect(),
            edges: topology.edges().iter().map(edge).collect(),
        }
    }

    /// The graph without the agents of these names, if what remains estimates the same thing.
    pub fn without(&self, names: &[String]) -> Result<Self, Error> {
        let gone = names
            .iter()
            .map(|name| self.topology.find(name))
            .collect::<Result<Vec<_>, _>>()?;
        if gone.contains(&self.leader) {
            return Err(Error::new("only the leader may hold the key"));
        }
        let topology = self.topology.without(&gone)?;
        if topology.has_anchors() != self.topology.has_anchors() {
            return Err(Error::new(
                "no anchor would be left, so the estimates would have another origin",
            ));
        }
        let stays = |(agent, site): (usize, &Site)| (!gone.contains(&agent)).then(|| site.clone());
        Ok(Self {
            leader: topology.find(self.topology.name(self.leader))?,
            sites: self.sites.iter().enumerate().filter_map(stays).collect(),
            topology,
            ..*self
        })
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

//! `graph.toml`: everything public about a deployment.

use std::collections::HashMap;
use std::path::Path;

use blindfix_network::limits::check_bound;
use blindfix_network::{Error, Source, Terms, Topology};

use crate::settings::parse_toml;
use crate::{Address, AnyGraph, Fingerprint, check_unit};

/// A mesh graph: a network with an address and a certificate for each agent.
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
    /// The unit of the sigmas, the bound and the results, if the graph says.
    pub unit: Option<String>,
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

impl Graph {
    /// The version that this release writes, and the newest that it reads.
    pub const VERSION: u32 = 1;

    /// What it fixes besides the network.
    pub fn terms(&self) -> Terms {
        Terms {
            tolerance: self.tolerance,
            collusion: self.collusion,
            min_agents: self.min_agents,
        }
    }

    /// Reads and checks a graph file, and refuses a hub graph.
    pub fn read(path: &Path) -> Result<Self, Error> {
        match AnyGraph::read(path)? {
            AnyGraph::Mesh(graph) => Ok(graph),
            AnyGraph::Hub(_) => Err(Source::file(path).error(
                "this is a hub graph, but a mesh graph is needed here: one with edges and the agents' addresses",
            )),
        }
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

    pub(crate) fn check_terms(&self) -> Result<(), Error> {
        check_bound(self.bound)?;
        self.unit.as_deref().map(check_unit).transpose()?;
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

    /// A hash of everything that the graph says, for owners to compare with each other.
    pub fn fingerprint(&self) -> Result<Fingerprint, Error> {
        Ok(Fingerprint::of(self.to_toml()?.as_bytes()))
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
            unit: self.unit.clone(),
            ..*self
        })
    }
}

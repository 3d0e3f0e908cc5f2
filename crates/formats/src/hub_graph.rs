//! A hub graph: who may call the hub, and on what terms. It has no edges.

use std::collections::{HashMap, HashSet};
use std::fmt;
use std::path::Path;

use blindfix_network::limits::{check_bound, check_size};
use blindfix_network::{Error, Source, check_axes, check_name, normal_name, similar};
use serde::{Deserialize, Serialize};

use crate::settings::parse_toml;
use crate::{Address, AnyGraph, Fingerprint, Seconds, check_unit};

/// Why a graph of areas has no period.
pub const NO_TRACKING_OF_AREAS: &str =
    "areas cannot be tracked, since each is adjusted whole from files that describe one moment";

/// Everything public about a deployment of `hub`.
#[derive(Clone, Debug, PartialEq)]
pub struct HubGraph {
    /// Sets this network apart from all others.
    pub network: NetworkId,
    /// How many numbers each reading has.
    pub axes: usize,
    /// The unit of the readings, the bound and the results, if the graph says.
    pub unit: Option<String>,
    /// How close to the optimum every estimate must be.
    pub tolerance: f64,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// The time between two epochs' instants. Without it, the hub asks for each run.
    pub period: Option<Seconds>,
    /// How long after an instant the agents send. Without it, that is one period.
    pub lag: Option<Seconds>,
    /// Where the daemons call the hub.
    pub address: Address,
    /// The hub's certificate.
    pub hub: Fingerprint,
    /// Who may call.
    pub agents: Vec<HubAgent>,
    /// If there are any, the agents are areas.
    pub shared: Vec<SharedPoint>,
}

/// A point that several areas have.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SharedPoint {
    /// Its name in each of their files.
    pub point: String,
    /// Those areas.
    pub agents: Vec<String>,
}

/// One agent of a hub graph.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HubAgent {
    /// Its name.
    pub name: String,
    /// Its certificate.
    pub fingerprint: Fingerprint,
}

/// Random bytes, written as 32 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct NetworkId(pub [u8; 16]);

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct File {
    version: u32,
    network: NetworkId,
    axes: usize,
    unit: Option<String>,
    tolerance: f64,
    bound: f64,
    period: Option<Seconds>,
    lag: Option<Seconds>,
    hub: HubEntry,
    agents: Vec<HubAgent>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    shared: Vec<SharedPoint>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct HubEntry {
    address: Address,
    fingerprint: Fingerprint,
}

impl HubGraph {
    /// Above a mesh graph's, so that a release without `hub` asks to be upgraded.
    pub const VERSION: u32 = 2;

    /// Reads and checks a graph file, and refuses a mesh graph.
    pub fn read(path: &Path) -> Result<Self, Error> {
        match AnyGraph::read(path)? {
            AnyGraph::Hub(graph) => Ok(graph),
            AnyGraph::Mesh(_) => Err(Source::file(path).error(
                "this is a mesh graph, but a hub graph is needed here, as `blindfix graph --hub` makes",
            )),
        }
    }

    /// Reads and checks the text of a graph file.
    pub fn from_toml(text: &str) -> Result<Self, Error> {
        let source = Source::file(Path::new("the graph"));
        Self::from_file(parse_toml(text, source, Self::VERSION)?)
    }

    pub(crate) fn from_file(mut file: File) -> Result<Self, Error> {
        for agent in &mut file.agents {
            agent.name = normal_name(&agent.name);
        }
        for listed in &mut file.shared {
            let names = listed.agents.iter_mut().chain([&mut listed.point]);
            names.for_each(|name| *name = normal_name(name));
        }
        Self {
            network: file.network,
            axes: file.axes,
            unit: file.unit,
            tolerance: file.tolerance,
            bound: file.bound,
            period: file.period,
            lag: file.lag,
            address: file.hub.address,
            hub: file.hub.fingerprint,
            agents: file.agents,
            shared: file.shared,
        }
        .checked()
    }

    /// The text of the file.
    pub fn to_toml(&self) -> Result<String, Error> {
        let file = File {
            version: Self::VERSION,
            network: self.network,
            axes: self.axes,
            unit: self.unit.clone(),
            tolerance: self.tolerance,
            bound: self.bound,
            period: self.period,
            lag: self.lag,
            hub: HubEntry {
                address: self.address.clone(),
                fingerprint: self.hub,
            },
            agents: self.agents.clone(),
            shared: self.shared.clone(),
        };
        toml::to_string(&file)
            .map_err(|error| Error::new(format!("cannot write the graph: {error}")))
    }

    /// A hash of everything that the graph says, for owners to compare with each other.
    pub fn fingerprint(&self) -> Result<Fingerprint, Error> {
        Ok(Fingerprint::of(self.to_toml()?.as_bytes()))
    }

    /// Whether each agent is an area, with many points.
    pub fn has_areas(&self) -> bool {
        !self.shared.is_empty()
    }

    /// The agent of this name.
    pub fn find(&self, name: &str) -> Result<&HubAgent, Error> {
        let name = normal_name(name);
        let found = self.agents.iter().find(|agent| agent.name == name);
        found.ok_or_else(|| {
            let names = self.agents.iter().map(|agent| agent.name.as_str());
            let remedy = similar::suggestion(&name, names);
            let remedy = remedy.as_deref().unwrap_or("correct the name");
            Error::new(format!("the graph has no agent {name:?}; {remedy}"))
        })
    }

    /// Refuses terms that mean nothing, a hub that cannot be called, and parties that share a name or
    /// an identity. Whether the terms can be kept is for the protocol to say.
    pub fn checked(self) -> Result<Self, Error> {
        check_axes(self.axes)?;
        self.unit.as_deref().map(check_unit).transpose()?;
        let (tolerance, address) = (self.tolerance, &self.address);
        let problem = if !(tolerance > 0.0 && tolerance.is_finite()) {
            format!("the tolerance must be a positive number, not {tolerance:?}")
        } else if self.period.is_some_and(|period| period.nanoseconds() == 0) {
            "the period must be above 0 s; for a network that stands still, leave it out".to_owned()
        } else if self.lag.is_some() && self.period.is_none() {
            "a lag means nothing without a period; give a period too, or leave it out".to_owned()
        } else if self.period.is_some() && self.has_areas() {
            NO_TRACKING_OF_AREAS.to_owned() + "; leave out the period or the shared points"
        } else if address.port() == 0 || address.ip().is_some_and(|ip| ip.is_unspecified()) {
            format!(
                "the hub cannot be called at {address}; give the address under which the agents reach it"
            )
        } else {
            check_bound(self.bound)?;
            return self.check_agents().map(|()| self);
        };
        Err(Error::new(problem))
    }

    fn check_agents(&self) -> Result<(), Error> {
        if self.agents.is_empty() {
            return Err(Error::new("there are no agents; add at least one"));
        }
        check_size(self.agents.len(), 0)?;
        let (mut names, mut fingerprints) = (HashSet::new(), HashMap::new());
        for HubAgent { name, fingerprint } in &self.agents {
            check_name(name)?;
            let problem = if !names.insert(name) {
                format!("agent {name:?} is listed twice; keep one entry")
            } else if let Some(other) = fingerprints.insert(fingerprint, name) {
                format!(
                    "agents {other:?} and {name:?} have the same fingerprint; each needs an identity of its own"
                )
            } else if *fingerprint == self.hub {
                format!(
                    "agent {name:?} has the hub's fingerprint; each needs an identity of its own"
                )
            } else {
                continue;
            };
            return Err(Error::new(problem));
        }
        for SharedPoint { point, agents } in &self.shared {
            check_name(point)?;
            if let Some(unknown) = agents.iter().find(|agent| !names.contains(agent)) {
                let cause = format!(
                    "the shared point {point:?} is listed for {unknown:?}, which is no agent of the graph; give --shared anew"
                );
                return Err(Error::new(cause));
            }
        }
        Ok(())
    }
}

impl TryFrom<String> for NetworkId {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        let mut bytes = [0; 16];
        hex::decode_to_slice(text, &mut bytes).map_err(|_| "expected 32 hexadecimal digits")?;
        Ok(Self(bytes))
    }
}

impl From<NetworkId> for String {
    fn from(network: NetworkId) -> Self {
        network.to_string()
    }
}

impl fmt::Display for NetworkId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex::encode(self.0))
    }
}

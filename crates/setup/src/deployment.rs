//! The steps by which owners and an operator set up a network without sharing a secret.

use std::collections::HashMap;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::path::Path;

use blindfix_daemon::{Allow, Config, Delivery, Pin};
use blindfix_formats::{Columns, Graph, ReadOptions, Remarks, Site, stored_tolerance};
use blindfix_network::Error;
use blindfix_wire::{Address, Fingerprint, Identity};

use crate::files::{Existing, Files};
use crate::terms::{Consent, Terms};

pub(crate) const CONFIG_FILE: &str = "agent.toml";
pub(crate) const READINGS_FILE: &str = "readings.csv";
pub(crate) const ANCHOR_FILE: &str = "anchor.csv";
const RESULT_FILE: &str = "result.json";

pub(crate) fn input_error(error: impl ToString) -> Error {
    Error::new(error.to_string())
}

/// Makes a key and a certificate in `folder`, and returns what others pin.
pub fn make_identity(folder: &Path, existing: Existing) -> Result<Fingerprint, Error> {
    let identity = Identity::generate().map_err(input_error)?;
    let mut files = Files::default();
    files.identity(folder, &identity);
    files.write(existing).map(|()| identity.fingerprint())
}

/// The public facts that an operator collects.
pub struct Roster<'a> {
    /// A table `from,to,sigma`.
    pub topology: &'a Path,
    /// A table `agent,address,fingerprint,anchor`.
    pub agents: &'a Path,
    /// The leader's name, or `None` for the first agent in the topology.
    pub leader: Option<&'a str>,
    /// The limit on the size of every reading and anchor value.
    pub bound: f64,
    /// How many numbers make a state.
    pub axes: Option<usize>,
    /// How to read the tables, and the unit that the graph stores.
    pub options: ReadOptions,
    /// What else the graph stores.
    pub terms: Terms,
    /// The launcher's certificate.
    pub launcher: Fingerprint,
}

/// Writes a graph file to `out`.
pub fn make_graph(
    roster: &Roster<'_>,
    out: &Path,
    existing: Existing,
) -> Result<(Graph, Remarks), Error> {
    let (tables, remarks) = blindfix_formats::Roster::read(
        roster.topology,
        roster.agents,
        roster.axes,
        &roster.options,
    )?;
    let (topology, entries) = (tables.topology, tables.entries);

    let mut sites = HashMap::new();
    for entry in &entries {
        let wrong = |problem: String| {
            Error::new(format!(
                "{}, line {}: agent {:?}: {problem}",
                tables.source.name(),
                entry.line,
                entry.name
            ))
        };
        let agent = topology
            .find(&entry.name)
            .map_err(|error| wrong(format!("in the topology, {error}")))?;
        let site = Site {
            address: entry.address.parse().map_err(wrong)?,
            fingerprint: entry.fingerprint.parse().map_err(wrong)?,
        };
        sites.insert(agent, site);
    }
    let site = |agent| {
        sites.remove(&agent).ok_or_else(|| {
            let (file, name) = (tables.source.name(), topology.name(agent));
            Error::new(format!("{file}: agent {name:?} is in the topology but not here; add its address and fingerprint"))
        })
    };
    let sites = (0..topology.agents()).map(site).collect::<Result<_, _>>()?;
    let leader = topology.find_leader(roster.leader)?;
    let graph = Graph {
        tolerance: roster
            .terms
            .tolerance
            .or_else(|| stored_tolerance(&topology, roster.bound)),
        topology,
        leader,
        bound: roster.bound,
        unit: roster.options.unit.clone(),
        collusion: roster.terms.collusion,
        min_agents: roster.terms.min_agents,
        launcher: roster.launcher,
        sites,
    }
    .checked()?;
    roster.terms.check(graph.bound)?;

    let mut files = Files::default();
    files.public(out.to_owned(), graph.to_toml()?);
    files.write(existing).map(|()| (graph, remarks))
}

/// An owner's choices when it joins a graph.
pub struct Enrolment {
    /// Where to listen, or `None` for every interface on the port that the graph gives.
    pub listen: Option<Address>,
    /// What a launcher may ask for. The graph's bound becomes the smallest allowed.
    pub allow: Allow,
    /// What else it agrees to.
    pub consent: Consent,
    /// Whether the launcher is told the estimate, besides the local file.
    pub tell_launcher: bool,
}

/// Writes `agent.toml` into `folder`, for the agent of `graph` whose identity is there.
pub fn join(
    graph: &Graph,
    folder: &Path,
    enrolment: Enrolment,
    existing: Existing,
) -> Result<Config, Error> {
    let own = Identity::read(folder).map_err(input_error)?.fingerprint();
    let agent = graph.sites.iter().position(|site| site.fingerprint == own).ok_or_else(|| {
        Error::new(format!("no agent in the graph has the identity in {folder:?}; send the operator its fingerprint, {own}"))
    })?;
    let advertised = &graph.sites[agent].address;
    let listen = enrolment.listen.unwrap_or_else(|| match advertised.ip() {
        _ if advertised.is_loopback() => advertised.clone(),
        Some(ip) if ip.is_ipv6() => {
            SocketAddr::from((Ipv6Addr::UNSPECIFIED, advertised.port())).into()
        }
        _ => SocketAddr::from((Ipv4Addr::UNSPECIFIED, advertised.port())).into(),
    });
    let mut config = Config {
        allow: Allow {
            min_bound: graph.bound,
            ..enrolment.allow
        },
        result: Delivery {
            launcher: enrolment.tell_launcher,
            file: Some(RESULT_FILE.into()),
        },
        ..least_config(graph, agent, listen)
    };
    let mut files = Files::default();
    enrolment
        .consent
        .record(&mut config, graph, folder, &mut files)?;
    files.secret(folder.join(CONFIG_FILE), config.to_toml()?);
    files.write(existing).map(|()| config)
}

/// A configuration that pins what `graph` says about `agent`, and allows the least.
pub(crate) fn least_config(graph: &Graph, agent: usize, listen: Address) -> Config {
    let topology = &graph.topology;
    let pin = |other: usize| Pin {
        name: topology.name(other).to_owned(),
        fingerprint: graph.sites[other].fingerprint,
        address: None,
    };
    Config {
        version: Config::VERSION,
        name: topology.name(agent).to_owned(),
        listen,
        leader: topology.name(graph.leader).to_owned(),
        launcher: graph.launcher,
        monitors: Vec::new(),
        identity: ".".into(),
        readings: Some(READINGS_FILE.into()),
        anchor: topology.is_anchor(agent).then(|| ANCHOR_FILE.into()),
        columns: Columns::default(),
        unit: graph.unit.clone(),
        graph: None,
        allow: Allow::default(),
        result: Delivery::default(),
        neighbours: topology
            .links(agent)
            .iter()
            .map(|link| pin(link.agent))
            .collect(),
    }
}

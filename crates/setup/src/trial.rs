//! A whole deployment made in one place from all the readings, for trying things out.

use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;

use blindfix_daemon::{Allow, Config, Delivery, PipedConfig};
use blindfix_formats::{Graph, Site, anchor_csv, readings_csv};
use blindfix_launcher::Launcher;
use blindfix_network::{Error, Measurements, Network, Terms, stored_tolerance};
use blindfix_wire::{Address, Identity};
use rustix::process::{getegid, geteuid};

use crate::deployment::{ANCHOR_FILE, CONFIG_FILE, READINGS_FILE, input_error, least_config};
use crate::files::{Existing, Files};
use crate::terms::{Consent, check_terms};
use crate::{LAUNCHER_FOLDER, compose, labels};

/// Below the ports that systems hand to outgoing connections.
const PORTS: std::ops::Range<u16> = 10_000..32_000;
/// The image's user. It is given the folders when root makes them, so that no container is root.
const IMAGE_USER: u32 = 65_532;

const CONFIG_NOTE: &str =
    "# For a trial: this agent allows everything, and tells the launcher its estimate.\n";

/// A network with an identity for each of its parties.
pub struct Trial<'a> {
    network: &'a Network,
    /// Its addresses mean nothing until ports are chosen.
    graph: Graph,
    launcher: Identity,
    identities: Vec<Identity>,
}

impl<'a> Trial<'a> {
    /// Makes the identities.
    pub fn new(
        network: &'a Network,
        leader: usize,
        bound: f64,
        terms: Terms,
    ) -> Result<Self, Error> {
        check_terms(&terms, bound)?;
        let topology = network.topology().clone();
        let identity = |_| Identity::generate().map_err(input_error);
        let launcher = identity(0)?;
        let identities: Vec<Identity> = (0..topology.agents())
            .map(identity)
            .collect::<Result<_, _>>()?;
        let site = |identity: &Identity| Site {
            address: loopback(0),
            fingerprint: identity.fingerprint(),
        };
        let sites = identities.iter().map(site).collect();
        let graph = Graph {
            topology,
            leader,
            bound,
            unit: None,
            tolerance: terms
                .tolerance
                .or_else(|| stored_tolerance(network.topology(), bound)),
            collusion: terms.collusion,
            min_agents: terms.min_agents,
            launcher: launcher.fingerprint(),
            sites,
        };
        Ok(Self {
            network,
            graph,
            launcher,
            identities,
        })
    }

    /// For each agent, its name and the line that starts its daemon on any free loopback port.
    /// They are made one by one, since each may hold the whole graph.
    pub fn piped_configs(
        &self,
        consent: Consent,
    ) -> Result<impl ExactSizeIterator<Item = Result<(String, String), Error>>, Error> {
        let graph = PipedConfig::pack_graph(&self.graph)?;
        Ok(self
            .identities
            .iter()
            .enumerate()
            .map(move |(agent, identity)| {
                let mut config = self.config(agent, loopback(0));
                let pinned = consent.enter(&mut config).then(|| graph.clone());
                let name = config.name.clone();
                Ok((
                    name,
                    PipedConfig::pack(
                        config,
                        pinned,
                        identity,
                        &self.measurements(agent, consent),
                    )?,
                ))
            }))
    }

    /// Under `direct` readings never travel, and two of one edge would count as two.
    fn measurements(&self, agent: usize, consent: Consent) -> Measurements {
        match consent.direct || consent.check {
            true => self.network.measured_by(agent),
            false => self.network.measurements(agent),
        }
    }

    /// The launcher for daemons that listen at `addresses`.
    pub fn launcher(&self, addresses: Vec<Address>) -> Result<Launcher, Error> {
        Ok(Launcher::new(
            self.graph_at(addresses)?,
            self.launcher.clone(),
        ))
    }

    /// Writes the graph, a folder for each party, and a Compose file into `out`. Agents listen on
    /// loopback from `first_port` up, or on ports that are free now.
    pub fn write(
        &self,
        out: &Path,
        consent: Consent,
        first_port: Option<u16>,
        existing: Existing,
    ) -> Result<(), Error> {
        let names = self.graph.topology.names();
        let (folders, services) = (labels::folders(names), labels::services(names));
        let local = self.graph_at(
            ports(first_port, names.len())?
                .into_iter()
                .map(loopback)
                .collect(),
        )?;
        let in_container = |service| {
            format!("{service}:{}", compose::PORT)
                .parse()
                .map_err(Error::new)
        };
        let containers = self.graph_at(
            services
                .iter()
                .map(in_container)
                .collect::<Result<_, _>>()?,
        )?;
        let layout = compose::Layout {
            has_hub: false,
            has_sockets: consent.socket,
        };

        let mut files = Files::default();
        files.public(out.join("graph.toml"), local.to_toml()?);
        files.public(
            out.join("compose.yaml"),
            compose::compose_file(&services, &folders, container_user(), layout),
        );
        files.identity(&out.join(LAUNCHER_FOLDER), &self.launcher);
        files.public(
            out.join(LAUNCHER_FOLDER).join(compose::GRAPH_FILE),
            containers.to_toml()?,
        );
        for (agent, name) in names.iter().enumerate() {
            let folder = out.join("agents").join(&folders[agent]);
            let mut config = self.config(agent, local.sites[agent].address.clone());
            consent.record(&mut config, &local, &folder, &mut files)?;
            let measurements = self.measurements(agent, consent);
            files.identity(&folder, &self.identities[agent]);
            files.secret(
                folder.join(CONFIG_FILE),
                format!("{CONFIG_NOTE}{}", config.to_toml()?),
            );
            files.secret(
                folder.join(READINGS_FILE),
                readings_csv(&measurements, name),
            );
            if let Some(anchor) = anchor_csv(&measurements, name) {
                files.secret(folder.join(ANCHOR_FILE), anchor);
            }
        }
        write_for_containers(&files, existing)
    }

    fn config(&self, agent: usize, listen: Address) -> Config {
        let result = Delivery {
            launcher: true,
            file: None,
        };
        Config {
            allow: Allow::everything(),
            result,
            ..least_config(&self.graph, agent, listen)
        }
    }

    fn graph_at(&self, addresses: Vec<Address>) -> Result<Graph, Error> {
        let mut graph = self.graph.clone();
        graph
            .sites
            .iter_mut()
            .zip(addresses)
            .for_each(|(site, address)| site.address = address);
        graph.checked()
    }
}

/// The user and group that the containers run as.
pub(crate) fn container_user() -> (u32, u32) {
    match geteuid().is_root() {
        true => (IMAGE_USER, IMAGE_USER),
        false => (geteuid().as_raw(), getegid().as_raw()),
    }
}

pub(crate) fn write_for_containers(files: &Files, existing: Existing) -> Result<(), Error> {
    files.write(existing)?;
    match geteuid().is_root() {
        true => files.hand_over(IMAGE_USER),
        false => Ok(()),
    }
}

pub(crate) fn loopback(port: u16) -> Address {
    SocketAddr::from((Ipv4Addr::LOCALHOST, port)).into()
}

pub(crate) fn ports(first: Option<u16>, count: usize) -> Result<Vec<u16>, Error> {
    let ports: Vec<u16> = match first {
        Some(first) => (first..=u16::MAX).take(count).collect(),
        None => {
            // From a random start, so that two trials on one machine keep out of each other's way.
            let start = rand::random_range(PORTS);
            let is_free = |&port: &u16| TcpListener::bind((Ipv4Addr::LOCALHOST, port)).is_ok();
            (start..PORTS.end)
                .chain(PORTS.start..start)
                .filter(is_free)
                .take(count)
                .collect()
        }
    };
    if ports.len() == count {
        Ok(ports)
    } else {
        Err(Error::new(format!(
            "there are not enough ports for {count} agents; give a lower --first-port"
        )))
    }
}

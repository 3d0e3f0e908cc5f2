//! A whole deployment of `hub` made in one place from all the readings, for trying things out.

use std::path::Path;

use blindfix_daemon::{CallerConfig, PipedConfig};
use blindfix_formats::{
    HubAgent, HubGraph, NetworkId, OwnReading, SharedPoint, area_csv, own_anchor_csv,
    own_readings_csv,
};
use blindfix_network::Error;
use blindfix_protocol::hub::{AreasTrial, Batch, HubTerms, TimedReading};
use blindfix_wire::{Address, Identity};

use super::{checked, usual_config};
use crate::deployment::{ANCHOR_FILE, CONFIG_FILE, READINGS_FILE, input_error};
use crate::files::{Existing, Files};
use crate::join::RESULT_FILE;
use crate::terms::{PINNED_GRAPH_FILE, SOCKET_FILE};
use crate::trial::{container_user, loopback, ports, write_for_containers};
use crate::{LAUNCHER_FOLDER, compose, labels};

const CONFIG_NOTE: &str =
    "# For a trial: this agent tells the launcher its estimates, and hides no accuracy.\n";

/// What each agent of a trial holds, in their order.
#[derive(Clone, Copy)]
pub enum TrialInputs<'a> {
    /// One point's readings each.
    Points(&'a [Batch]),
    /// A network each.
    Areas(&'a AreasTrial),
}

/// A hub graph without a period, and an identity for each of its parties.
pub struct HubTrial {
    /// Its address means nothing until a port is chosen.
    graph: HubGraph,
    /// The hub's identity.
    pub hub: Identity,
    identities: Vec<Identity>,
}

impl HubTrial {
    /// Makes the identities. Of the `terms`, it takes neither the identifier nor any period.
    pub fn new(names: &[String], terms: &HubTerms) -> Result<Self, Error> {
        let identity = || Identity::generate().map_err(input_error);
        let hub = identity()?;
        let identities: Vec<Identity> =
            names.iter().map(|_| identity()).collect::<Result<_, _>>()?;
        let agent = |(name, identity): (&String, &Identity)| HubAgent {
            name: name.clone(),
            fingerprint: identity.fingerprint(),
        };
        let graph = HubGraph {
            network: NetworkId(rand::random()),
            axes: terms.axes,
            unit: terms.unit.clone(),
            tolerance: terms.tolerance,
            bound: terms.bound,
            period: None,
            lag: None,
            address: loopback(0),
            hub: hub.fingerprint(),
            agents: names.iter().zip(&identities).map(agent).collect(),
            shared: Vec::new(),
        };
        Ok(Self {
            graph,
            hub,
            identities,
        })
    }

    /// The same for the areas of a trial.
    pub fn of_areas(areas: &AreasTrial, terms: &HubTerms) -> Result<Self, Error> {
        let mut trial = Self::new(&areas.names(), terms)?;
        let pairs: Vec<(&String, &String)> = areas.shared.pairs().collect();
        let listed = pairs.chunk_by(|a, b| a.0 == b.0).map(|pairs| SharedPoint {
            point: pairs[0].0.clone(),
            agents: pairs.iter().map(|pair| pair.1.clone()).collect(),
        });
        trial.graph.shared = listed.collect();
        Ok(trial)
    }

    /// How many agents it has.
    pub fn agents(&self) -> usize {
        self.identities.len()
    }

    /// The graph for a hub that is called at `address`.
    pub fn graph_at(&self, address: Address) -> Result<HubGraph, Error> {
        checked(HubGraph {
            address,
            ..self.graph.clone()
        })
    }

    /// For each agent, its name and the line that starts its daemon, which calls the hub of `graph`.
    /// They are made one by one, since each holds the whole graph.
    pub fn piped_configs(
        &self,
        graph: &HubGraph,
    ) -> Result<impl ExactSizeIterator<Item = Result<(String, String), Error>>, Error> {
        let text = graph.to_toml()?;
        let agents = self.graph.agents.iter().zip(&self.identities);
        Ok(agents.map(move |(HubAgent { name, .. }, identity)| {
            Ok((
                name.clone(),
                PipedConfig::pack_caller(name, &text, identity)?,
            ))
        }))
    }

    /// Writes the graph, a folder for each party, and a Compose file into `out`. The hub is called on loopback at `port`, or at one that is free now.
    pub fn write(
        &self,
        out: &Path,
        inputs: TrialInputs<'_>,
        has_sockets: bool,
        port: Option<u16>,
        existing: Existing,
    ) -> Result<(), Error> {
        let names: Vec<String> = self
            .graph
            .agents
            .iter()
            .map(|agent| agent.name.clone())
            .collect();
        let (folders, services) = (labels::folders(&names), labels::services(&names));
        let local = self.graph_at(loopback(ports(port, 1)?[0]))?.to_toml()?;
        let containers = self.graph_at(compose::hub_address().parse().map_err(Error::new)?)?;
        let layout = compose::Layout {
            has_hub: true,
            // An area writes its results into its folder.
            has_sockets: has_sockets || self.graph.has_areas(),
        };

        let mut files = Files::default();
        files.public(out.join("graph.toml"), local.clone());
        files.public(
            out.join("compose.yaml"),
            compose::compose_file(&services, &folders, container_user(), layout),
        );
        files.identity(&out.join(LAUNCHER_FOLDER), &self.hub);
        files.public(
            out.join(LAUNCHER_FOLDER).join(compose::GRAPH_FILE),
            containers.to_toml()?,
        );
        for (agent, name) in names.iter().enumerate() {
            let (folder, mut config) =
                (out.join("agents").join(&folders[agent]), usual_config(name));
            config.result.launcher = true;
            config.socket = has_sockets.then(|| SOCKET_FILE.into());
            let (readings, anchor) = match inputs {
                TrialInputs::Points(batches) => {
                    self.files_of_point(&batches[agent], &mut config)?
                }
                TrialInputs::Areas(trial) => {
                    (config.area, config.send_accuracy) = (true, false);
                    config.result.file = Some(RESULT_FILE.into());
                    area_csv(&trial.areas[agent].problem)
                }
            };
            files.identity(&folder, &self.identities[agent]);
            files.secret(
                folder.join(CONFIG_FILE),
                format!("{CONFIG_NOTE}{}", config.to_toml()?),
            );
            files.public(folder.join(PINNED_GRAPH_FILE), local.clone());
            files.secret(folder.join(READINGS_FILE), readings);
            match anchor {
                Some(text) => files.secret(folder.join(ANCHOR_FILE), text),
                // One that an earlier trial left there would be used.
                None => files.absent(folder.join(ANCHOR_FILE)),
            }
        }
        write_for_containers(&files, existing)
    }

    /// Its readings' file and its anchor's. Whom it sees goes into `config`.
    fn files_of_point(
        &self,
        batch: &Batch,
        config: &mut CallerConfig,
    ) -> Result<(String, Option<String>), Error> {
        for seen in &batch.sightings {
            config
                .seen_by
                .push(self.graph.find(&seen.neighbour)?.fingerprint);
        }
        config.seen_by.dedup();
        let readings: Vec<OwnReading> = batch.readings.iter().map(row).collect();
        let anchor = (batch.anchors.last())
            .map(|own| own_anchor_csv(&config.name, &own.value, &own.accuracy));
        Ok((
            own_readings_csv(&config.name, &readings, self.graph.axes),
            anchor,
        ))
    }
}

fn row(reading: &TimedReading) -> OwnReading {
    OwnReading {
        neighbour: reading.neighbour.clone(),
        time: None,
        value: reading.value,
        covariance: reading.covariance,
    }
}

//! An agent's configuration, pinned graph and identity, which agree with each other.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use blindfix_formats::HubGraph;
use blindfix_network::Source;
use blindfix_protocol::hub::{Caller, CallerSetup};
use blindfix_wire::hub::{HubCredentials, now, roster, terms};
use blindfix_wire::{Dialler, Identity};

use super::config::CallerConfig;
use crate::error::Error;
use crate::owner::watched_files::Stamp;

/// A hub that falls silent is given up after five of these.
const BEAT: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct Folder {
    pub config: CallerConfig,
    pub graph: HubGraph,
    pub identity: Identity,
    /// The version of the graph's file, from just before it was read.
    pub pinned: Option<Stamp>,
}

impl Folder {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let config = CallerConfig::read(path)?;
        let identity = Identity::read(&config.identity)?;
        let pinned = Stamp::of(Some(&config.hub_graph));
        let (graph, source) = (
            HubGraph::read(&config.hub_graph)?,
            Source::file(&config.hub_graph),
        );
        terms(&graph).check().map_err(|error| source.error(error))?;
        if config.area != graph.has_areas() {
            let cause = "the graph and the configuration disagree on whether this agent is an area; run `blindfix join --force`";
            return Err(source.error(cause).into());
        }
        let (name, own) = (&config.name, identity.fingerprint());
        if graph
            .find(name)
            .map_err(|error| source.error(error))?
            .fingerprint
            != own
        {
            let cause = format!(
                "the graph has another identity for {name:?}; send the operator {own}, and accept the graph that has it"
            );
            return Err(source.error(cause).into());
        }
        Ok(Self {
            config,
            graph,
            identity,
            pinned,
        })
    }

    pub fn setup(&self) -> Result<CallerSetup, blindfix_network::Error> {
        let (config, roster) = (&self.config, Arc::new(roster(&self.graph)));
        Ok(CallerSetup {
            name: config.name.clone(),
            terms: terms(&self.graph),
            credentials: Arc::new(HubCredentials::new(
                self.identity.clone(),
                Arc::clone(&roster),
            )),
            roster,
            accuracy: config.accuracy()?,
            seen_by: config.seen_by.iter().map(|listed| listed.bytes()).collect(),
            exports: config.result.launcher,
        })
    }

    pub fn caller(&self) -> Result<Caller, blindfix_network::Error> {
        Caller::new(self.setup()?, rand::make_rng(), now())
    }

    pub fn dialler(&self) -> Dialler {
        Dialler {
            identity: self.identity.clone(),
            address: (self
                .config
                .hub_address
                .as_ref()
                .unwrap_or(&self.graph.address))
            .clone(),
            fingerprint: self.graph.hub,
            beat: BEAT,
        }
    }
}

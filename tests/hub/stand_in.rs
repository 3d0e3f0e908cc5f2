//! The test itself as the agents of a hub graph.

use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use blindfix_formats::{HubAgent, HubGraph, NetworkId};
use blindfix_network::{AnchorAccuracy, Vector};
use blindfix_protocol::hub::{
    Batch, Caller, CallerOutput, CallerSetup, Nanos, Now, OwnAnchor, OwnResult, SentAccuracy,
};
use blindfix_wire::hub::{HubConnection, HubCredentials, HubError, now, roster, terms};
use blindfix_wire::{Dialler, Identity};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;
use tokio::time::timeout;

use super::free_address;
use crate::support::*;

/// The operator's files for the agents a and b on one axis, and every party's identity.
pub struct Operator {
    pub graph: HubGraph,
    pub hub: Identity,
    pub a: Identity,
    pub b: Identity,
    scratch: Scratch,
}

impl Operator {
    pub fn new(period: Option<&str>) -> Self {
        let [hub, a, b] = [(); 3].map(|()| Identity::generate().unwrap());
        let agent = |name: &str, identity: &Identity| HubAgent {
            name: name.into(),
            fingerprint: identity.fingerprint(),
        };
        let graph = HubGraph {
            network: NetworkId([1; 16]),
            axes: 1,
            unit: None,
            tolerance: 1e-6,
            bound: 1e6,
            shared: Vec::new(),
            period: period.map(|period| period.parse().unwrap()),
            lag: None,
            address: free_address().into(),
            hub: hub.fingerprint(),
            agents: vec![agent("a", &a), agent("b", &b)],
        };
        let scratch = Scratch::new();
        std::fs::create_dir(scratch.path("launcher")).unwrap();
        scratch.write("launcher/identity.key", hub.key_pem());
        scratch.write("launcher/identity.crt", hub.certificate_pem());
        scratch.write("graph.toml", graph.to_toml().unwrap());
        Self {
            graph,
            hub,
            a,
            b,
            scratch,
        }
    }

    /// Starts `track` or `launch` with these options, and waits for its port.
    pub fn serve(&self, command: &str) -> Process {
        let mut hub = self.start(&format!("{command} graph.toml --json -v"));
        hub.wait_for_log("listening");
        hub
    }

    pub fn dialler(&self, identity: &Identity) -> Dialler {
        Dialler {
            identity: identity.clone(),
            address: self.graph.address.clone(),
            fingerprint: self.graph.hub,
            beat: Duration::from_secs(30),
        }
    }

    /// An agent that is an anchor at 7, and has called the hub.
    pub async fn call(&self, name: &str, identity: &Identity) -> StandIn {
        let roster = Arc::new(roster(&self.graph));
        let setup = CallerSetup {
            name: name.into(),
            terms: terms(&self.graph),
            credentials: Arc::new(HubCredentials::new(identity.clone(), roster.clone())),
            roster,
            accuracy: SentAccuracy::Sigma(1.0),
            seen_by: Vec::new(),
            exports: true,
        };
        let mut caller =
            Caller::new(setup, ChaCha20Rng::seed_from_u64(now().wall as u64), now()).unwrap();
        let anchor = OwnAnchor {
            value: Vector::new(&[7.0]).unwrap(),
            accuracy: AnchorAccuracy::FIXED,
            time: None,
        };
        caller
            .put(
                Batch {
                    anchors: vec![anchor],
                    ..Batch::default()
                },
                now(),
            )
            .unwrap();
        caller.connected();
        let connection = HubConnection::open(&self.dialler(identity), 1)
            .await
            .unwrap();
        StandIn {
            caller,
            connection,
            clock_ahead: 0,
        }
    }
}

impl Deref for Operator {
    type Target = Scratch;

    fn deref(&self) -> &Scratch {
        &self.scratch
    }
}

pub struct StandIn {
    pub caller: Caller,
    connection: HubConnection,
    pub clock_ahead: Nanos,
}

impl StandIn {
    fn now(&self) -> Now {
        let now = now();
        Now {
            wall: now.wall + self.clock_ahead,
            ..now
        }
    }

    /// Does as a daemon would, until its next result.
    pub async fn next(&mut self) -> Result<OwnResult, HubError> {
        loop {
            while let Some(output) = self.caller.output() {
                match output {
                    CallerOutput::Send(message) => self.connection.send(message)?,
                    CallerOutput::Result(result) => return Ok(result),
                    CallerOutput::FromOthers { .. } => panic!("the graph has no areas"),
                    CallerOutput::Warning(_) => {}
                }
            }
            if let Ok(message) = timeout(Duration::from_millis(5), self.connection.receive()).await
            {
                self.caller.receive(message?, self.now());
            }
            self.caller.tick(self.now());
        }
    }

    pub async fn gets_its_estimate(&mut self) {
        while !(self.next().await.unwrap().estimate)
            .is_ok_and(|(estimate, _)| estimate.value == [7.0])
        {}
    }

    /// Goes on until the connection ends.
    pub async fn end(&mut self) -> HubError {
        loop {
            if let Err(error) = self.next().await {
                return error;
            }
        }
    }
}

//! What an operator does with a hub graph: one run, tracking, and asking the running hub.

use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindfix_formats::{HubGraph, NO_TRACKING_OF_AREAS};
use blindfix_protocol::hub::{AgentOutcome, EpochRecord, HubTerms};
use blindfix_protocol::{Choices, LeftOut};
use blindfix_wire::hub::{HubConnection, pb, terms};
use blindfix_wire::{Address, Dialler, Identity, PATIENCE_BEATS};
use tokio::sync::Notify;

use super::port::HubPort;
use super::server::HubServer;
use crate::error::{Error, Loss};
use crate::launch::Recovery;
use crate::launcher::USUAL_PATIENCE;

/// Daemons that are up have called within this time.
const START_UP: Duration = Duration::from_secs(3);

/// The hub of one graph, before it runs.
pub struct HubLauncher {
    /// As it was when it was opened.
    pub graph: HubGraph,
    /// How long an agent may be silent. `None` is 10 s.
    pub patience: Option<Duration>,
    /// Whether blunders are left out.
    pub reject_blunders: bool,
    /// Where to listen, if not on the graph's port of every interface.
    pub listen: Option<Address>,
    /// Each notification has the hub read the graph's file again.
    pub reload: Arc<Notify>,
    file: PathBuf,
    identity: Identity,
}

impl HubLauncher {
    pub(crate) fn new(file: PathBuf, graph: HubGraph, identity: Identity) -> Self {
        Self {
            graph,
            patience: None,
            reject_blunders: false,
            listen: None,
            reload: Arc::default(),
            file,
            identity,
        }
    }

    /// The graph's terms.
    pub fn terms(&self) -> HubTerms {
        terms(&self.graph)
    }

    /// The time between two epochs, if the graph has one.
    pub fn period(&self) -> Option<Duration> {
        let period = self.graph.period?;
        Some(Duration::from_nanos(period.nanoseconds().unsigned_abs()))
    }

    /// One run on a graph without a period. It waits for the agents to call, for `recovery.wait` or
    /// else its patience. If `abort` completes first, that is the error.
    pub async fn launch(
        &self,
        recovery: Recovery,
        abort: impl Future<Output = Error>,
    ) -> Result<EpochRecord, Error> {
        if self.graph.period.is_some() {
            return Err(refusal(
                "this graph has a period, so its agents send by their own clocks; use `blindfix track`",
            ));
        }
        if self.graph.has_areas() {
            Choices {
                reject_blunders: self.reject_blunders,
                ..Choices::default()
            }
            .check_for_areas()?;
        }
        let server = self.start().await?;
        let record = self
            .serving(&server, abort, self.run(&server, recovery))
            .await;
        server.stop().await;
        record
    }

    async fn run(&self, server: &HubServer, recovery: Recovery) -> Result<EpochRecord, Error> {
        let Recovery {
            wait,
            skip_missing,
            retries,
        } = recovery;
        let mut retries = wait.map_or(0, |_| retries);
        loop {
            match server
                .wait_for_agents(wait.map_or(self.patience(), |wait| wait.max(START_UP)))
                .await
            {
                Err(lost @ Error::Lost(_)) if skip_missing => {
                    tracing::warn!("{lost}; going on without")
                }
                waited => waited?,
            }
            let record = server.run(!skip_missing).await?;
            let lost = losses(&record);
            match record.failure {
                Some(why) if skip_missing || lost.is_empty() => return Err(Error::Unsolved(why)),
                Some(_) if retries == 0 => return Err(Error::Lost(lost)),
                Some(_) => tracing::warn!("{}; trying again", Error::Lost(lost)),
                None if record
                    .agents
                    .iter()
                    .all(|(_, outcome)| outcome.why_not().is_some()) =>
                {
                    return Err(Error::NoEstimate(left_out(&record)));
                }
                None => return Ok(record),
            }
            retries -= 1;
        }
    }

    /// Hands each epoch of a graph with a period to `take`, until that returns false, `epochs` are
    /// done or `abort` completes. The agents never wait for `take`.
    pub async fn track<E: From<Error>>(
        &self,
        epochs: Option<u64>,
        abort: impl Future<Output = Error>,
        mut take: impl FnMut(EpochRecord) -> Result<bool, E>,
    ) -> Result<(), E> {
        if self.graph.has_areas() {
            return Err(refusal(&format!("{NO_TRACKING_OF_AREAS}; use `blindfix launch`")).into());
        } else if self.graph.period.is_none() {
            return Err(refusal("this graph has no period; use `blindfix launch` for one run, or make it with `blindfix graph --hub --period`").into());
        }
        let server = self.start().await?;
        let follow = async {
            let (started, mut taken) = (Instant::now(), 0);
            while epochs != Some(taken) {
                let mut record = server.next_record().await?;
                // Empty epochs before the agents could call say nothing about them.
                let is_empty = record.design.is_none() && !losses(&record).is_empty();
                if taken == 0 && is_empty && started.elapsed() < START_UP {
                    continue;
                }
                if record
                    .agents
                    .iter()
                    .all(|(_, outcome)| *outcome == AgentOutcome::Absent)
                {
                    record.failure = Some(format!(
                        "no agent is connected to the hub at {}",
                        self.graph.address
                    ));
                }
                taken += 1;
                if !take(record)? {
                    break;
                }
            }
            Ok(())
        };
        let tracked = self.serving(&server, abort, follow).await;
        server.stop().await;
        tracked
    }

    /// Asks the hub that is running, on this machine or another. Its text has not been made printable.
    pub async fn status(&self) -> Result<pb::StatusReply, Error> {
        let address = &self.graph.address;
        let hub = Dialler {
            identity: self.identity.clone(),
            address: address.clone(),
            fingerprint: self.graph.hub,
            beat: self.patience() / PATIENCE_BEATS,
        };
        HubConnection::status(&hub).await.map_err(|why| {
            Error::Local(format!("the hub at {address} did not answer: {why}; it runs only during `blindfix track` or `blindfix launch`"))
        })
    }

    fn patience(&self) -> Duration {
        self.patience.unwrap_or(USUAL_PATIENCE)
    }

    async fn start(&self) -> Result<HubServer, Error> {
        let port = match &self.listen {
            Some(address) => HubPort::bind(address.as_str()).await?,
            None => HubPort::behind(&self.graph.address).await?,
        };
        tracing::info!(address = %port.address, "the hub is listening");
        HubServer::start(
            port,
            &self.graph,
            self.identity.clone(),
            self.reject_blunders,
            self.patience(),
        )
    }

    /// Does `work`, and reloads the graph whenever that is asked for. A bad graph changes nothing.
    async fn serving<T, E: From<Error>>(
        &self,
        server: &HubServer,
        abort: impl Future<Output = Error>,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, E> {
        let (mut abort, mut work) = (pin!(abort), pin!(work));
        loop {
            tokio::select! {
                biased;
                error = &mut abort => return Err(error.into()),
                () = self.reload.notified() => {}
                done = &mut work => return done,
            }
            let graph = HubGraph::read(&self.file).map_err(Error::from);
            match graph.and_then(|graph| server.reload(&graph).map(|()| graph.agents.len())) {
                Ok(agents) => tracing::info!(agents, "reloaded"),
                Err(why) => tracing::warn!("the hub goes on with the graph that it had: {why}"),
            }
        }
    }
}

/// The agents without an estimate, with the reasons.
pub(super) fn left_out(record: &EpochRecord) -> Vec<LeftOut> {
    let left_out = |(agent, outcome): &(String, AgentOutcome)| {
        let why = outcome.why_not()?.to_owned();
        Some(LeftOut {
            agent: agent.clone(),
            why,
        })
    };
    record.agents.iter().filter_map(left_out).collect()
}

/// The agents from which nothing came.
pub fn losses(record: &EpochRecord) -> Vec<Loss> {
    let loss = |(agent, outcome): &(String, AgentOutcome)| {
        let what = match outcome {
            AgentOutcome::Late => "did not answer in time",
            AgentOutcome::Absent => "has lost its connection to the hub",
            _ => return None,
        };
        Some(Loss {
            agent: agent.clone(),
            what: what.to_owned(),
        })
    };
    record.agents.iter().filter_map(loss).collect()
}

fn refusal(why: &str) -> Error {
    blindfix_network::Error::new(why).into()
}

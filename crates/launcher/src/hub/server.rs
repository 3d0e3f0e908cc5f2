//! A hub that is running.

use std::sync::{Arc, mpsc as blocking};
use std::thread;
use std::time::{Duration, Instant};

use blindfix_formats::HubGraph;
use blindfix_protocol::hub::{AgentOutcome, EpochRecord, Hub, HubTerms, Nanos};
use blindfix_wire::Identity;
use blindfix_wire::hub::{now, pb, roster, shared_points, terms};
use tokio::net::TcpListener;
use tokio::runtime::Builder;
use tokio::sync::{Mutex, mpsc, oneshot, watch};
use tokio::time::sleep;

use super::callers::Callers;
use super::driver::{Driver, Input, Inputs, stopped};
use super::port::{self, HubPort, MOST_HANDSHAKES};
use super::service::Service;
use crate::error::{Error, Loss};
use crate::open_files;

/// The records that may wait for their reader.
const MOST_RECORDS: usize = 32;
/// So many epochs in a row that the hub passes over get a record each. More mean that its clock was set.
const MOST_PASSED_OVER: u64 = 1000;

/// An area that is still connected has this long to reduce its network, and again to finish it.
const TIME_TO_REDUCE: Duration = Duration::from_secs(1800);

/// It serves on threads of its own, until it is stopped or dropped.
pub struct HubServer {
    terms: HubTerms,
    identity: Identity,
    patience: Duration,
    callers: watch::Sender<Arc<Callers>>,
    inputs: Stopping,
    records: Mutex<Records>,
    port_closed: oneshot::Receiver<()>,
}

/// The port's thread has a sender too, so the hub's must be told to stop.
struct Stopping(Inputs);

impl Drop for Stopping {
    fn drop(&mut self) {
        self.0.send(Input::Stop);
    }
}

struct Records {
    queue: mpsc::Receiver<(EpochRecord, u64)>,
    /// One that waits for the records of the epochs that were passed over before it.
    held: Option<(EpochRecord, u64)>,
}

impl HubServer {
    /// Serves `graph` on `port`, whatever address the graph has. `patience` is how long an agent
    /// may be silent, or take to answer for a run.
    pub fn start(
        port: HubPort,
        graph: &HubGraph,
        identity: Identity,
        reject_blunders: bool,
        patience: Duration,
    ) -> Result<Self, Error> {
        let terms = terms(graph);
        let mut hub = Hub::new(
            terms.clone(),
            Arc::new(roster(graph)),
            reject_blunders,
            now(),
        )?;
        let shared = shared_points(graph);
        shared.weights(graph.axes)?;
        hub.share(shared.into());
        reserve_files(graph)?;
        let (callers, known) = watch::channel(Arc::new(Callers::new(graph, &identity, None)?));
        let ((inputs, arrived), (records, queue)) =
            (blocking::channel(), mpsc::channel(MOST_RECORDS));
        let (inputs, (closing, port_closed)) = (Stopping(Inputs(inputs)), oneshot::channel::<()>());
        let service = Service {
            inputs: inputs.0.clone(),
            axes: graph.axes,
            has_areas: graph.has_areas(),
            patience,
        };
        let spawn =
            || {
                thread::Builder::new()
                    .name("hub".into())
                    .spawn(move || Driver::new(hub, records).run(&arrived))?;
                thread::Builder::new()
                    .name("hub port".into())
                    .spawn(move || {
                        let served = Builder::new_current_thread().enable_all().build().and_then(
                            |runtime| {
                                let listener = runtime
                                    .block_on(async { TcpListener::from_std(port.listener) })?;
                                runtime.block_on(port::serve(listener, known, service.clone()));
                                Ok(())
                            },
                        );
                        if let Err(error) = served {
                            tracing::error!("the hub cannot serve its port: {error}");
                            service.inputs.send(Input::Stop);
                        }
                        drop(closing);
                    })
            };
        spawn().map_err(|error| Error::Local(format!("cannot start the hub: {error}")))?;
        let records = Mutex::new(Records { queue, held: None });
        Ok(Self {
            terms,
            identity,
            patience: if graph.has_areas() {
                TIME_TO_REDUCE
            } else {
                patience
            },
            callers,
            inputs,
            records,
            port_closed,
        })
    }

    /// Takes the agents of a new graph. Those whose entries are the same notice nothing.
    pub fn reload(&self, graph: &HubGraph) -> Result<(), Error> {
        if terms(graph) != self.terms || graph.hub != self.identity.fingerprint() {
            let why = "the graph's terms or its hub's identity have changed, which takes a restart";
            return Err(blindfix_network::Error::new(why).into());
        }
        reserve_files(graph)?;
        let callers = Callers::new(graph, &self.identity, Some(&self.callers.borrow()))?;
        // In this order, a newcomer that the port lets in is in the roster already.
        self.inputs
            .0
            .send(Input::Reload(roster(graph), shared_points(graph)));
        self.callers.send_replace(Arc::new(callers));
        Ok(())
    }

    /// Waits until every agent has called, or fails with [`Error::Lost`] after `limit`.
    pub async fn wait_for_agents(&self, limit: Duration) -> Result<(), Error> {
        let started = Instant::now();
        loop {
            let mut missing = self.inputs.0.status().await?.agents;
            missing.retain(|agent| !agent.connected);
            if missing.is_empty() {
                return Ok(());
            } else if started.elapsed() >= limit {
                let loss = |pb::AgentStatus { name, problem, .. }| Loss {
                    agent: name,
                    what: match problem.is_empty() {
                        true => format!("has not called the hub within {} s", limit.as_secs_f64()),
                        false => format!("was turned away: {problem}"),
                    },
                };
                return Err(Error::Lost(missing.into_iter().map(loss).collect()));
            }
            // Soon at first, and never so often that asking keeps the hub from its callers.
            sleep((started.elapsed() / 50).min(Duration::from_millis(100))).await;
        }
    }

    /// Without a period: one run with the agents that are connected. Runs count from 1. If it
    /// `needs_everyone` and one is missing, the record has a `failure`.
    pub async fn run(&self, needs_everyone: bool) -> Result<EpochRecord, Error> {
        self.queue_run(needs_everyone);
        self.next_record().await
    }

    /// The same, to begin as soon as the runs before it have closed. At most 32 records may wait.
    pub fn queue_run(&self, needs_everyone: bool) {
        let patience = Nanos::try_from(self.patience.as_nanos()).unwrap_or(Nanos::MAX);
        self.inputs.0.send(Input::BeginRun {
            needs_everyone,
            patience,
        });
    }

    /// The next epoch or run. Its `skipped` counts those just before it that get no record,
    /// because this was not called in time or the clock was set. Nothing is lost if it is cancelled.
    pub async fn next_record(&self) -> Result<EpochRecord, Error> {
        let mut records = self.records.lock().await;
        let (mut record, missed) = match records.held.take() {
            Some(held) => held,
            None => records.queue.recv().await.ok_or_else(stopped)?,
        };
        if !(1..=MOST_PASSED_OVER).contains(&record.skipped) {
            record.skipped += missed;
            return Ok(record);
        }
        let earlier = passed_over(&record, missed);
        record.skipped -= 1;
        records.held = Some((record, 0));
        Ok(earlier)
    }

    /// Closes the port, and gives the agents a moment to take their last results and hang up.
    pub async fn stop(self) {
        drop((self.callers, self.inputs));
        let _ = self.port_closed.await;
    }
}

/// The first of the epochs that the hub passed over before `next`.
fn passed_over(next: &EpochRecord, missed: u64) -> EpochRecord {
    let why = "the hub passed over it, having fallen behind or had its clock set";
    let left_out = |(name, _): &(String, _)| (name.clone(), AgentOutcome::LeftOut(why.to_owned()));
    EpochRecord {
        number: next.number - next.skipped,
        agents: next.agents.iter().map(left_out).collect(),
        failure: Some(why.to_owned()),
        skipped: missed,
        ..EpochRecord::default()
    }
}

fn reserve_files(graph: &HubGraph) -> Result<(), Error> {
    // With fewer files to spare, handshakes only give way sooner.
    let agents = graph.agents.len();
    open_files::reserve(agents + MOST_HANDSHAKES).or_else(|_| open_files::reserve(agents))
}

//! One agent's daemon, inside another program.

use std::fmt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use blindfix_daemon::{Daemon, Instants, OwnerHandle, Updates};

use crate::{Error, Estimate, Measurements};

/// The daemon that `blindfix-agent` runs, for a program that has its readings in memory.
///
/// ```no_run
/// use blindfix::{Agent, Measurements};
///
/// # async fn embed() -> Result<(), blindfix::Error> {
/// Agent::open("scout/agent.toml")?
///     .measurements(|| Measurements::new().reading_to("mule", [4.1, -0.3]))
///     .on_estimate(|estimate| println!("I am at {:?}", estimate.value))
///     .serve(std::future::pending())
///     .await
/// # }
/// ```
#[must_use]
pub struct Agent(Daemon);

impl Agent {
    /// Reads an `agent.toml`, as `blindfix join` or `blindfix init` wrote it, and its identity.
    pub fn open(config: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(Daemon::open(config.as_ref())?.warn_if_unpinned()))
    }

    /// Asks `source` for the measurements, once at the start and then before each run or epoch,
    /// which on a hub graph with a period means at each instant. The files that the configuration names are not read.
    pub fn measurements(self, source: impl Fn() -> Measurements + Send + Sync + 'static) -> Self {
        Self(self.0.measuring(move || Ok(source().to_put())))
    }

    /// The same for a sensor that can fail. This agent then refuses that run or epoch. The error's
    /// text goes to its log, and not to the launcher. One at the start is passed over.
    pub fn try_measurements<E: fmt::Display>(
        self,
        source: impl Fn() -> Result<Measurements, E> + Send + Sync + 'static,
    ) -> Self {
        let has_started = AtomicBool::new(false);
        Self(self.0.measuring(move || {
            match (source(), has_started.swap(true, Ordering::Relaxed)) {
                (Ok(measurements), _) => Ok(measurements.to_put()),
                (Err(_), false) => Ok(Default::default()),
                (Err(cause), true) => Err(blindfix_network::Error::new(format!(
                    "the source of measurements failed: {cause}"
                ))),
            }
        }))
    }

    /// For a control loop, which puts readings when it has them and hears how each epoch ends.
    /// The files that the configuration names may then be absent.
    pub fn handle(&self) -> AgentHandle {
        AgentHandle(self.0.handle())
    }

    /// Hands each new estimate to `sink`, besides where the configuration sends it. A single run
    /// waits up to 10 s for `sink` to return. An epoch does not, so a slow `sink` loses old estimates.
    /// Whether the readings passed a check is only in [`AgentHandle::updates`].
    pub fn on_estimate(self, sink: impl Fn(Estimate) + Send + Sync + 'static) -> Self {
        Self(
            self.0
                .reporting(move |record| sink(record.estimate.clone())),
        )
    }

    /// Serves run after run until `stop` completes. It needs a tokio runtime with I/O and time.
    pub async fn serve(self, stop: impl Future<Output = ()>) -> Result<(), Error> {
        Ok(self.0.bind().await?.serve(stop).await?)
    }
}

impl fmt::Debug for Agent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Agent").finish_non_exhaustive()
    }
}

/// The way into an [`Agent`] while it serves, from any thread.
///
/// ```no_run
/// use blindfix::{Agent, Measurements};
///
/// # async fn embed() -> Result<(), blindfix::Error> {
/// let agent = Agent::open("scout/agent.toml")?;
/// let handle = agent.handle();
/// let mut updates = handle.updates();
/// tokio::spawn(agent.serve(std::future::pending()));
/// loop {
///     handle.put(&Measurements::new().reading_to("mule", [4.1, -0.3]))?;
///     match updates.next().await.map(|update| update.estimate) {
///         Some(Ok(estimate)) => println!("I am at {:?}", estimate.value),
///         Some(Err(reason)) => println!("no estimate: {reason}"),
///         None => return Ok(()),
///     }
/// }
/// # }
/// ```
#[derive(Clone)]
pub struct AgentHandle(OwnerHandle);

impl AgentHandle {
    /// Takes all of `measurements` or, if one is bad, none.
    ///
    /// On a hub graph with a period, each reading serves the instants near its time. Otherwise it
    /// replaces the last one to its neighbour, and serves the next epoch if that comes within two
    /// periods, or as `max_age` says. An anchor value without a time serves until it is replaced.
    pub fn put(&self, measurements: &Measurements) -> Result<(), Error> {
        Ok(self.0.put(&measurements.to_put())?)
    }

    /// How each epoch or run ends, from now on.
    pub fn updates(&self) -> Updates {
        self.0.subscribe()
    }

    /// The instant of each epoch, as it comes. Only a hub graph with a period has any.
    pub fn instants(&self) -> Result<Instants, Error> {
        Ok(self.0.instants()?)
    }
}

impl fmt::Debug for AgentHandle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("AgentHandle").finish_non_exhaustive()
    }
}

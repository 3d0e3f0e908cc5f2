//! One agent's daemon, inside another program.

use std::fmt;
use std::path::Path;

use blindfix_daemon::Daemon;
use blindfix_network::{Vector, normal_name};

use crate::{Error, Estimate};

/// What one agent has measured. `Debug` leaves out the values.
#[derive(Clone, Default)]
#[must_use]
pub struct Measurements {
    readings: Vec<(String, Vec<f64>)>,
    anchor: Option<Vec<f64>>,
}

impl Measurements {
    /// No readings: the agent relies on those of its neighbours.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds where `neighbour` lies as seen from this agent: its state less this agent's own.
    /// Each neighbour may be given once.
    pub fn reading_to(mut self, neighbour: impl Into<String>, value: impl Into<Vec<f64>>) -> Self {
        self.readings.push((neighbour.into(), value.into()));
        self
    }

    /// Sets this agent's known value. The graph must make it an anchor.
    pub fn anchor(self, value: impl Into<Vec<f64>>) -> Self {
        Self {
            anchor: Some(value.into()),
            ..self
        }
    }

    fn checked(&self) -> Result<blindfix_network::Measurements, blindfix_network::Error> {
        let anchor = self.anchor.as_deref().map(Vector::new).transpose()?;
        let mut checked = blindfix_network::Measurements {
            anchor,
            ..Default::default()
        };
        for (neighbour, value) in &self.readings {
            let wrong = |problem: &dyn fmt::Display| {
                blindfix_network::Error::new(format!("the reading to {neighbour:?}: {problem}"))
            };
            let value = Vector::new(value).map_err(|error| wrong(&error))?;
            if checked
                .readings
                .insert(normal_name(neighbour), value.negated())
                .is_some()
            {
                return Err(wrong(&"it is given twice; merge the two"));
            }
        }
        Ok(checked)
    }
}

impl fmt::Debug for Measurements {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Measurements")
            .field("readings", &self.readings.len())
            .finish_non_exhaustive()
    }
}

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

    /// Asks `source` for the measurements, once at the start and then before each run. The files
    /// that the configuration names are not read.
    pub fn measurements(self, source: impl Fn() -> Measurements + Send + Sync + 'static) -> Self {
        Self(self.0.measuring(move || source().checked()))
    }

    /// Hands each new estimate to `sink`, besides where the configuration sends it. The run waits
    /// for `sink` to return.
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

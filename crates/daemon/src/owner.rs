//! The daemon's dealings with its owner: measurements come in, and an estimate goes out.

use std::sync::Arc;

use blindfix_formats::Graph;
use blindfix_network::{Error, Measurements};

use crate::config::Config;
use crate::last_run::Journal;
use crate::result_file::{self, Record};

pub(crate) type Source = Box<dyn Fn() -> Result<Measurements, Error> + Send + Sync>;
pub(crate) type Sink = Box<dyn Fn(&Record) + Send + Sync>;

pub(crate) struct Owner {
    pub config: Config,
    /// The graph that the configuration pins, if it pins one.
    pub pinned: Option<Arc<Graph>>,
    /// Takes the place of the configuration's files.
    pub source: Option<Source>,
    pub sink: Option<Sink>,
    pub journal: Journal,
}

impl Owner {
    pub fn new(config: Config, pinned: Option<Graph>) -> Self {
        Self {
            config,
            pinned: pinned.map(Arc::new),
            source: None,
            sink: None,
            journal: Journal::default(),
        }
    }

    /// Fetched anew for each run, so that new readings need no restart.
    pub fn measurements(&self) -> Result<Measurements, Error> {
        let config = &self.config;
        let Some(source) = &self.source else {
            let (measurements, remarks) = config.read_measurements()?;
            remarks
                .notes
                .iter()
                .for_each(|note| tracing::info!("{note}"));
            remarks
                .warnings
                .iter()
                .for_each(|warning| tracing::warn!("{warning}"));
            return Ok(measurements);
        };
        let measurements = source()?;
        match measurements
            .readings
            .keys()
            .find(|name| config.neighbour(name).is_none())
        {
            Some(stranger) => Err(Error::new(format!(
                "agent {:?} has a reading to {stranger:?}, which is not a neighbour in its configuration; correct the name, or remove the reading",
                config.name
            ))),
            None => Ok(measurements),
        }
    }

    /// Whether an estimate would reach anyone at all.
    pub fn takes_results(&self) -> bool {
        self.config.result.launcher || self.config.result.file.is_some() || self.sink.is_some()
    }

    /// Fails now if the result could not be written later.
    pub fn check_result_file(&self) -> Result<(), Error> {
        self.config
            .result
            .file
            .as_deref()
            .map_or(Ok(()), result_file::check)
    }

    /// Makes sure that the last result is not taken for that of a run which gave none.
    pub fn withdraw(&self) {
        if let Some(Err(error)) = self
            .config
            .result
            .file
            .as_deref()
            .map(result_file::withdraw)
        {
            tracing::error!("{error}");
        }
    }

    /// Hands an estimate to the local file and the embedding program, if there are any.
    pub fn deliver(&self, record: &Record) -> Result<(), Error> {
        if let Some(path) = &self.config.result.file {
            result_file::write(path, record)?;
        }
        if let Some(sink) = &self.sink {
            sink(record);
        }
        Ok(())
    }
}

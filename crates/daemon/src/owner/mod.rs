//! The daemon's dealings with its owner: measurements come in, and an estimate goes out.
//!
//! Nothing here knows how the network is reached. On a mesh graph, a run takes readings and hands
//! back results through an [`EpochReporter`](epoch_reporter::EpochReporter). On a hub graph the
//! protocol holds the readings itself, and shares the handle, the socket and the sinks.

pub mod clock;
pub mod epoch_reporter;
pub mod fit;
pub mod handle;
mod held;
mod inbox;
mod last_epoch;
pub mod last_run;
pub(crate) mod limits;
pub mod news;
pub mod put;
mod rate_limit;
pub mod result_file;
mod service;
pub mod sink;
pub mod socket;
pub mod update;
pub mod watched_files;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use blindfix_formats::Graph;
use blindfix_network::{Error, Measurements};

use self::clock::Moment;
use self::handle::OwnerHandle;
use self::held::Held;
use self::inbox::{AgeRule, Batch, Selection};
use self::last_run::Journal;
use self::news::News;
use self::result_file::Record;
use self::sink::Sink;
use crate::config::Config;
use crate::lock;

pub(crate) type Source = Box<dyn Fn(Option<u64>) -> Result<Measurements, Error> + Send + Sync>;

pub(crate) struct Owner {
    pub config: Config,
    /// The graph that the configuration pins, if it pins one.
    pub pinned: Option<Arc<Graph>>,
    /// Takes the place of the configuration's files.
    pub source: Option<Source>,
    pub sink: Option<Sink>,
    pub handle: OwnerHandle,
    pub held: Arc<Held>,
    pub journal: Journal,
    news: News,
}

impl Owner {
    pub fn new(config: Config, pinned: Option<Graph>) -> Self {
        let held = Arc::new(Held::new(&config, pinned.as_ref()));
        Self {
            handle: OwnerHandle::new(held.clone()),
            held,
            config,
            pinned: pinned.map(Arc::new),
            source: None,
            sink: None,
            journal: Journal::default(),
            news: News::default(),
        }
    }

    /// Whether a program can put readings and hear of estimates.
    pub fn is_fed(&self) -> bool {
        self.config.socket.is_some() || self.handle.is_lent()
    }

    /// Fails if the owner's source does. Files can be mended while the daemon runs, as after a power
    /// cut, so a fault in them is only logged.
    pub fn check_at_start(&self) -> Result<(), Error> {
        match self.measurements() {
            Err(error) if self.source.is_none() => {
                tracing::error!(
                    "{error}; until that is mended, this agent takes part in no run or epoch"
                );
            }
            read => drop(read?),
        }
        self.check_result_file()
    }

    /// What a single run would use now.
    pub fn measurements(&self) -> Result<Measurements, Error> {
        Ok(self.take(None, None)?.measurements)
    }

    /// The measurements of an epoch, which spends them, or else the latest.
    fn take(&self, epoch: Option<u64>, period: Option<Duration>) -> Result<Selection, Error> {
        // Taken first, so that what a source gives now has no age.
        let now = Moment::now();
        let batch = match &self.source {
            Some(source) => self.ask(source, epoch),
            None => self.read_files(epoch),
        };
        let mut inbox = lock(&self.held.inbox);
        let Some(epoch) = epoch else {
            return Ok(inbox.latest(&batch?));
        };
        let rule = match (self.config.max_age, period) {
            (Some(seconds), _) => AgeRule::MaxAge(Duration::from_secs_f64(seconds)),
            (None, Some(period)) => AgeRule::Period(period),
            (None, None) => AgeRule::Unstated,
        };
        // An epoch spends what was put for it even if it fails.
        let nothing = Batch::of(Measurements::default());
        let taken = inbox.take(batch.as_ref().unwrap_or(&nothing), epoch, rule, now);
        batch.map(|_| taken)
    }

    fn ask(&self, source: &Source, epoch: Option<u64>) -> Result<Batch, Error> {
        let (config, measurements) = (&self.config, source(epoch)?);
        match measurements
            .readings
            .keys()
            .find(|name| config.neighbour(name).is_none())
        {
            Some(stranger) => Err(Error::new(format!(
                "agent {:?} has a reading to {stranger:?}, which is not a neighbour in its configuration; correct the name, or remove the reading",
                config.name
            ))),
            None => Ok(Batch::of(measurements)),
        }
    }

    fn read_files(&self, epoch: Option<u64>) -> Result<Batch, Error> {
        let mut files = lock(&self.held.files);
        if epoch.is_none() {
            files.forget();
        }
        let (mut batch, remarks) = files.batch(&self.config, self.is_fed())?;
        for note in remarks
            .notes
            .iter()
            .filter(|note| self.is_news(epoch, note))
        {
            tracing::info!("{note}");
        }
        let warnings = remarks
            .warnings
            .iter()
            .map(ToString::to_string)
            .chain(self.surplus_axes(&batch.measurements));
        for warning in warnings.filter(|warning| self.is_news(epoch, warning)) {
            tracing::warn!("{warning}");
        }
        if epoch.is_some() {
            batch.is_spent |= files.spend(self.spent_marker());
        }
        Ok(batch)
    }

    /// Where the daemon notes which readings file has served an epoch.
    pub fn spent_marker(&self) -> Option<PathBuf> {
        Some(self.journal.path()?.with_extension("spent"))
    }

    /// A warning if the anchor's file fills in axes that the pinned graph does not use.
    pub fn surplus_axes(&self, own: &Measurements) -> Option<String> {
        let topology = &self.pinned.as_ref()?.topology;
        let anchor = topology.anchor(topology.find(&self.config.name).ok()?)?;
        let surplus =
            (0..own.anchor?.axes()).filter(|&axis| !own.empty_axes[axis] && !anchor.gives(axis));
        let axes: Vec<&str> = surplus.map(|axis| ["x", "y", "z"][axis]).collect();
        (!axes.is_empty()).then(|| {
            format!(
                "the graph does not use this anchor's {}; leave that empty, or have the graph list every axis that it gives",
                axes.join(" and ")
            )
        })
    }

    /// Refuses a run or an epoch that comes sooner than the owner allows.
    pub fn check_rate(&self) -> Result<(), String> {
        let admits = |&period: &f64| {
            lock(&self.held.rate_limit).admits(Duration::from_secs_f64(period), Instant::now())
        };
        match self
            .config
            .allow
            .min_period
            .filter(|period| !admits(period))
        {
            Some(period) => Err(format!(
                "its configuration allows one run or epoch every {period} s (allow.min_period); go more slowly"
            )),
            None => Ok(()),
        }
    }

    /// Whether to log `message`: always in a single run, but not in epoch after epoch.
    pub fn is_news(&self, epoch: Option<u64>, message: &str) -> bool {
        epoch.is_none() || self.news.is_news(message)
    }

    /// Whether an estimate would reach anyone at all.
    pub fn takes_results(&self) -> bool {
        let result = &self.config.result;
        result.launcher || result.file.is_some() || self.sink.is_some() || self.is_fed()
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

    pub fn write_result(&self, record: &Record) -> Result<(), Error> {
        let file = self.config.result.file.as_deref();
        file.map_or(Ok(()), |path| result_file::write(path, record))
    }
}

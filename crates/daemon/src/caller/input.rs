//! The owner's files, or a function in their place.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use blindfix_formats::{OwnFiles, OwnReading, ProblemJson, Remarks};
use blindfix_network::Error;
use blindfix_protocol::hub::{Area, Batch, OwnAnchor, Period, TimedReading};
use blindfix_wire::hub::{now, terms};
use tokio::task::spawn_blocking;
use tokio::time::sleep;

use super::area::NO_PUTS;
use super::daemon::CallerDaemon;
use super::duration;
use super::folder::Folder;
use super::intake::SharedCaller;
use crate::config::is_absent;
use crate::owner::clock::nanoseconds_since_1970;
use crate::owner::handle::OwnerHandle;
use crate::owner::news::News;
use crate::owner::put::Put;
use crate::owner::watched_files::{ATTEMPTS, Stamp, TOO_FAST};
use crate::piped::{PipedBatch, RunLines};

/// The files are looked at this often in a period or a lag, so that few versions go unseen,
const LOOKS: u32 = 5;
/// but with a pause within these limits.
const SHORTEST_PAUSE: Duration = Duration::from_millis(5);
const LONGEST_PAUSE: Duration = Duration::from_millis(50);

/// Is asked at the start, at each instant, and with its number for each run.
pub(crate) type Source = Arc<dyn Fn(Option<u64>) -> Result<Put, Error> + Send + Sync>;

/// The versions of the readings' file and of the anchor's.
type Stamps = [Option<Stamp>; 2];

impl Folder {
    fn stamps(&self) -> Stamps {
        [&self.config.readings, &self.config.anchor].map(|path| Stamp::of(path.as_deref()))
    }

    /// What the files hold. One that is not there holds nothing.
    pub fn read_files(&self) -> Result<(Batch, Remarks, Stamps), Error> {
        let (config, graph) = (&self.config, &self.graph);
        let is_there = |path: &&Path| !is_absent(path);
        let everyone: Vec<&str> = graph
            .agents
            .iter()
            .map(|agent| agent.name.as_str())
            .collect();
        let options = self.read_options();
        for _ in 0..ATTEMPTS {
            let stamps = self.stamps();
            let files = OwnFiles {
                agent: &config.name,
                neighbours: &everyone,
                readings: config.readings.as_deref().filter(is_there),
                anchor: config.anchor.as_deref().filter(is_there),
                options: &options,
            };
            let read = files.read_rows(graph.axes, graph.period.is_some());
            // Otherwise the rows could take the time of another version.
            if self.stamps() != stamps {
                continue;
            }
            let (rows, remarks) = read?;
            let modified = stamps[0].and_then(|stamp| nanoseconds_since_1970(stamp.modified));
            // A run takes its files whatever their age, so a wrong clock must not get them refused.
            let latest = graph.period.map_or(now().wall, |_| i64::MAX);
            let reading = |row: OwnReading| TimedReading {
                time: row.time.unwrap_or(modified.unwrap_or(0).min(latest)),
                neighbour: row.neighbour,
                value: row.value,
                covariance: row.covariance,
            };
            let anchor = |(time, value, accuracy)| OwnAnchor {
                value,
                accuracy,
                time,
            };
            let batch = Batch {
                readings: rows.readings.into_iter().map(reading).collect(),
                sightings: Vec::new(),
                anchors: rows.anchors.into_iter().map(anchor).collect(),
            };
            return Ok((batch, remarks, stamps));
        }
        Err(Error::new(TOO_FAST))
    }
}

/// Reads on other threads, so that a slow disk or sensor does not hold up the messages.
#[derive(Clone)]
pub(super) struct Input {
    folder: Arc<Folder>,
    source: Option<Source>,
    pipe: Option<Arc<RunLines>>,
    caller: Arc<SharedCaller>,
    handle: OwnerHandle,
    news: Arc<News>,
}

impl Input {
    pub fn of(daemon: &CallerDaemon) -> Self {
        Self {
            folder: Arc::clone(&daemon.folder),
            source: daemon.source.clone(),
            pipe: daemon.pipe.clone(),
            caller: Arc::clone(&daemon.caller),
            handle: daemon.handle.clone(),
            news: Arc::default(),
        }
    }

    /// Fails if the owner's source does. Files can be mended while the daemon runs.
    pub fn check_source(&self) -> Result<(), Error> {
        let Some(source) = &self.source else {
            return Ok(());
        };
        if self.folder.config.area {
            return Err(Error::new(NO_PUTS));
        }
        let now = now();
        self.folder
            .caller()?
            .load(source(None)?.batch(now.wall)?, now)
    }

    /// Without a period: reads everything afresh, for this run or ahead of any.
    pub async fn refresh(&self, run: Option<u64>) {
        if self.folder.config.area {
            // Reducing takes the time, so it is not done ahead of a run.
            if let Some(run) = run {
                self.caller.load_area(self.read_area(run).await);
            }
            return;
        }
        if let Some(pipe) = &self.pipe {
            if let Some(run) = run {
                let given = pipe.take(run).await;
                self.caller
                    .replace(given.and_then(PipedBatch::into_batch), None);
            }
            return;
        }
        let given = match &self.source {
            Some(_) if run.is_none() => return,
            Some(source) => ask(source, run).await.map(|batch| (batch, [None; 2])),
            None => self.read_files().await,
        };
        let anchor_file = given.as_ref().ok().and_then(|(_, stamps)| stamps[1]);
        let written = anchor_file.and_then(|stamp| nanoseconds_since_1970(stamp.modified));
        self.caller.replace(given.map(|(batch, _)| batch), written);
    }

    /// Keeps the caller supplied from epoch to epoch.
    pub async fn supply(self) {
        match (
            &self.source,
            terms(&self.folder.graph).period,
            self.handle.instants(),
        ) {
            (Some(source), _, Ok(mut instants)) => {
                let mut gave_anchor = false;
                while instants.next().await.is_some() {
                    let given = ask(source, None).await;
                    let gives_anchor = given.as_ref().is_ok_and(|batch| !batch.anchors.is_empty());
                    self.caller
                        .load(given, std::mem::replace(&mut gave_anchor, gives_anchor));
                }
            }
            (None, Some(period), _) => self.watch_files(period).await,
            _ => {}
        }
    }

    /// Only a file that has changed is loaded, so that an old one never undoes what was put since.
    async fn watch_files(&self, period: Period) {
        let pause = duration(period.length.min(period.lag)) / LOOKS;
        let mut loaded: Stamps = [None, self.caller.anchor_file()];
        let mut seen = loaded;
        loop {
            let stamps = self.folder.stamps();
            if std::mem::replace(&mut seen, stamps) != stamps {
                let read = self.read_files().await;
                let versions = read.as_ref().map_or(stamps, |&(_, versions)| versions);
                let has_changed = |file: usize| versions[file] != loaded[file];
                let given = read.map(|(mut batch, _)| {
                    batch.readings.retain(|_| has_changed(0));
                    batch.anchors.retain(|_| has_changed(1));
                    batch
                });
                let ends_anchor = has_changed(1) && loaded[1].is_some();
                if self.caller.load(given, ends_anchor) {
                    loaded = versions;
                    self.caller.set_anchor_file(loaded[1]);
                }
            }
            sleep(pause.clamp(SHORTEST_PAUSE, LONGEST_PAUSE)).await;
        }
    }

    async fn read_files(&self) -> Result<(Batch, Stamps), Error> {
        let folder = Arc::clone(&self.folder);
        let (batch, remarks, stamps) = elsewhere(move || folder.read_files()).await?;
        self.log(&remarks);
        Ok((batch, stamps))
    }

    async fn read_area(&self, run: u64) -> Result<Area, Error> {
        let (folder, piped) = match &self.pipe {
            Some(pipe) => (
                Arc::clone(&self.folder),
                Some(pipe.take::<ProblemJson>(run).await?),
            ),
            None => (Arc::clone(&self.folder), None),
        };
        let read = move || match piped {
            Some(piped) => Ok((folder.area(piped.into_problem()?)?, Remarks::default())),
            None => folder.read_area(),
        };
        let (area, remarks) = elsewhere(read).await?;
        self.log(&remarks);
        area.warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        Ok(area)
    }

    fn log(&self, remarks: &Remarks) {
        for note in remarks.notes.iter().filter(|note| self.news.is_news(note)) {
            tracing::info!("{note}");
        }
        for warning in &remarks.warnings {
            self.news.warn(&warning.to_string());
        }
    }
}

async fn ask(source: &Source, run: Option<u64>) -> Result<Batch, Error> {
    let (source, asked) = (Arc::clone(source), now().wall);
    elsewhere(move || source(run)?.batch(asked)).await
}

async fn elsewhere<T: Send + 'static>(
    read: impl FnOnce() -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let panicked = |_| Err(Error::new("the source of measurements panicked"));
    spawn_blocking(read).await.unwrap_or_else(panicked)
}

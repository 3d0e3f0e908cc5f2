//! How a daemon without a port shows that it is running, and how it is doing.
//!
//! It holds a lock on its identity's folder, which needs no right to write and ends with the process.
//! Where it may write, it also keeps a status file, which holds no secret.

use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::Duration;

use blindfix_protocol::hub::{Nanos, OwnResult, SECOND};
use blindfix_wire::hub::now;
use blindfix_wire::{Fingerprint, pb, printable};
use serde::{Deserialize, Serialize};
use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use super::config::CallerConfig;
use super::duration;
use crate::error::{Error, failed};
use crate::owner::result_file;

/// The file is written no more often than this,
const SHORTEST_GAP: Duration = Duration::from_millis(500);
/// and no less often than this.
const LONGEST_GAP: Duration = Duration::from_secs(4);
/// A daemon that has not written it for this long is frozen.
const SILENCE: Nanos = 10 * SECOND;
/// How often and how long something that another process is about to do is waited for.
const TRIES: u32 = 50;
const PAUSE: Duration = Duration::from_millis(50);

/// The contents of the status file. Its times are on the steady clock.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    written: Nanos,
    /// The fingerprint of the graph in use.
    pub graph: Option<Fingerprint>,
    /// Why the files were not taken up, the last time that they were read again.
    pub refused_reload: Option<String>,
    /// Why there is no connection to the hub.
    pub not_connected: Option<String>,
    epoch: Option<Epoch>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Epoch {
    number: u64,
    ended: Nanos,
    reason: Option<String>,
    without_estimate: u64,
}

impl Status {
    pub(super) fn at_start() -> Self {
        Self {
            not_connected: Some("it has not answered yet".to_owned()),
            ..Self::default()
        }
    }

    pub(super) fn note_epoch(&mut self, result: &OwnResult) {
        let earlier = self.epoch.take().map_or(0, |epoch| epoch.without_estimate);
        let reason = result.estimate.as_ref().err().map(|why| printable(why));
        self.epoch = Some(Epoch {
            number: result.number,
            ended: now().steady,
            without_estimate: reason.as_ref().map_or(0, |_| earlier + 1),
            reason,
        });
    }

    pub fn last_epoch(&self) -> Option<pb::LastEpoch> {
        self.epoch.clone().map(|epoch| pb::LastEpoch {
            number: epoch.number,
            seconds_ago: duration(now().steady.saturating_sub(epoch.ended)).as_secs_f64(),
            reason: epoch.reason,
            without_estimate: epoch.without_estimate,
        })
    }

    /// Asks after the daemon of the `agent.toml` at `path`. One that may not write has no status.
    pub fn of(config: &CallerConfig, path: &Path) -> Result<Option<Self>, String> {
        let folder = &config.identity;
        let locked = File::open(folder)
            .map_err(TryLockError::Error)
            .and_then(|it| it.try_lock_shared());
        match locked {
            Ok(()) => {
                return Err(format!(
                    "the daemon is not serving: none is running with the identity in {folder:?}"
                ));
            }
            Err(TryLockError::Error(cause)) => {
                return Err(format!(
                    "cannot tell whether a daemon runs in {folder:?}: {cause}"
                ));
            }
            Err(TryLockError::WouldBlock) => {}
        }
        let file = status_file(path);
        let status = fs::read(&file)
            .ok()
            .and_then(|text| serde_json::from_slice::<Self>(&text).ok());
        match status {
            Some(status) if now().steady.abs_diff(status.written) < SILENCE.unsigned_abs() => {
                Ok(Some(status))
            }
            Some(_) if result_file::draft(&file).is_ok() => Err(
                "the daemon is not serving: it is running, but shows no sign of life".to_owned(),
            ),
            _ => Ok(None),
        }
    }
}

fn status_file(config: &Path) -> PathBuf {
    config.with_extension("status.json")
}

/// Waits a moment for the running daemon of the `agent.toml` at `path` to take up its pinned graph,
/// which has this fingerprint. Otherwise says what is known instead.
pub async fn await_reload(path: &Path, graph: Fingerprint) -> Result<(), String> {
    let config = CallerConfig::read(path).map_err(|error| error.to_string())?;
    let mut refusal = None;
    for _ in 0..TRIES {
        match Status::of(&config, path)? {
            Some(status) if status.graph == Some(graph) => return Ok(()),
            status => refusal = status.and_then(|status| status.refused_reload),
        }
        sleep(PAUSE).await;
    }
    Err(match refusal {
        Some(why) => format!("the daemon keeps the old one: {}", printable(&why)),
        None => "the daemon has not said that it has taken it up; see its log".to_owned(),
    })
}

/// Shows that the daemon is running, until it is dropped.
pub(super) struct Presence {
    _lock: File,
    file: PathBuf,
}

impl Presence {
    /// Refuses a second daemon: the two would keep taking each other's place at the hub.
    pub async fn claim(config: &CallerConfig, path: &Path) -> Result<Self, Error> {
        let folder = &config.identity;
        let lock = File::open(folder)
            .map_err(|cause| failed(format!("cannot open {folder:?}: {cause}")))?;
        // Whoever asks after the daemon holds the lock for an instant, as may one that was just killed.
        for _ in 0..TRIES {
            // A file system without locks must not keep the daemon from serving.
            if !matches!(lock.try_lock(), Err(TryLockError::WouldBlock)) {
                let file = status_file(path);
                let _none_left_over = fs::remove_file(&file);
                return Ok(Self { _lock: lock, file });
            }
            sleep(PAUSE).await;
        }
        Err(failed(format!(
            "another daemon is running with the identity in {folder:?}; stop that one first"
        )))
    }

    /// Keeps the file up to date.
    pub async fn show(&self, mut status: watch::Receiver<Status>) {
        loop {
            let (file, mut latest) = (self.file.clone(), status.borrow_and_update().clone());
            latest.written = now().steady;
            let written = spawn_blocking(move || result_file::replace(&file, &latest)).await;
            if let Ok(Err(cause)) = written {
                tracing::debug!("cannot write {:?}: {cause}", self.file);
            }
            sleep(SHORTEST_GAP).await;
            let _unchanged = timeout(LONGEST_GAP, status.changed()).await;
        }
    }
}

impl Drop for Presence {
    fn drop(&mut self) {
        let _never_written = fs::remove_file(&self.file);
    }
}

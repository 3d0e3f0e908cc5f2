//! How the last run went, for the owner. It holds no more than the launcher was told.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use blindfix_wire::run_name;
use serde::{Deserialize, Serialize};

use super::result_file;
use crate::config::Delivery;

/// The contents of the file that each run replaces.
#[derive(Debug, Serialize, Deserialize)]
pub struct LastRun {
    /// The version of this record's JSON form.
    pub format: u32,
    /// The run, as it appears in logs.
    pub run: String,
    /// When it reached this state, in seconds since 1970.
    pub time: u64,
    /// How far it got at this agent.
    pub outcome: RunOutcome,
    /// Why it was refused, or failed.
    pub reason: Option<String>,
}

/// How far a run got at one agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunOutcome {
    /// The agent would not begin.
    Refused,
    /// It is under way, or the daemon was killed in it.
    Started,
    /// The agent did its whole part.
    Finished,
    /// It was cut short, here or elsewhere.
    Failed,
}

/// Where a daemon records its runs. One without a folder records nothing.
#[derive(Clone, Default)]
pub(crate) struct Journal(Option<PathBuf>);

impl Journal {
    /// Beside the result file or else the configuration, and named after it.
    pub fn of(result: &Delivery, config_path: &Path) -> Self {
        let beside = result.file.as_deref().unwrap_or(config_path);
        Self(Some(beside.with_extension("last-run.json")))
    }

    pub fn path(&self) -> Option<&Path> {
        self.0.as_deref()
    }

    pub fn refused(&self, run: u64, why: &str) {
        self.write(run, RunOutcome::Refused, Some(why.to_owned()));
    }

    /// No run fails for want of this record: the folder may be read-only on purpose.
    pub fn write(&self, run: u64, outcome: RunOutcome, reason: Option<String>) {
        let Some(path) = &self.0 else { return };
        let record = LastRun {
            format: 1,
            run: run_name(run),
            time: now(),
            outcome,
            reason,
        };
        if let Err(cause) = result_file::replace(path, &record) {
            tracing::debug!("cannot record the run in {path:?}: {cause}");
        }
    }
}

/// Seconds since 1970.
pub(crate) fn now() -> u64 {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed();
    elapsed.map_or(0, |time| time.as_secs())
}

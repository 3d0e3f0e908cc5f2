//! How the last run went, for the owner. It holds no more than the launcher was told.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{pb, run_name};
use serde::{Deserialize, Serialize};

use crate::config::Config;
use crate::result_file;
use crate::run::Run;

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
    pub fn of(config: &Config, config_path: &Path) -> Self {
        let beside = config.result.file.as_deref().unwrap_or(config_path);
        Self(Some(beside.with_extension("last-run.json")))
    }

    pub fn path(&self) -> Option<&Path> {
        self.0.as_deref()
    }

    pub fn refused(&self, run: u64, why: &str) {
        self.write(run, RunOutcome::Refused, Some(why.to_owned()));
    }

    /// Records that `run` has started, and then how it ends.
    pub async fn follow(self, run: Arc<Run>) {
        if self.0.is_none() {
            return;
        }
        self.write(run.id(), RunOutcome::Started, None);
        let mut progress = run.watch();
        let until_over = async { while !run.is_over() && progress.changed().await.is_ok() {} };
        tokio::select! {
            () = until_over => {}
            () = run.ended() => {}
        }
        let latest = run.progress();
        let reason = match latest.outcome {
            Some(Outcome::Failure(why) | Outcome::Setback(why) | Outcome::LeftOut(why)) => why,
            Some(Outcome::Leaving(_)) => "the daemon was told to stop".to_owned(),
            _ if run.has_finished() => return self.write(run.id(), RunOutcome::Finished, None),
            _ => cut_short(&progress.borrow()),
        };
        self.write(run.id(), RunOutcome::Failed, Some(reason));
    }

    /// No run fails for want of this record: the folder may be read-only on purpose.
    fn write(&self, run: u64, outcome: RunOutcome, reason: Option<String>) {
        let Some(path) = &self.0 else { return };
        let record = LastRun {
            format: 1,
            run: run_name(run),
            time: now(),
            outcome,
            reason,
        };
        let written = result_file::draft(path).and_then(|mut file| {
            serde_json::to_writer_pretty(&mut file, &record)?;
            Ok(file.persist(path)?)
        });
        if let Err(cause) = written {
            tracing::debug!("cannot record the run in {path:?}: {cause}");
        }
    }
}

fn cut_short(progress: &pb::Progress) -> String {
    let mut reason = "the launcher ended it early, or went silent".to_owned();
    if let Some(link) = progress.silent_links.iter().max_by_key(|link| link.beats) {
        reason += &format!("; the link to {:?} was down", link.neighbour);
        if !link.reason.is_empty() {
            reason += &format!(" ({})", link.reason);
        }
    } else if let Some(neighbour) = progress.waiting_for.first() {
        reason += &format!("; this agent was waiting for {neighbour:?}");
    }
    reason
}

/// Seconds since 1970.
pub(crate) fn now() -> u64 {
    let elapsed = SystemTime::UNIX_EPOCH.elapsed();
    elapsed.map_or(0, |time| time.as_secs())
}

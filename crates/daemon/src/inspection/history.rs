//! The last run and the last result, and how old they are.

use std::path::Path;
use std::{fs, io};

use blindfix_wire::printable;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{Inspection, Severity};
use crate::config::Delivery;
use crate::owner::last_run::{Journal, LastRun, RunOutcome, now};
use crate::owner::result_file;

/// The part of a result file that is no secret.
#[derive(Deserialize)]
struct ResultHeader {
    run: String,
    time: u64,
}

impl Inspection {
    pub(super) fn read_history(&mut self, result: &Delivery, config: &Path, is_up: bool) {
        let journal = Journal::of(result, config);
        let Some(path) = journal.path() else { return };
        let (verdict, text) = match read::<LastRun>(path) {
            Ok(Some(last)) => describe(self.last_run.insert(last), is_up),
            Ok(None) => (Severity::Ok, "none is recorded".to_owned()),
            Err(why) => (Severity::Warning, why),
        };
        self.add("last run", verdict, text);
        if result_file::draft(path).is_err() {
            let text = format!("{path:?} cannot be written, so runs may go unrecorded");
            self.add("last run", Severity::Warning, text);
        }

        let Some(path) = &result.file else {
            return;
        };
        let (verdict, text) = match read::<ResultHeader>(path) {
            Ok(Some(ResultHeader { run, time })) => {
                let from = format!("{path:?} is from run {}, {}", printable(&run), age(time));
                match &self.last_run {
                    Some(last) if last.run != run => {
                        (Severity::Warning, format!("{from}, not from the last run"))
                    }
                    _ => (Severity::Ok, from),
                }
            }
            Ok(None) if path.with_added_extension("old").exists() => (
                Severity::Warning,
                format!(
                    "there is no estimate in {path:?}, since the latest run or epoch gave none"
                ),
            ),
            Ok(None) => (Severity::Ok, format!("there is no estimate in {path:?}")),
            Err(why) => (Severity::Warning, why),
        };
        self.add("result", verdict, text);
    }
}

fn describe(last: &LastRun, is_up: bool) -> (Severity, String) {
    let (verdict, what, sequel) = match last.outcome {
        RunOutcome::Finished => (Severity::Ok, "finished", ""),
        RunOutcome::Started if is_up => (Severity::Ok, "began", ", and has not ended"),
        RunOutcome::Started => (Severity::Warning, "began", ", and the daemon died in it"),
        RunOutcome::Refused => (Severity::Warning, "was refused", ": "),
        RunOutcome::Failed => (Severity::Warning, "failed", ": "),
    };
    let (run, reason) = (&last.run, last.reason.as_deref().unwrap_or(""));
    let text = format!("run {run} {what} {}{sequel}{reason}", age(last.time));
    (verdict, printable(&text))
}

/// The parser's own message could quote an estimate.
fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, String> {
    let damaged = || format!("{path:?} is damaged; remove it");
    if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
        return Err(damaged());
    }
    match fs::read(path) {
        Ok(bytes) => serde_json::from_slice(&bytes).map_err(|_| damaged()),
        Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(format!("cannot read {path:?}: {cause}")),
    }
}

fn age(time: u64) -> String {
    match now().checked_sub(time) {
        None => "at a time that this machine's clock has not reached".to_owned(),
        Some(seconds @ ..120) => format!("{seconds} s ago"),
        Some(seconds @ ..7_200) => format!("{} minutes ago", seconds / 60),
        Some(seconds @ ..172_800) => format!("{} hours ago", seconds / 3_600),
        Some(seconds) => format!("{} days ago", seconds / 86_400),
    }
}

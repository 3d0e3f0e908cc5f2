//! An agent's own record of its estimate.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use blindfix_network::Error;
use blindfix_protocol::Estimate;
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use tempfile::NamedTempFile;

use super::fit::{OwnFit, OwnResidual, Verdict};

/// What an agent learned in one run. It has no `Debug`, since it holds the estimate.
#[derive(Serialize)]
pub struct Record {
    /// The version of this record's JSON form.
    pub format: u32,
    /// The agent's name.
    pub agent: String,
    /// The run, as it appears in logs.
    pub run: String,
    /// In tracking, the epoch's number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub epoch: Option<u64>,
    /// When it ended, in seconds since 1970.
    pub time: u64,
    /// On a hub graph with a period, the instant that the epoch describes, in seconds since 1970.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instant: Option<f64>,
    /// The protocol that it used.
    pub protocol: &'static str,
    /// Steps taken.
    pub steps: u32,
    /// Rounds taken.
    pub rounds: u32,
    /// What the agent learned.
    #[serde(flatten, serialize_with = "estimate_fields")]
    pub estimate: Estimate,
    /// Agents that the run did without.
    pub left_out: Vec<String>,
    /// How the readings fit, and each of the agent's own, if they were checked.
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "fit_fields")]
    pub fit: Option<OwnFit>,
    /// On a hub graph, the neighbours to which its readings did not count, with the reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncounted: Option<BTreeMap<String, String>>,
    /// On a hub graph, who measured it, and whether it had confirmed them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub measured_by: Option<BTreeMap<String, bool>>,
}

fn estimate_fields<S: Serializer>(estimate: &Estimate, serializer: S) -> Result<S::Ok, S::Error> {
    let mut fields = serializer.serialize_map(None)?;
    fields.serialize_entry("estimate", &estimate.value)?;
    fields.serialize_entry("std_dev", &estimate.std_dev)?;
    fields.serialize_entry("covariance", &estimate.covariance)?;
    fields.serialize_entry("precision", &estimate.precision)?;
    fields.end()
}

fn fit_fields<S: Serializer>(fit: &Option<OwnFit>, serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct FitJson<'a> {
        verdict: Verdict,
        variance_factor: Option<f64>,
        degrees_of_freedom: usize,
        residuals: Vec<ResidualJson<'a>>,
    }
    let fit = fit.as_ref().map(|fit| FitJson {
        verdict: fit.verdict,
        variance_factor: fit.variance_factor,
        degrees_of_freedom: fit.degrees_of_freedom,
        residuals: fit.residuals.iter().map(ResidualJson::of).collect(),
    });
    fit.serialize(serializer)
}

#[derive(Serialize)]
struct ResidualJson<'a> {
    from: &'a str,
    to: &'a str,
    residual: Option<&'a [f64]>,
    statistic: f64,
    unchecked: bool,
    suspect: bool,
}

impl<'a> ResidualJson<'a> {
    fn of(own: &'a OwnResidual) -> Self {
        Self {
            from: &own.from,
            to: &own.to,
            residual: Some(&own.residual[..]).filter(|numbers| !numbers.is_empty()),
            statistic: own.statistic,
            unchecked: own.unchecked,
            suspect: own.suspect,
        }
    }
}

/// Replaces `path` in one move, with a file that only its owner can read.
pub(crate) fn write(path: &Path, record: &Record) -> Result<(), Error> {
    let text =
        serde_json::to_string_pretty(record).map_err(|cause| unwritable(path, &cause.into()))?;
    // An epoch's estimate is soon replaced, and is of no use after a power cut.
    write_text(path, &(text + "\n"), record.epoch.is_none())
}

pub(crate) fn write_text(path: &Path, text: &str, is_lasting: bool) -> Result<(), Error> {
    let write = || {
        let mut file = draft(path)?;
        file.write_all(text.as_bytes())?;
        if is_lasting {
            file.as_file().sync_all()?;
        }
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|cause| unwritable(path, &cause))
}

/// Where an area's table of estimates goes. Beside a file of another name, it must not replace `readings.csv`.
pub(crate) fn table_beside(path: &Path) -> PathBuf {
    match path.file_name().is_some_and(|name| name == "result.json") {
        true => path.with_extension("csv"),
        false => path.with_added_extension("csv"),
    }
}

/// Replaces `path` in one move with a record that need not outlast a power cut.
pub(crate) fn replace(path: &Path, record: &impl Serialize) -> io::Result<()> {
    let mut file = draft(path)?;
    file.write_all(&serde_json::to_vec_pretty(record)?)?;
    file.persist(path)?;
    Ok(())
}

/// Keeps the result at `path`, if there is one, under that name with `.old` added.
pub(crate) fn withdraw(path: &Path) -> Result<(), Error> {
    match std::fs::rename(path, path.with_added_extension("old")) {
        Err(cause) if cause.kind() != io::ErrorKind::NotFound => Err(unwritable(path, &cause)),
        _ => Ok(()),
    }
}

pub(crate) fn check(path: &Path) -> Result<(), Error> {
    draft(path)
        .map(drop)
        .map_err(|cause| unwritable(path, &cause))
}

pub(crate) fn draft(path: &Path) -> io::Result<NamedTempFile> {
    if path.metadata().is_ok_and(|existing| !existing.is_file()) {
        return Err(io::Error::other("it is not a regular file"));
    }
    NamedTempFile::new_in(
        path.parent()
            .filter(|folder| *folder != Path::new(""))
            .unwrap_or(Path::new(".")),
    )
}

fn unwritable(path: &Path, cause: &io::Error) -> Error {
    Error::new(format!(
        "cannot write the result file {path:?}: {cause}; correct result.file, or the folder's permissions"
    ))
}

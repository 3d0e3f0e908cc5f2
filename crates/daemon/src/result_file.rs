//! An agent's own record of its estimate.

use std::io::{self, Write};
use std::path::Path;

use blindfix_network::Error;
use blindfix_protocol::Protocol;
use serde::Serialize;
use tempfile::NamedTempFile;

/// What an agent learned in one run. It has no `Debug`, since it holds the estimate.
#[derive(Serialize)]
pub struct Record {
    /// The version of this record's JSON form.
    pub format: u32,
    /// The agent's name.
    pub agent: String,
    /// The run, as it appears in logs.
    pub run: String,
    /// When it ended, in seconds since 1970.
    pub time: u64,
    /// The protocol that it used.
    pub protocol: Protocol,
    /// Steps taken.
    pub steps: u32,
    /// Rounds taken.
    pub rounds: u32,
    /// One number for each axis.
    pub estimate: Vec<f64>,
    /// The standard deviation on each axis, as the launcher computed it from the graph.
    pub std_dev: f64,
    /// The guaranteed distance from the least-squares solution, if there is one.
    pub precision: Option<f64>,
    /// Agents that the run did without.
    pub left_out: Vec<String>,
}

/// Replaces `path` in one move, with a file that only its owner can read.
pub(crate) fn write(path: &Path, record: &Record) -> Result<(), Error> {
    let write = || {
        let mut file = draft(path)?;
        serde_json::to_writer_pretty(&mut file, record)?;
        writeln!(file)?;
        file.as_file().sync_all()?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|cause| unwritable(path, &cause))
}

pub(crate) fn check(path: &Path) -> Result<(), Error> {
    draft(path)
        .map(drop)
        .map_err(|cause| unwritable(path, &cause))
}

fn draft(path: &Path) -> io::Result<NamedTempFile> {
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

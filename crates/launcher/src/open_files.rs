//! The limit on open files, which a large network exceeds on most systems.

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::error::Error;

/// Raises this process's limit to make room for `files` more, or says how to.
pub(crate) fn reserve(files: usize) -> Result<(), Error> {
    // Some for the process itself, and some for a connection that overlaps the one it replaces.
    let needed = (files + files / 4 + 32) as u64;
    let limit = getrlimit(Resource::Nofile);
    if limit.current.is_none_or(|current| current >= needed) {
        return Ok(());
    }
    setrlimit(Resource::Nofile, Rlimit { current: Some(needed), ..limit }).map_err(|_| {
        Error::Local(format!(
            "this network needs {needed} open files, but the hard limit is {}; raise it, for instance with `ulimit -n {needed}` as root",
            limit.maximum.unwrap_or(u64::MAX)
        ))
    })
}

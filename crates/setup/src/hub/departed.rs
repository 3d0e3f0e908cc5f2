//! The agents that have left an owner's pinned graph.
//!
//! Its sensors may still measure such a name. Without this list, an operator could take it over by
//! dropping it from one graph, and bringing it back in the next.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use blindfix_formats::{Fingerprint, HubGraph};
use blindfix_network::{Error, Source};

use crate::files::Files;

/// Stored as one line for each: its fingerprint, a space and its name.
pub(super) struct Departed {
    path: PathBuf,
    agents: BTreeMap<String, Fingerprint>,
}

impl Departed {
    pub fn beside(pinned: &Path) -> Result<Self, Error> {
        let path = pinned.with_file_name("departed.txt");
        let source = Source::file(&path);
        let text = match std::fs::read_to_string(&path) {
            Err(cause) if cause.kind() == ErrorKind::NotFound => String::new(),
            read => read.map_err(|cause| source.error(cause))?,
        };
        let agent = |(line, text): (u64, &str)| {
            let parsed = text.split_once(' ');
            (parsed.and_then(|(print, name)| Some((name.to_owned(), print.parse().ok()?))))
                .ok_or_else(|| {
                    source.error_at(
                        line,
                        "this is not a fingerprint and a name; correct the line, or remove it",
                    )
                })
        };
        let agents = (1..)
            .zip(text.lines())
            .map(agent)
            .collect::<Result<_, _>>()?;
        Ok(Self { path, agents })
    }

    pub fn was_another(&self, name: &str, now: Fingerprint) -> bool {
        self.agents.get(name).is_some_and(|&was| was != now)
    }

    /// A name that returns stays listed, until it leaves again.
    pub fn follow(&mut self, old: &HubGraph, new: &HubGraph) {
        let staying: std::collections::HashSet<_> = new.agents.iter().map(|it| &it.name).collect();
        let gone = old.agents.iter().filter(|it| !staying.contains(&it.name));
        self.agents
            .extend(gone.map(|it| (it.name.clone(), it.fingerprint)));
    }

    pub fn write(self, files: &mut Files) {
        if !self.agents.is_empty() {
            let line = |(name, print)| format!("{print} {name}\n");
            files.public(self.path, self.agents.iter().map(line).collect());
        }
    }
}

//! The operator's list of daemons.

use std::collections::HashMap;
use std::path::Path;

use blindfix_network::Error;
use blindfix_network::limits::check_size;

use crate::table::{Kind, Table};

/// One daemon in a roster. Its address and fingerprint are text that has not been checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RosterEntry {
    /// The agent's name.
    pub name: String,
    /// Where the daemon listens.
    pub address: String,
    /// The fingerprint of the daemon's certificate.
    pub fingerprint: String,
    /// Whether the agent is an anchor.
    pub anchor: bool,
    /// The line of the file, for messages.
    pub line: u64,
}

/// Reads an `agent,address,fingerprint[,anchor]` table with one row for each agent.
pub fn read_roster(path: &Path) -> Result<Vec<RosterEntry>, Error> {
    let (Table { source, records }, _) = Table::read(path, Kind::Roster)?;
    if records.is_empty() {
        return Err(source.error("there are no agents; add a row for each"));
    }
    check_size(records.len(), 0).map_err(|cause| source.error(cause))?;
    let mut lines = HashMap::new();
    let mut entries = Vec::new();
    for record in records {
        let line = record.line;
        let mut texts = record.texts.into_iter();
        let [name, address, fingerprint, anchor] =
            [(); 4].map(|()| texts.next().unwrap_or_default());
        if let Some(earlier) = lines.insert(name.clone(), line) {
            let cause = format!("{name:?} is also on line {earlier}; keep one row for each agent");
            return Err(source.error_at(line, cause));
        }
        let anchor = match anchor.to_lowercase().as_str() {
            "yes" | "true" | "1" => true,
            "no" | "false" | "0" | "" => false,
            _ => {
                let cause = format!(
                    "the anchor column of {name:?} must be yes or no; \
                     an anchor's value belongs in that agent's own file"
                );
                return Err(source.error_at(line, cause));
            }
        };
        entries.push(RosterEntry {
            name,
            address,
            fingerprint,
            anchor,
            line,
        });
    }
    Ok(entries)
}

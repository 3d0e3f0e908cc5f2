//! A log's rows as they were written, epoch by epoch, for the checks.

use std::collections::BTreeMap;

use blindfix_network::{Error, Records, Source};

use super::Log;

/// One epoch's rows, unmerged and with their lines.
#[derive(Clone, Debug)]
pub struct EpochRows {
    /// The readings, in the log's order.
    pub readings: Records,
    /// The latest row of each anchor that has had one.
    pub anchors: Records,
}

impl Log {
    /// The rows of each of [`Log::epochs`].
    pub fn rows(&self) -> impl Iterator<Item = Result<EpochRows, Error>> {
        let mut anchors = BTreeMap::new();
        self.moments.iter().map(move |moment| {
            anchors.extend(moment.anchors.iter().map(|record| (&record.names, record)));
            let mut readings = Vec::new();
            for run in &moment.runs {
                let entries = self.spool.read(run)?;
                readings.extend(entries.iter().map(|entry| self.pairs.as_written(entry)));
            }
            Ok(EpochRows {
                readings: Records {
                    source: Source::list("readings"),
                    records: readings,
                },
                anchors: Records {
                    source: Source::list("anchors"),
                    records: anchors.values().copied().cloned().collect(),
                },
            })
        })
    }
}

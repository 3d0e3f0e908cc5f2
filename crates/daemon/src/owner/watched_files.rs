//! The owner's files from epoch to epoch: a replaced one is new, and an unchanged one is not.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use blindfix_formats::Remarks;
use blindfix_network::{Error, Measurements};

use super::clock::{Clocks, Moment};
use super::inbox::Batch;
use crate::config::Config;

/// How often files that change while they are read are read again.
pub(crate) const ATTEMPTS: usize = 5;
pub(crate) const TOO_FAST: &str = "the readings are replaced faster than they can be read; write them less often, or use the socket";

/// What tells one version of a file from the next.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    inode: u64,
    size: u64,
    pub modified: SystemTime,
}

impl Stamp {
    pub fn of(path: Option<&Path>) -> Option<Self> {
        let metadata = fs::metadata(path?).ok()?;
        Some(Self {
            inode: metadata.ino(),
            size: metadata.len(),
            modified: metadata.modified().ok()?,
        })
    }

    fn text(self) -> String {
        let since = self.modified.duration_since(SystemTime::UNIX_EPOCH);
        format!(
            "{} {} {}\n",
            self.inode,
            self.size,
            since.unwrap_or_default().as_nanos()
        )
    }
}

type Stamps = [Option<Stamp>; 2];

#[derive(Default)]
pub(crate) struct WatchedFiles {
    read: Option<(Stamps, Measurements)>,
    /// Each file's version and when it was written, which is settled when it is first seen.
    seen: [Option<(Stamp, Moment)>; 2],
    last_look: Option<Clocks>,
    /// The readings file that last served an epoch.
    spent: Option<Stamp>,
}

impl WatchedFiles {
    /// Makes the next [`WatchedFiles::batch`] read them, whether they have changed or not.
    pub fn forget(&mut self) {
        self.read = None;
    }

    /// What the files hold now. With `may_be_absent`, one that is not there holds nothing.
    pub fn batch(
        &mut self,
        config: &Config,
        may_be_absent: bool,
    ) -> Result<(Batch, Remarks), Error> {
        let stamps = || [&config.readings, &config.anchor].map(|path| Stamp::of(path.as_deref()));
        let mut remarks = Remarks::default();
        for _ in 0..ATTEMPTS {
            let (now, clocks) = (stamps(), Clocks::now());
            let last_look = self.last_look.replace(clocks);
            for (seen, stamp) in self.seen.iter_mut().zip(now) {
                if seen.map(|(earlier, _)| earlier) != stamp {
                    *seen =
                        stamp.map(|stamp| (stamp, clocks.when_written(stamp.modified, last_look)));
                }
            }
            if let Some((_, measurements)) = self.read.as_ref().filter(|(then, _)| *then == now) {
                let [readings_since, anchor_since] = self
                    .seen
                    .map(|seen| seen.map_or(clocks.steady, |(_, since)| since));
                let (measurements, is_spent) = (measurements.clone(), now[0] == self.spent);
                return Ok((
                    Batch {
                        measurements,
                        readings_since,
                        anchor_since,
                        is_spent,
                    },
                    remarks,
                ));
            }
            let measurements;
            (measurements, remarks) = config.read_files(may_be_absent)?;
            self.read = Some((now, measurements));
        }
        Err(Error::new(TOO_FAST))
    }

    /// Whether `marker` says that the readings file, as it is now, has served an epoch.
    pub fn has_served(config: &Config, marker: &Path) -> bool {
        let stamp = Stamp::of(config.readings.as_deref());
        stamp.is_some_and(|stamp| fs::read_to_string(marker).is_ok_and(|text| text == stamp.text()))
    }

    /// Notes that the last batch serves an epoch, also in the file `marker`, which outlasts the
    /// daemon. Returns whether it served one before the daemon started.
    pub fn spend(&mut self, marker: Option<PathBuf>) -> bool {
        let stamp = self.read.as_ref().and_then(|(stamps, _)| stamps[0]);
        let before = std::mem::replace(&mut self.spent, stamp);
        let Some((stamp, marker)) = stamp.zip(marker).filter(|_| stamp != before) else {
            return false;
        };
        // An empty marker was being written when the daemon died.
        let was_spent = before.is_none()
            && fs::read_to_string(&marker)
                .is_ok_and(|text| text.is_empty() || text == stamp.text());
        if let Err(cause) = fs::write(&marker, stamp.text()) {
            tracing::debug!("cannot note in {marker:?} which readings have served: {cause}");
        }
        was_spent
    }
}

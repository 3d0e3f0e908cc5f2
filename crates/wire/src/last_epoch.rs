//! A daemon's latest epoch in words, for `status` and `check` alike.

use std::fmt;

use crate::{pb, printable};

impl fmt::Display for pb::LastEpoch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "epoch {} ended {:.1} s ago ",
            self.number, self.seconds_ago
        )?;
        match (self.reason.as_deref().map(printable), self.without_estimate) {
            (None, _) => f.write_str("with an estimate"),
            (Some(why), 0 | 1) => write!(f, "with no estimate: {why}"),
            (Some(why), count) => write!(f, "with no estimate ({count} in a row): {why}"),
        }
    }
}

//! The clock on which readings age. Unlike the wall clock it never steps, and unlike `Instant` it
//! goes on while the machine is suspended.

use std::time::{Duration, SystemTime};

/// The wall clock's time, of so many nanoseconds since 1970.
pub(crate) fn wall_time(nanoseconds: i64) -> SystemTime {
    SystemTime::UNIX_EPOCH + Duration::from_nanos(nanoseconds.max(0).cast_unsigned())
}

/// The reverse, for the times from 1970 to 2262.
pub fn nanoseconds_since_1970(time: SystemTime) -> Option<i64> {
    let since = time.duration_since(SystemTime::UNIX_EPOCH).ok()?;
    since.as_nanos().try_into().ok()
}

pub(crate) fn seconds_since_1970(time: SystemTime) -> f64 {
    let since = time.duration_since(SystemTime::UNIX_EPOCH);
    since.unwrap_or_default().as_secs_f64()
}

/// Nanoseconds on the steady clock. A file may be older than its zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(i128);

impl Moment {
    pub fn now() -> Self {
        Self(blindfix_wire::hub::now().steady.into())
    }

    /// Zero if `earlier` is later.
    pub fn since(self, earlier: Self) -> Duration {
        Duration::from_nanos((self.0 - earlier.0).clamp(0, u64::MAX.into()) as u64)
    }

    #[cfg(test)]
    pub fn at(seconds: i128) -> Self {
        Self(seconds * 1_000_000_000)
    }
}

/// Both clocks at one instant, by which a file's time becomes a [`Moment`].
#[derive(Clone, Copy)]
pub(crate) struct Clocks {
    pub steady: Moment,
    wall: SystemTime,
}

impl Clocks {
    pub fn now() -> Self {
        Self {
            wall: SystemTime::now(),
            steady: Moment::now(),
        }
    }

    /// When a file was written that is new since `last_look`. The wall clock may have stepped in
    /// between, so of the two moments that its time can mean, the earlier counts.
    pub fn when_written(self, modified: SystemTime, last_look: Option<Self>) -> Moment {
        let after_a_step = self.moment_of(modified);
        let Some(last_look) = last_look else {
            return after_a_step.min(self.steady);
        };
        let before_a_step = last_look.moment_of(modified).max(last_look.steady);
        Some(after_a_step.min(before_a_step))
            .filter(|&moment| moment <= self.steady)
            .unwrap_or(last_look.steady)
    }

    fn moment_of(self, time: SystemTime) -> Moment {
        Moment(match time.duration_since(self.wall) {
            Ok(ahead) => self.steady.0 + ahead.as_nanos().cast_signed(),
            Err(behind) => self.steady.0 - behind.duration().as_nanos().cast_signed(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_step_of_the_wall_clock_makes_a_file_newer_than_it_is() {
        let wall = |seconds| SystemTime::UNIX_EPOCH + Duration::from_secs(seconds);
        let clocks = |steady, seconds| Clocks {
            steady: Moment::at(steady),
            wall: wall(seconds),
        };
        // The daemon looks at 100, when the wall clock says 5000, and again at 110.
        for (case, wall_now, modified, written) in [
            ("no step", 5010, 5002, 102),
            (
                "renamed into place long after it was written",
                5010,
                4000,
                -900,
            ),
            ("written, and then an hour back", 1410, 5002, 102),
            ("written, and then five seconds back", 5005, 5002, 102),
            ("an hour back, and then written", 1410, 1408, 100),
            ("an hour ahead, and then written", 8610, 8608, 108),
            ("a time in the future", 5010, 9000, 100),
        ] {
            let moment =
                clocks(110, wall_now).when_written(wall(modified), Some(clocks(100, 5000)));
            assert_eq!(moment, Moment::at(written), "{case}");
        }
        let at_first = |modified| clocks(110, 5010).when_written(wall(modified), None);
        assert_eq!([at_first(5002), at_first(9000)], [102, 110].map(Moment::at));
    }
}

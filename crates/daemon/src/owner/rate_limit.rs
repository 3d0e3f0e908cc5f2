//! The owner's shortest period between runs or epochs.

use std::time::{Duration, Instant};

/// Lets one come up to half a period early, as after a late one, but never more on average.
#[derive(Default)]
pub(crate) struct RateLimit {
    due: Option<Instant>,
}

impl RateLimit {
    pub fn admits(&mut self, period: Duration, now: Instant) -> bool {
        if self.due.is_some_and(|due| now + period / 2 < due) {
            return false;
        }
        self.due = Some(self.due.map_or(now, |due| due.max(now)) + period);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admitted(milliseconds: impl IntoIterator<Item = u64>) -> usize {
        let (mut limit, start) = (RateLimit::default(), Instant::now());
        let admits = |&at: &u64| {
            limit.admits(
                Duration::from_millis(100),
                start + Duration::from_millis(at),
            )
        };
        milliseconds.into_iter().filter(admits).count()
    }

    #[test]
    fn jitter_is_allowed_but_no_higher_rate() {
        assert_eq!(admitted([0, 140, 200, 290, 400]), 5);
        assert_eq!(admitted([0, 40]), 1);
        assert_eq!(admitted(0..1000), 11);
    }
}

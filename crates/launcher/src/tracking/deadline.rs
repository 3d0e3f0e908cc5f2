//! How long one stage of an epoch may take before the launcher goes on without those who lag.

use std::time::Duration;

use blindfix_wire::PATIENCE_BEATS;

/// Enough for a handshake over a slow link, on a busy machine.
pub(super) const SHORTEST: Duration = Duration::from_secs(1);
/// A stage may take this many times as long as the recent ones did.
const SLACK: u32 = 4;
/// How much of a slow stage is still remembered after the next.
const MEMORY: f64 = 0.8;

pub(super) struct Deadline {
    least: Duration,
    patience: Duration,
    /// The slowest recent pass, or `None` until one has ended: the first also opens the links.
    recent: Option<Duration>,
}

impl Deadline {
    /// For epochs that come `every` so often. A `patient` one allows ten beats.
    pub fn new(every: Option<Duration>, patient: bool, beat: Duration) -> Self {
        let patience = PATIENCE_BEATS * beat;
        let period = every
            .unwrap_or_default()
            .clamp(SHORTEST.min(patience), patience);
        Self {
            least: if patient { patience } else { period },
            patience,
            recent: None,
        }
    }

    pub fn limit(&self) -> Duration {
        self.recent
            .map_or(self.patience, |recent| (SLACK * recent).max(self.least))
    }

    pub fn note_pass(&mut self, took: Duration) {
        self.recent = Some(self.recent.unwrap_or_default().mul_f64(MEMORY).max(took));
    }

    /// A pass was late, and no agent or link was at fault: it needs more time.
    pub fn lengthen(&mut self) {
        self.recent = Some(self.limit() * 2 / SLACK);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BEAT: Duration = Duration::from_secs(1);

    #[test]
    fn it_follows_the_passes_and_never_falls_below_the_period() {
        let every = Some(Duration::from_secs(2));
        let mut deadline = Deadline::new(every, false, BEAT);
        assert_eq!(deadline.limit(), 10 * BEAT);
        deadline.note_pass(3 * BEAT);
        assert_eq!(deadline.limit(), 12 * BEAT);
        (0..20).for_each(|_| deadline.note_pass(BEAT / 100));
        assert_eq!(deadline.limit(), 2 * BEAT);
        deadline.lengthen();
        assert_eq!(deadline.limit(), 4 * BEAT);
    }
}

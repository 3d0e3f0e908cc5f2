//! What the hub has seen of one agent's timing, and so how long to wait for it.

use super::terms::{Nanos, Now, Period, SECOND};

/// A clock is named as off if it is this far ahead of the hub's,
const MOST_AHEAD: Nanos = SECOND / 20;
/// or this far behind, which includes the messages' way,
const MOST_BEHIND: Nanos = SECOND / 5;
/// for this long. A hub that has stalled finds every clock behind for a moment.
const PERSISTENCE: Nanos = SECOND;
/// The least time that an agent is given beyond its usual delay.
const LEAST_GRACE: Nanos = SECOND / 10;

#[derive(Default)]
pub(super) struct Punctuality {
    /// The first epoch that it could send on its present connection; `None` while it has none.
    first_epoch: Option<u64>,
    /// The last epoch that it sent, in time or only just late.
    last_sent: Option<u64>,
    /// Whether the last epoch closed without it, and nothing of use has come since.
    has_lapsed: bool,
    /// The longest of its recent delays. It fades by an eighth with each message.
    delay: Nanos,
    /// How far its clock is ahead, and since when on the steady clock it has been off.
    clock_error: Option<(Nanos, Nanos)>,
}

impl Punctuality {
    pub fn connected(first_epoch: u64) -> Self {
        let first_epoch = Some(first_epoch);
        Self {
            first_epoch,
            ..Self::default()
        }
    }

    /// Notes a message, which the agent sent when its own clock showed `clock`.
    pub fn sent(&mut self, period: &Period, epoch: u64, clock: Nanos, now: Now) {
        let ahead = clock.saturating_sub(now.wall);
        let since = self.clock_error.map_or(now.steady, |(_, since)| since);
        self.clock_error =
            (!(-MOST_BEHIND..=MOST_AHEAD).contains(&ahead)).then_some((ahead, since));
        let delay = now.wall.saturating_sub(period.due(epoch));
        if (-period.window()..=period.window()).contains(&delay) {
            (self.first_epoch, self.last_sent, self.has_lapsed) = (Some(0), Some(epoch), false);
            self.delay = delay.max(self.delay - self.delay / 8);
        }
    }

    /// Notes that an epoch has closed.
    pub fn closed(&mut self, epoch: u64) {
        self.has_lapsed |= self.patience_for(epoch).is_some();
    }

    /// If the epoch should wait for this agent: how long after it is due the agent usually comes.
    pub fn patience_for(&self, epoch: u64) -> Option<Nanos> {
        let is_awaited =
            !self.has_lapsed && self.first_epoch? <= epoch && self.last_sent < Some(epoch);
        is_awaited.then_some(self.delay)
    }

    /// How long its messages have lately taken.
    pub fn delay(&self) -> Nanos {
        self.delay
    }

    /// How far its clock is ahead of the hub's, if that has been too far for a while.
    pub fn clock_error(&self, now: Now) -> Option<Nanos> {
        let (ahead, since) = self.clock_error?;
        (now.steady - since >= PERSISTENCE).then_some(ahead)
    }
}

/// How long an awaited agent is given beyond its usual delay, and beyond the last other message.
/// It is under two periods, so that an agent that stops holds up only one epoch past the next.
pub(super) fn grace(period: &Period) -> Nanos {
    (period.length / 4 * 7).max(LEAST_GRACE)
}

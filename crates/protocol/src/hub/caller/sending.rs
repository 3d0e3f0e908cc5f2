//! When an agent sends, and what.

use blindfix_network::{Covariance, Words};

use super::{Caller, Plausible, Sent, SentAccuracy};
use crate::hub::keys::{key_id, uniform};
use crate::hub::message::{
    Confirmation, MovedAnchor, MovedReading, Submission, ToHub, on_given_axes,
};
use crate::hub::terms::{Nanos, Now, SECOND};
use crate::hub::timeline::{Batch, OwnAnchor};

/// How many windows an agent waits for a reply: the hub may hold an early message for two.
const WINDOWS_TO_WAIT: Nanos = 4;
/// The most runs that may await their replies.
const MOST_RUNS: usize = 16;

impl Caller {
    /// How long until [`Caller::tick`] must be called, if nothing else happens. It is never more
    /// than a second, so that a step of the wall clock is noticed.
    pub fn next_tick(&self, now: Now) -> Option<Nanos> {
        let period = self.setup.terms.period?;
        let due = period.due(self.last.map_or(0, |last| last.saturating_add(1)));
        let expires = self
            .sent
            .front()
            .map_or(Nanos::MAX, |sent| sent.expires - now.steady);
        Some(due.saturating_sub(now.wall).min(expires).clamp(0, SECOND))
    }

    /// Sends each epoch that is due by the agent's own clock, and is still open.
    pub fn tick(&mut self, now: Now) {
        let Some(period) = self.setup.terms.period else {
            return;
        };
        self.notice_clock(now);
        let expired = self
            .sent
            .iter()
            .take_while(|sent| sent.expires <= now.steady);
        self.give_up(expired.count(), "the hub did not answer in time");
        let closed = period.last_due(now.wall.saturating_sub(period.window()));
        let (first, last) = (
            self.last.unwrap_or(0).max(closed) + 1,
            period.last_due(now.wall),
        );
        for epoch in first..=last {
            self.last = Some(epoch);
            let instant = period.instant(epoch);
            if self.connected {
                let expires = now.steady + WINDOWS_TO_WAIT * period.window();
                self.submit(
                    epoch,
                    self.timeline.at(&period, epoch),
                    instant,
                    expires,
                    now,
                );
            } else {
                self.no_estimate(epoch, instant, "the hub cannot be reached");
            }
            self.timeline.forget_before(&period, epoch + 1);
        }
    }

    /// After a step back, what was stamped before it would serve instants that are still to come.
    pub(super) fn notice_clock(&mut self, now: Now) {
        let Some(period) = self.setup.terms.period else {
            return;
        };
        let offset = now.wall - now.steady;
        let step = offset - std::mem::replace(&mut self.clock_offset, offset);
        if step < -period.length / 2 {
            self.timeline.retain(|_| false);
            self.warn("the wall clock has stepped back, which costs a few epochs");
        }
        let due = period.last_due(now.wall);
        if self.last > Some(due) {
            self.give_up(self.sent.len(), "the wall clock stepped back");
            self.renew_key(Some(due));
        }
    }

    /// Without a period: sends for the run that was asked for, once the hub has answered for each key.
    pub(super) fn answer_request(&mut self, now: Now) {
        let has_keys = |_: &mut u64| self.wanted.values().all(|&answered| answered);
        let Some(number) = self.requested.take_if(has_keys) else {
            return;
        };
        self.last = Some(number);
        self.give_up(
            self.sent.len().saturating_sub(MOST_RUNS),
            "the hub did not answer",
        );
        if self.withheld {
            self.give_up(self.sent.len(), "the hub did not answer");
            self.send(ToHub::Decline(number));
            self.no_estimate(number, now.wall, "its own input cannot be used");
        } else if let Some(area) = self.area.clone() {
            self.submit_area(number, area, now);
        } else {
            self.submit(number, self.timeline.latest(), now.wall, Nanos::MAX, now);
        }
    }

    fn submit(&mut self, number: u64, batch: Batch, time: Nanos, expires: Nanos, now: Now) {
        let (axes, unit) = (self.setup.terms.axes, self.setup.terms.word_unit());
        let pad = uniform(&mut self.rng, axes);
        #[cfg(test)]
        let pad = pad + self.pad_shift;

        let mut confirmed: Vec<&String> = batch.neighbours().chain(&self.listed).collect();
        confirmed.sort();
        confirmed.dedup();
        let confirmations = confirmed.into_iter().filter_map(|neighbour| {
            let pair = self.keys.pairs.get_mut(neighbour)?;
            Some(Confirmation {
                neighbour: neighbour.clone(),
                key: pair.key(),
                words: pad + pair.outgoing.words(number, axes),
            })
        });
        let confirmations = confirmations.collect();
        let (mut readings, mut omitted) = (Vec::new(), Vec::new());
        for reading in batch.readings {
            let covariance = match self.setup.accuracy {
                SentAccuracy::Sigma(sigma) => Some(Covariance::of_sigma(sigma)),
                SentAccuracy::Own => reading.covariance,
            };
            match self.keys.pairs.get_mut(&reading.neighbour).zip(covariance) {
                Some((pair, covariance)) => readings.push(MovedReading {
                    key: pair.key(),
                    words: Words::of(&reading.value, unit)
                        - pad
                        - pair.incoming.words(number, axes),
                    neighbour: reading.neighbour,
                    covariance,
                }),
                None => omitted.push(reading.neighbour),
            }
        }
        let moved = |anchor: &OwnAnchor| MovedAnchor {
            words: on_given_axes(Words::of(&anchor.value, unit) + pad, &anchor.accuracy),
            accuracy: anchor.accuracy,
        };
        let exports = self.setup.exports;
        self.send(ToHub::Submission(Submission {
            number,
            key: key_id(&self.keys.signed.public),
            // Without a period the hub has no use for it, and it would be a fine stopwatch.
            clock: self.setup.terms.period.map_or(0, |_| now.wall),
            exports,
            confirmations,
            readings,
            anchor: batch.anchors.last().map(moved),
        }));
        self.sent.push_back(Sent {
            number,
            time,
            pad,
            plausible: Plausible::draw(&mut self.rng),
            area: None,
            exports,
            omitted,
            expires,
        });
    }
}

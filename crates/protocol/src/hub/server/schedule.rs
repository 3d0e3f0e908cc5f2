//! When runs begin, and when epochs and runs close.

use super::{Hub, Run};
use crate::hub::message::FromHub;
use crate::hub::punctuality::grace;
use crate::hub::terms::{Nanos, Now, Period, SECOND};

impl Hub {
    /// Without a period: asks every connected agent for the readings that it holds, and returns the
    /// run's number. If it `needs_everyone` and one does not answer within `patience`, nobody gets
    /// an estimate. A run that is still open is closed first.
    pub fn begin_run(&mut self, needs_everyone: bool, patience: Nanos, now: Now) -> u64 {
        self.close_run(now);
        let number = self.next;
        self.next += 1;
        let entries = self.roster.entries().iter();
        let awaited: Vec<String> = entries
            .map(|(name, _)| name)
            .filter(|name| self.is_connected(name))
            .cloned()
            .collect();
        for agent in &awaited {
            let untold = self
                .connected
                .get_mut(agent)
                .map(|it| std::mem::take(&mut it.untold));
            let news = untold
                .iter()
                .flatten()
                .map(|name| self.directory.news(&self.roster, name));
            let keys = news.collect();
            self.send(agent, FromHub::Request { number, keys });
        }
        self.run = Some(Run {
            number,
            awaited: awaited.into_iter().collect(),
            needs_everyone,
            began: now.steady,
            patience,
        });
        number
    }

    /// Whether a run has begun, and not closed yet.
    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    /// How long until [`Hub::tick`] has something to do, if nothing else happens. It is never more
    /// than a second, so that a step of the wall clock is noticed.
    pub fn next_tick(&self, now: Now) -> Nanos {
        let closing = match (self.terms.period, &self.run) {
            (Some(period), _) => self.wait_for_epoch(&period, now),
            (None, Some(run)) if run.awaited.is_empty() => 0,
            (None, Some(run)) => run.began.saturating_add(run.patience) - now.steady,
            (None, None) => SECOND,
        };
        let exports = self
            .unfinished
            .front()
            .map_or(SECOND, |first| first.wait(now));
        closing.min(exports).clamp(0, SECOND)
    }

    /// Closes at most one epoch or run, and adjusts it, which takes the time. The driver first hands
    /// over every message that has arrived.
    pub fn tick(&mut self, now: Now) {
        self.start_waiting(now);
        match (self.terms.period, &self.run) {
            (Some(period), _) => self.tick_epochs(&period, now),
            (None, Some(run))
                if run.awaited.is_empty() || now.steady - run.began >= run.patience =>
            {
                self.close_run(now);
            }
            (None, _) => {}
        }
        self.finish_records(now);
    }

    fn close_run(&mut self, now: Now) {
        if let Some(run) = self.run.take() {
            let record = self.close(
                run.number,
                run.needs_everyone,
                now.steady - run.began,
                run.patience,
                now,
            );
            self.unfinished.push_back(record);
        }
    }

    fn tick_epochs(&mut self, period: &Period, now: Now) {
        let newest = period.last_due(now.wall);
        let overdue = now.wall.saturating_sub(period.due(self.next));
        if overdue > period.window() + grace(period) {
            self.skipped += newest - self.next;
            self.next = newest;
        } else if self.next > newest.saturating_add(2) {
            // The wall clock has stepped back.
            self.next = newest + 1;
        }
        let horizon = period.last_due(now.wall.saturating_add(period.window()));
        let numbers = self.open.keys().copied();
        for number in numbers
            .filter(|number| !(self.next..=horizon).contains(number))
            .collect::<Vec<_>>()
        {
            self.abandon(
                number,
                "the hub passed over it, having fallen behind or had its clock set",
            );
        }
        if self.wait_for_epoch(period, now) <= 0 {
            let (epoch, delay) = (self.next, now.wall.saturating_sub(period.due(self.next)));
            self.next += 1;
            (self.connected.values_mut()).for_each(|agent| agent.punctuality.closed(epoch));
            // An export comes a round trip after the close.
            let delays = self.connected.values().map(|it| it.punctuality.delay());
            let patience = (grace(period) + 2 * delays.max().unwrap_or(0)).min(period.window());
            let mut unfinished = self.close(epoch, false, delay, patience, now);
            unfinished.record.skipped = std::mem::take(&mut self.skipped);
            self.unfinished.push_back(unfinished);
        }
    }

    /// The next epoch closes once it is due and everyone who is awaited has sent. One who does not
    /// is given its usual delay and some grace, but never more than the window.
    fn wait_for_epoch(&self, period: &Period, now: Now) -> Nanos {
        let until_due = period.due(self.next).saturating_sub(now.wall);
        let agents = self.connected.values();
        let mut delays = agents.filter_map(|agent| agent.punctuality.patience_for(self.next));
        let Some(first) = delays.next() else {
            return until_due;
        };
        // If everyone is late, the machine or the network has stalled, and not one agent.
        let arrival = self.open.get(&self.next).and_then(|open| open.last_arrival);
        let until_closed = until_due.saturating_add(period.window());
        let wait = |delay: Nanos| {
            let until_usual =
                arrival.map(|at| (at - now.steady).max(until_due.saturating_add(delay)));
            until_usual.map_or(until_closed, |usual| {
                until_closed.min(usual.saturating_add(grace(period)))
            })
        };
        // This is asked after every message, so the others are looked at only once one's time is up.
        match wait(first) {
            ..=0 => wait(delays.fold(first, Nanos::max)),
            ahead => ahead,
        }
    }
}

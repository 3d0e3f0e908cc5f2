//! Whom an epoch waits for, and when an agent that has dropped out is called again.

use std::time::Duration;

use tokio::time::Instant;

const FIRST_PAUSE: Duration = Duration::from_millis(100);
const LONGEST_PAUSE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    /// It keeps up, so epochs wait for it.
    Awaited,
    /// It is sent each order, and is awaited again once it has finished this phase or a later one.
    Behind(u32),
    /// It has left the run, and is called anew at this time.
    Out(Instant),
}

#[derive(Clone)]
struct Agent {
    standing: Standing,
    /// Why it is not taking part, if it is not.
    why: Option<String>,
    pause: Duration,
}

pub(super) struct Availability(Vec<Agent>);

impl Availability {
    /// Every agent is to be called at once.
    pub fn new(agents: usize, now: Instant) -> Self {
        let agent = Agent {
            standing: Standing::Out(now),
            why: None,
            pause: Duration::ZERO,
        };
        Self(vec![agent; agents])
    }

    pub fn is_awaited(&self, agent: usize) -> bool {
        self.0[agent].standing == Standing::Awaited
    }

    pub fn is_out(&self, agent: usize) -> bool {
        matches!(self.0[agent].standing, Standing::Out(_))
    }

    pub fn why(&self, agent: usize) -> Option<&str> {
        self.0[agent].why.as_deref()
    }

    /// The agents whose time to be called has come. They count as called.
    pub fn due_for_a_call(&mut self, now: Instant) -> Vec<usize> {
        let is_due = |agent: &&mut Agent| matches!(agent.standing, Standing::Out(at) if at <= now);
        let due = self
            .0
            .iter_mut()
            .enumerate()
            .filter(|(_, agent)| is_due(agent));
        let call = |(number, agent): (usize, &mut Agent)| {
            agent.standing = Standing::Behind(0);
            number
        };
        due.map(call).collect()
    }

    /// It has reported, and says that it has finished this many phases.
    pub fn heard(&mut self, agent: usize, phases_done: u32) {
        let standing = &mut self.0[agent].standing;
        if matches!(*standing, Standing::Behind(phase) if phases_done >= phase) {
            *standing = Standing::Awaited;
        }
    }

    /// It did not finish `phase` in time.
    pub fn missed(&mut self, agent: usize, phase: u32) {
        if self.is_awaited(agent) {
            self.0[agent].standing = Standing::Behind(phase);
        }
    }

    /// It is out of the run. One that keeps failing is called less and less often.
    pub fn dropped(&mut self, agent: usize, now: Instant) {
        let agent = &mut self.0[agent];
        if !matches!(agent.standing, Standing::Out(_)) {
            agent.standing = Standing::Out(now + agent.pause);
            agent.pause = (2 * agent.pause).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        }
    }

    /// It has finished a pass.
    pub fn served(&mut self, agent: usize) {
        self.0[agent].pause = Duration::ZERO;
    }

    /// Sets why it is not taking part, or that it is. Returns whether it has come or gone.
    pub fn explain(&mut self, agent: usize, why: Option<String>) -> bool {
        let own = &mut self.0[agent].why;
        std::mem::replace(own, why).is_some() != own.is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_agent_that_lags_is_awaited_again_only_when_it_has_caught_up() {
        let now = Instant::now();
        let mut availability = Availability::new(1, now);
        assert_eq!(availability.due_for_a_call(now), [0]);
        availability.heard(0, 0);
        availability.missed(0, 7);
        availability.missed(0, 9);
        availability.heard(0, 6);
        assert!(!availability.is_awaited(0));
        availability.heard(0, 7);
        assert!(availability.is_awaited(0));
    }

    #[test]
    fn calls_back_off_until_the_agent_has_served() {
        let now = Instant::now();
        let mut availability = Availability::new(1, now);
        availability.due_for_a_call(now);
        let called_at_once = |availability: &mut Availability| {
            availability.dropped(0, now);
            let at_once = availability.due_for_a_call(now).len();
            assert_eq!(
                at_once + availability.due_for_a_call(now + LONGEST_PAUSE).len(),
                1
            );
            at_once == 1
        };
        assert!(called_at_once(&mut availability) && !called_at_once(&mut availability));
        availability.served(0);
        assert!(called_at_once(&mut availability));
    }
}

//! The order of a run's phases, which the launcher follows and each agent enforces.

/// A part of a run. The launcher starts one when every agent has finished the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// Readings are swapped, the key travels down the tree, and private numbers are encrypted.
    Setup,
    /// Steps, in which agents keep pace with their neighbours alone.
    Round,
    /// The scale that a round gathered is taken off, through the tree.
    Reset,
    /// Those who are entitled learn their estimates.
    Open,
}

/// How many steps a run takes, and how they fall into rounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Schedule {
    /// Steps in the whole run.
    pub steps: u32,
    /// Steps in each round but the last, which may be shorter. At least one.
    pub round_length: u32,
}

impl Schedule {
    /// Rounds in the whole run.
    pub fn rounds(&self) -> u32 {
        self.steps.div_ceil(self.round_length)
    }

    /// Steps taken once `rounds` rounds are over.
    pub fn steps_after(&self, rounds: u32) -> u32 {
        rounds.saturating_mul(self.round_length).min(self.steps)
    }
}

/// A position in a [`Schedule`].
#[derive(Clone, Copy, Debug)]
pub struct Sequence {
    schedule: Schedule,
    current: Option<Phase>,
    rounds: u32,
}

impl Sequence {
    /// The position before the first phase.
    pub fn new(schedule: Schedule) -> Self {
        Self {
            schedule,
            current: None,
            rounds: 0,
        }
    }

    /// The phase that comes next. `settled` is the leader's word that the stopping rule is met.
    pub fn upcoming(&self, settled: bool) -> Option<Phase> {
        let finished = settled || self.rounds == self.schedule.rounds();
        match self.current {
            None => Some(Phase::Setup),
            Some(Phase::Setup | Phase::Round) if finished => Some(Phase::Open),
            Some(Phase::Setup | Phase::Reset) => Some(Phase::Round),
            Some(Phase::Round) => Some(Phase::Reset),
            Some(Phase::Open) => None,
        }
    }

    /// Moves on to [`Sequence::upcoming`] and returns it.
    pub fn advance(&mut self, settled: bool) -> Option<Phase> {
        let phase = self.upcoming(settled)?;
        self.current = Some(phase);
        self.rounds += u32::from(phase == Phase::Round);
        Some(phase)
    }

    /// Rounds begun so far.
    pub fn rounds(&self) -> u32 {
        self.rounds
    }

    /// Steps taken by the end of the current phase.
    pub fn steps(&self) -> u32 {
        self.schedule.steps_after(self.rounds)
    }
}

#[cfg(test)]
mod tests {
    use super::Phase::{Open, Reset, Round, Setup};
    use super::*;

    fn phases(steps: u32, settled_after: u32) -> Vec<Phase> {
        let mut sequence = Sequence::new(Schedule {
            steps,
            round_length: 10,
        });
        std::iter::from_fn(|| sequence.advance(sequence.rounds() == settled_after)).collect()
    }

    #[test]
    fn no_reset_follows_the_last_round() {
        assert_eq!(
            phases(21, 9),
            [Setup, Round, Reset, Round, Reset, Round, Open]
        );
    }

    #[test]
    fn a_settled_run_opens_at_once() {
        assert_eq!(phases(60, 1), [Setup, Round, Open]);
    }

    #[test]
    fn a_run_without_steps_has_no_round() {
        assert_eq!(phases(0, 9), [Setup, Open]);
    }
}

//! Every decision about one run at one daemon, with no clock, channel or thread.

use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{PATIENCE_BEATS, pb};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Stage {
    #[default]
    Accepted,
    /// Every daemon has accepted the run, so neighbours can be called.
    Started,
    Ended,
}

/// What to do about a launcher's `Start`.
#[derive(Debug, PartialEq)]
pub(crate) enum OnStart {
    /// Nothing: it is a repeat, and so only a sign of life, or the run has failed.
    Ignore,
    Begin,
    OutOfTurn,
}

/// What to do now that a beat has passed.
#[derive(Debug, PartialEq)]
pub(crate) enum OnBeat {
    /// The launcher has been silent for too long.
    DropRun,
    /// Report, but count no silence on the links: no one has been told to call yet.
    Report,
    ReportAndCountSilence,
}

#[derive(Default)]
pub(crate) struct RunState {
    /// Whether a phase may begin before the last has ended, and numbers may be skipped.
    any_time: bool,
    /// Whether the run has epochs, and so may never end.
    tracks: bool,
    stage: Stage,
    phases_started: u32,
    phases_done: u32,
    /// Whether the agent has done all that the run, or under `direct` its latest epoch, asked.
    finished: bool,
    outcome: Option<Outcome>,
    check: Option<pb::Check>,
    /// Control streams that are open. With none, another launcher may take the daemon over.
    attachments: u32,
    launcher_silent_beats: u32,
}

impl RunState {
    pub fn new(any_time: bool) -> Self {
        Self {
            any_time,
            ..Self::default()
        }
    }

    pub fn attach(&mut self) {
        self.attachments += 1;
        self.launcher_silent_beats = 0;
    }

    pub fn detach(&mut self) {
        self.attachments -= 1;
    }

    pub fn start(&mut self, number: u32) -> OnStart {
        self.launcher_silent_beats = 0;
        if number <= self.phases_started || self.has_failed() || self.stage == Stage::Ended {
            return OnStart::Ignore;
        }
        let is_next = !self.is_under_way() && number == self.phases_started + 1;
        if !self.any_time && (self.finished || !is_next) {
            return OnStart::OutOfTurn;
        }
        (self.stage, self.phases_started, self.finished) = (Stage::Started, number, false);
        OnStart::Begin
    }

    /// Notes the end of phase `number`, unless the run has failed meanwhile.
    pub fn finish_phase(&mut self, number: u32, outcome: Option<Outcome>, is_last: bool) {
        if !self.has_failed() {
            (self.phases_done, self.outcome, self.finished) = (number, outcome, is_last);
        }
    }

    pub fn note_epoch(&mut self) {
        self.tracks = true;
    }

    pub fn tracks(&self) -> bool {
        self.tracks
    }

    /// Sets what is disclosed of a check along with the next phase that finishes.
    pub fn disclose(&mut self, check: Option<pb::Check>) {
        self.check = check;
    }

    /// Keeps the first cause only. Returns whether this was it.
    pub fn fail(&mut self, why: String) -> bool {
        self.abort(Outcome::Failure(why))
    }

    /// The daemon is going away. Returns whether that cuts the run short.
    pub fn leave(&mut self) -> bool {
        (self.any_time || !self.finished) && self.abort(Outcome::Leaving(pb::Leaving {}))
    }

    fn abort(&mut self, outcome: Outcome) -> bool {
        let is_first = !self.has_failed() && self.stage != Stage::Ended;
        if is_first {
            self.outcome = Some(outcome);
        }
        is_first
    }

    pub fn end(&mut self) {
        self.stage = Stage::Ended;
    }

    pub fn beat(&mut self) -> OnBeat {
        self.launcher_silent_beats += 1;
        match self.stage {
            _ if self.launcher_silent_beats > PATIENCE_BEATS => OnBeat::DropRun,
            Stage::Started => OnBeat::ReportAndCountSilence,
            Stage::Accepted | Stage::Ended => OnBeat::Report,
        }
    }

    pub fn is_attached(&self) -> bool {
        self.attachments > 0
    }

    pub fn phases_started(&self) -> u32 {
        self.phases_started
    }

    /// Whether there is no point in computing any further.
    pub fn is_over(&self) -> bool {
        self.has_failed() || (self.finished && !self.any_time) || self.stage == Stage::Ended
    }

    pub fn has_finished(&self) -> bool {
        self.finished
    }

    /// The part of a report that this state knows. `busy` says only that a phase is under way.
    pub fn progress(&self) -> pb::Progress {
        pb::Progress {
            phases_done: self.phases_done,
            busy: self.is_under_way(),
            outcome: self.outcome.clone(),
            check: self.check.clone(),
            ..pb::Progress::default()
        }
    }

    fn is_under_way(&self) -> bool {
        self.phases_done < self.phases_started
    }

    /// Whether it has failed in a daemon that is not going away.
    pub fn can_begin_anew(&self) -> bool {
        matches!(self.outcome, Some(Outcome::Failure(_)))
    }

    fn has_failed(&self) -> bool {
        matches!(
            self.outcome,
            Some(Outcome::Failure(_) | Outcome::Leaving(_))
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_first_phase() -> RunState {
        let mut state = RunState::default();
        assert_eq!(state.start(1), OnStart::Begin);
        state
    }

    #[test]
    fn phases_begin_one_at_a_time_and_repeats_do_nothing() {
        let mut state = in_first_phase();
        assert_eq!(state.start(1), OnStart::Ignore);
        assert_eq!(state.start(2), OnStart::OutOfTurn);
        state.finish_phase(1, None, false);
        assert_eq!(state.start(3), OnStart::OutOfTurn);
        assert_eq!(state.start(2), OnStart::Begin);
        state.finish_phase(2, None, true);
        assert_eq!(state.start(3), OnStart::OutOfTurn);
        assert!(state.is_over());
    }

    #[test]
    fn under_direct_a_later_phase_may_cut_in_but_not_an_earlier() {
        let mut state = RunState::new(true);
        assert_eq!(
            [7, 9, 8].map(|number| state.start(number)),
            [OnStart::Begin, OnStart::Begin, OnStart::Ignore]
        );
        state.finish_phase(7, None, false);
        assert!(state.progress().busy);
    }

    #[test]
    fn the_first_failure_is_the_one_reported_and_no_result_hides_it() {
        let mut state = in_first_phase();
        assert!(state.fail("first".into()));
        assert!(!state.fail("second".into()) && !state.leave());
        state.finish_phase(1, Some(Outcome::Kept(pb::Kept {})), true);
        assert_eq!(state.start(2), OnStart::Ignore);
        let progress = state.progress();
        assert_eq!(progress.outcome, Some(Outcome::Failure("first".into())));
        assert_eq!(progress.phases_done, 0);
    }

    #[test]
    fn leaving_after_the_last_phase_keeps_the_result() {
        let (mut finished, kept) = (in_first_phase(), Some(Outcome::Kept(pb::Kept {})));
        finished.finish_phase(1, kept.clone(), true);
        assert!(!finished.leave());
        assert_eq!(finished.progress().outcome, kept);
        assert!(in_first_phase().leave());
    }

    #[test]
    fn any_sign_of_the_launcher_renews_the_patience() {
        let mut state = RunState::default();
        (0..PATIENCE_BEATS).for_each(|_| assert_eq!(state.beat(), OnBeat::Report));
        state.start(1);
        (0..PATIENCE_BEATS).for_each(|_| assert_eq!(state.beat(), OnBeat::ReportAndCountSilence));
        state.attach();
        (0..PATIENCE_BEATS).for_each(|_| assert_ne!(state.beat(), OnBeat::DropRun));
        assert_eq!(state.beat(), OnBeat::DropRun);
    }

    #[test]
    fn an_ended_run_neither_starts_nor_fails() {
        let mut state = RunState::default();
        state.end();
        assert_eq!(state.start(1), OnStart::Ignore);
        assert!(!state.fail("late".into()));
        assert!(state.is_over());
    }

    #[test]
    fn a_run_is_free_only_when_its_last_stream_has_closed() {
        let mut state = RunState::default();
        (0..2).for_each(|_| state.attach());
        state.detach();
        assert!(state.is_attached());
        state.detach();
        assert!(!state.is_attached());
    }
}

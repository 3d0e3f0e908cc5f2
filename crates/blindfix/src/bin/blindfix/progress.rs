//! Progress on standard error: a bar on a terminal, and otherwise a line now and then.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use blindfix_launcher::Event;
use blindfix_protocol::Phase;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::output::{announce, say};

const BETWEEN_LINES: Duration = Duration::from_secs(5);

pub struct Progress {
    bar: ProgressBar,
    unit: &'static str,
    last_line: Mutex<Option<Instant>>,
}

impl Progress {
    /// Counts up to `total` of `unit`, such as "step".
    pub fn new(unit: &'static str, total: u64) -> Self {
        let template = format!("{{wide_bar}} {unit} {{pos}} of {{len}} {{msg:12}} {{elapsed}}");
        let style = ProgressStyle::with_template(&template)
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(total)
            .with_style(style)
            .with_finish(ProgressFinish::AndClear);
        Self {
            bar,
            unit,
            last_line: Mutex::default(),
        }
    }

    pub fn reach(&self, position: u32) {
        self.bar.set_position(position.into());
        self.write_line();
    }

    pub fn add_one(&self) {
        self.bar.inc(1);
        self.write_line();
    }

    pub fn follow(&self, event: Event<'_>) {
        match event {
            Event::Planned(plan) => {
                self.bar.suspend(|| announce(plan));
                self.bar.set_length(plan.schedule().steps.into());
                self.bar.set_message("connecting");
            }
            Event::Phase(Phase::Setup) => self.bar.set_message("setting up"),
            Event::Phase(Phase::Round) => self.bar.set_message("stepping"),
            Event::Phase(Phase::Reset) => self.bar.set_message("resetting"),
            Event::Phase(Phase::Open) => self.bar.set_message("opening"),
            Event::Steps(steps) => self.reach(steps),
        }
    }

    fn write_line(&self) {
        let (position, total) = (self.bar.position(), self.bar.length().unwrap_or(0));
        let mut last_line = self
            .last_line
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if self.bar.is_hidden()
            && position > 0
            && last_line.is_none_or(|last| last.elapsed() >= BETWEEN_LINES)
        {
            say(format_args!("{} {position} of {total}", self.unit));
            *last_line = Some(Instant::now());
        }
    }
}

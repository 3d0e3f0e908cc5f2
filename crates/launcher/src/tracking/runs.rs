//! Epochs under `sealed` or `paper`: a whole run for each, on a graph from which nothing is absent.

use std::convert::Infallible;

use blindfix_protocol::Epoch;
use tokio::time::Instant;

use super::tracker::{Tracker, conclude};
use crate::attempt::Attempt;
use crate::error::Error;
use crate::session::{RunSetup, Session};

pub(super) struct Runs<'a> {
    setup: RunSetup<'a>,
    /// The run under way, which must be ended even if its epoch is cancelled.
    session: Option<Session<'a>>,
}

impl<'a> Runs<'a> {
    pub fn new(setup: RunSetup<'a>) -> Self {
        Self {
            setup,
            session: None,
        }
    }

    async fn end_run(&mut self) {
        if let Some(session) = self.session.take() {
            session.end().await;
        }
    }
}

impl Tracker for Runs<'_> {
    async fn idle(&mut self) -> Infallible {
        std::future::pending().await
    }

    async fn epoch(&mut self, number: u64) -> Result<Epoch, Error> {
        let (started, epoch) = (Instant::now(), Some(number));
        let session = self.session.insert(Session::new(RunSetup {
            epoch,
            ..self.setup
        }));
        let outcome = Attempt::new(session, &[], &mut |_| ()).drive().await;
        self.end_run().await;
        match outcome {
            // What is refused from the start is a mistake in the set-up, and would be for ever.
            Err(error @ Error::Declined { .. }) if number == 1 => Err(error),
            outcome => Ok(conclude(
                self.setup.plan,
                number,
                started.elapsed(),
                outcome,
                |_| None,
            )),
        }
    }

    async fn end(mut self) {
        self.end_run().await;
    }
}

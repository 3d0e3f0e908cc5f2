//! Tracking: epoch after epoch on the same daemons, whatever happens to some of them.

mod availability;
mod daemons;
mod deadline;
mod down_links;
mod runs;
mod stages;
mod sums;
mod tracker;

use std::time::Duration;

use blindfix_protocol::{Epoch, Plan, ProtocolPlan, Refusal};
use tokio::time::{Interval, MissedTickBehavior, interval};

use self::daemons::Daemons;
use self::deadline::Deadline;
use self::tracker::Tracker;
use crate::error::Error;
use crate::launcher::Launcher;
use crate::open_files;
use crate::session::RunSetup;

/// How often epochs come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cadence {
    /// From the start of one to the start of the next; `None` is as fast as they go.
    pub every: Option<Duration>,
    /// How many there are; `None` is until stopped.
    pub epochs: Option<u64>,
    /// Whether an epoch may take the launcher's whole patience, as suits a replay. Otherwise it
    /// has a short deadline, after which the next goes on without whoever held it up.
    pub patient: bool,
}

/// Whoever feeds the daemons and takes the results. Either method ends the tracking with `false`.
pub trait EpochHandler {
    /// What its own failures, and the launcher's, become.
    type Error: From<Error>;

    /// Called just before epoch `number` begins. The daemons are kept waiting for as long as it takes.
    fn prepare(&mut self, _number: u64) -> impl Future<Output = Result<bool, Self::Error>> {
        async { Ok(true) }
    }

    /// Called as each epoch ends. Nothing else happens until it returns.
    fn take(&mut self, epoch: Epoch) -> Result<bool, Self::Error>;
}

impl Launcher {
    /// Runs `plan`, which was made from the graph, once for each epoch. If `abort` completes
    /// first, the daemons are told to drop the run and its error is returned.
    pub async fn track<H: EpochHandler>(
        &self,
        plan: &Plan,
        cadence: Cadence,
        abort: impl Future<Output = Error>,
        handler: &mut H,
    ) -> Result<(), H::Error> {
        self.check_rejection(plan).map_err(Error::from)?;
        if cadence.every == Some(Duration::ZERO) {
            let (option, requirement) = ("--every", "more than 0 seconds");
            return Err(Error::from(Refusal::Option {
                option,
                requirement,
            })
            .into());
        }
        open_files::reserve(self.graph.sites.len())?;
        let usual = self.usual_beat();
        let setup = RunSetup {
            graph: &self.graph,
            plan,
            identity: &self.identity,
            removed: &[],
            epoch: None,
            period: cadence.every,
            reject_blunders: self.reject_blunders,
            // A long patience would only delay an agent's return, and a new launcher.
            beat: if cadence.patient {
                self.beat()
            } else {
                self.beat().min(usual)
            },
        };
        match plan.for_protocol() {
            ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => {
                drive(runs::Runs::new(setup), cadence, abort, handler).await
            }
            ProtocolPlan::Direct(direct) => {
                let deadline = Deadline::new(cadence.every, cadence.patient, setup.beat.max(usual));
                drive(
                    sums::Sums::new(Daemons::new(setup, direct, deadline)),
                    cadence,
                    abort,
                    handler,
                )
                .await
            }
        }
    }
}

async fn drive<H: EpochHandler>(
    mut tracker: impl Tracker,
    cadence: Cadence,
    abort: impl Future<Output = Error>,
    handler: &mut H,
) -> Result<(), H::Error> {
    let mut ticks = cadence.every.map(ticks);
    let all = async {
        for number in 1..=cadence.epochs.unwrap_or(u64::MAX) {
            let ready = async {
                if let Some(ticks) = &mut ticks {
                    ticks.tick().await;
                }
                handler.prepare(number).await
            };
            let goes_on = tokio::select! {
                biased;
                goes_on = ready => goes_on?,
                never = tracker.idle(), if number > 1 => match never {},
            };
            if !(goes_on && handler.take(tracker.epoch(number).await?)?) {
                break;
            }
            // The first epoch also calls the daemons, and the second must not follow at once.
            ticks
                .iter_mut()
                .filter(|_| number == 1)
                .for_each(Interval::reset);
        }
        Ok(())
    };
    let result = tokio::select! {
        biased;
        error = abort => Err(error.into()),
        result = all => result,
    };
    tracker.end().await;
    result
}

fn ticks(every: Duration) -> Interval {
    let mut ticks = interval(every);
    // Epochs that were missed are not made up for: they would find no new readings.
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    ticks
}

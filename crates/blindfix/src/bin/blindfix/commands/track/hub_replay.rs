//! The replay of a log under `hub`: one run of a hub without a period, for each epoch or instant.

use std::collections::VecDeque;

use blindfix::Error;
use blindfix_daemon::EpochLines;
use blindfix_formats::{Log, Seconds, time_label};
use blindfix_launcher::Error as LaunchError;
use blindfix_network::{Error as InputError, Fit, Problem};
use blindfix_protocol::hub::Period;
use blindfix_protocol::{Choices, Deal, HubPlan, Instant, Instants};
use blindfix_report::{EpochSummary, Summary, Tracks};
use tokio::time::{MissedTickBehavior, interval};
use tracing::level_filters::LevelFilter;

use super::{Arguments, Unchecked};
use crate::local::{Abort, LocalCallers, LocalHub, unless};
use crate::output::announce_hub;
use crate::tracking_output::TrackSink;

/// The daemons are handed the readings of so many epochs at a time, so that each seldom wakes them.
const AT_ONCE: usize = 8;

/// What an epoch is called, and its rows.
type Rows = Result<(String, Problem), InputError>;

pub fn by_epochs(
    arguments: &Arguments,
    log: &Log,
    plan: &HubPlan,
    daemons_level: LevelFilter,
) -> Result<(), Error> {
    let agents = &log.outline().extremes;
    let epochs = log.labels().zip(log.rows()).map(|(label, rows)| {
        let rows =
            rows.and_then(|rows| agents.with_rows(&rows.readings.records, &rows.anchors.records));
        Ok((label.to_owned(), rows?))
    });
    replay(arguments, plan, epochs, daemons_level)
}

pub fn by_instants(
    arguments: &Arguments,
    length: Seconds,
    daemons_level: LevelFilter,
) -> Result<(), Error> {
    let period = Period {
        length: length.nanoseconds(),
        lag: arguments.lag.unwrap_or(length).nanoseconds(),
    };
    period.check()?;
    let (source, log) = (&arguments.source, arguments.source.load_timed_log(length)?);
    let choices = Choices {
        period: Some(period),
        ..arguments.method.choices()
    };
    let agents = &log.outline().extremes;
    let plan = choices.plan_hub(
        agents,
        source.find_leader(&log.outline().topology)?,
        source.bound,
    )?;
    let mut instants = Instants::new(log.readings()?, log.anchors(), period).peekable();
    if instants.peek().is_none() {
        return Err(Error::Input(
            "no reading of the log serves any instant; lengthen --lag, or change --period".into(),
        ));
    }
    let epochs = instants.map(|instant| {
        let Instant {
            time,
            readings,
            anchors,
        } = instant?;
        Ok((time_label(time), agents.with_rows(&readings, &anchors)?))
    });
    replay(arguments, &plan, epochs, daemons_level)
}

fn replay(
    arguments: &Arguments,
    plan: &HubPlan,
    epochs: impl Iterator<Item = Rows>,
    daemons_level: LevelFilter,
) -> Result<(), Error> {
    let callers = LocalCallers::new(plan, &arguments.patience, daemons_level)?;
    announce_hub(plan);
    let mut replay = Replay {
        arguments,
        plan,
        sink: (arguments.outputs).begin(
            Tracks::of(Summary::before_hub_trial(plan)?),
            arguments.source.caption(),
        )?,
        origin: None,
        unchecked: Unchecked::default(),
    };
    let tracked = callers.drive(async |hub, abort| {
        let tracked = replay.run_all(epochs, hub, abort).await;
        tracked.and(replay.sink.write_report())
    });
    let was_interrupted = tracked == Err(LaunchError::Interrupted.into());
    tracked.and(replay.sink.finish(was_interrupted))
}

struct Replay<'a> {
    arguments: &'a Arguments,
    plan: &'a HubPlan,
    sink: TrackSink,
    /// The agents whose mean was the origin, in the last epoch that had one.
    origin: Option<Vec<usize>>,
    unchecked: Unchecked,
}

impl Replay<'_> {
    async fn run_all(
        &mut self,
        epochs: impl Iterator<Item = Rows>,
        hub: &mut LocalHub<'_>,
        abort: &mut Abort<'_>,
    ) -> Result<(), Error> {
        let mut ticks = self.arguments.every.map(interval);
        (ticks.iter_mut())
            .for_each(|ticks| ticks.set_missed_tick_behavior(MissedTickBehavior::Delay));
        let wanted = self.arguments.epochs.unwrap_or(u64::MAX);
        let mut epochs = (0..wanted).zip(epochs).map(|(_, epoch)| epoch);
        let at_once = if ticks.is_some() { 1 } else { AT_ONCE };
        let (mut dealt, mut ending) = (VecDeque::new(), None);
        loop {
            while ending.is_none() && dealt.len() < 2 * at_once - 1 {
                match epochs.next().map(|epoch| self.deal(epoch, hub)) {
                    Some(Ok(epoch)) => dealt.push_back(epoch),
                    // The epochs before a bad one are still owed.
                    Some(Err(error)) => ending = Some(Err(error)),
                    None => ending = Some(Ok(())),
                }
                if hub.added() == at_once || ending.is_some() {
                    let begun = async {
                        if let Some(ticks) = ticks.as_mut().filter(|_| ending.is_none()) {
                            ticks.tick().await;
                        }
                        hub.begin().await
                    };
                    unless(abort, begun).await?;
                }
            }
            let Some((label, deal, fit)) = dealt.pop_front() else {
                return ending.unwrap_or(Ok(()));
            };
            let record = async {
                // Nobody else is waiting for a replay, so it goes at its reader's pace and drops nothing.
                self.sink.wait_for_reader().await;
                hub.next_record().await
            };
            let record = deal.complete(unless(abort, record).await?)?;
            let origin = deal.origin().filter(|_| record.failure.is_none());
            let has_moved = origin.is_some_and(|new| {
                self.origin
                    .replace(new.to_vec())
                    .is_some_and(|old| old != new)
            });
            let summary = EpochSummary::of_hub_trial(label, record, self.plan)?;
            if !self
                .sink
                .push(summary.with_row_fit(fit).with_origin_changed(has_moved))?
            {
                return Ok(());
            }
        }
    }

    fn deal(
        &mut self,
        epoch: Rows,
        hub: &mut LocalHub<'_>,
    ) -> Result<(String, Deal, Option<Fit>), Error> {
        let (label, rows) = epoch?;
        let mut deal = self.plan.deal(rows)?;
        let fit = (self.unchecked).fit(&label, deal.check(self.arguments.reject_blunders));
        hub.add(deal.batches(), EpochLines::pack_batch)?;
        Ok((label, deal, fit))
    }
}

//! The replay of a log on a mesh graph: each daemon is handed its own readings, and each epoch's rows are checked.

use blindfix::Error;
use blindfix_daemon::EpochLines;
use blindfix_formats::{Epoch as LogEpoch, EpochRows, Log};
use blindfix_launcher::{EpochHandler, Error as LaunchError, Lifelines};
use blindfix_network::{Error as InputError, Finding, Fit, Network, Record, Topology};
use blindfix_protocol::{Epoch, Outcome, Plan};
use blindfix_report::{EpochSummary, Setting, Tracks};
use tracing::level_filters::LevelFilter;

use super::{Arguments, Unchecked};
use crate::local::LocalDaemons;
use crate::output::announce;
use crate::tracking_output::TrackSink;

type Entry = Result<(LogEpoch, EpochRows), InputError>;

pub fn replay(
    arguments: &Arguments,
    log: &Log,
    plan: &Plan,
    daemons_level: LevelFilter,
) -> Result<(), Error> {
    let network = log.network().map_err(InputError::clone)?;
    let daemons = LocalDaemons::new(network, plan, &arguments.patience, daemons_level)?;
    announce(plan);
    let mut sink = arguments.outputs.begin(
        Tracks::new(plan, Setting::Trial),
        arguments.source.caption(),
    )?;
    let mut cadence = arguments.cadence(true);
    cadence.epochs = Some(
        cadence
            .epochs
            .unwrap_or(u64::MAX)
            .min(log.epoch_count() as u64),
    );
    let tracked = daemons.drive(async |mut launcher, lifelines, abort| {
        launcher.reject_blunders = arguments.reject_blunders;
        let mut replay = Replay::new(log, lifelines, &mut sink);
        let tracked = launcher.track(plan, cadence, abort, &mut replay).await;
        drop(replay);
        tracked.and(sink.write_report())
    });
    let was_interrupted = tracked == Err(LaunchError::Interrupted.into());
    tracked.and(sink.finish(was_interrupted))
}

struct Replay<'a> {
    entries: Box<dyn Iterator<Item = Entry> + 'a>,
    topology: &'a Topology,
    lifelines: &'a mut Lifelines,
    sink: &'a mut TrackSink,
    /// The log's own name for the epoch under way, and its rows.
    current: Option<(String, EpochRows)>,
    unchecked: Unchecked,
}

impl<'a> Replay<'a> {
    fn new(log: &'a Log, lifelines: &'a mut Lifelines, sink: &'a mut TrackSink) -> Self {
        let entries = log.epochs().zip(log.rows());
        Self {
            entries: Box::new(entries.map(|(epoch, rows)| Ok((epoch?, rows?)))),
            topology: &log.outline().topology,
            lifelines,
            sink,
            current: None,
            unchecked: Unchecked::default(),
        }
    }

    fn fit(&mut self, label: &str, rows: EpochRows, outcome: &Outcome) -> Option<Fit> {
        if outcome.left_out.len() == outcome.estimates.len() {
            // No result rests on these rows, and they may not even make a network.
            return check(rows).ok();
        }
        self.unchecked.fit(label, check_result(rows, outcome))
    }
}

impl EpochHandler for Replay<'_> {
    type Error = Error;

    async fn prepare(&mut self, number: u64) -> Result<bool, Error> {
        // Nobody else is waiting for a replay, so it goes at its reader's pace and drops nothing.
        self.sink.wait_for_reader().await;
        let Some((epoch, rows)) = self.entries.next().transpose()? else {
            return Ok(false);
        };
        for agent in 0..self.topology.agents() {
            let line = EpochLines::pack(number, &epoch.measured_by(self.topology, agent))?;
            self.lifelines.send(agent, line).await?;
        }
        self.current = Some((epoch.label, rows));
        Ok(true)
    }

    fn take(&mut self, epoch: Epoch) -> Result<bool, Error> {
        let Some((label, rows)) = self.current.take() else {
            return Ok(false);
        };
        let fit = self.fit(&label, rows, &epoch.outcome);
        let summary = EpochSummary::new(Some(&label), &epoch, Setting::Trial);
        self.sink.push(summary.with_row_fit(fit))
    }
}

/// Checks the rows that `outcome` rests on, and adds what the agents rejected.
fn check_result(mut rows: EpochRows, outcome: &Outcome) -> Result<Fit, InputError> {
    let is_left_out = |name: &String| outcome.left_out.iter().any(|gone| gone.agent == *name);
    let mut rejected = (outcome.fit.as_ref()).map_or_else(Vec::new, |fit| fit.rejected.clone());
    for table in [&mut rows.readings, &mut rows.anchors] {
        table.records.retain(|row| {
            if let Some(one) = rejected.iter_mut().find(|one| is_about(one, row)) {
                one.line.get_or_insert(row.line);
                return false;
            }
            !row.names.iter().any(is_left_out)
        });
    }
    let mut fit = check(rows)?;
    fit.rejected = rejected;
    Ok(fit)
}

/// An anchor's finding has its name at both ends.
fn is_about(finding: &Finding, row: &Record) -> bool {
    let ends = (row.names.first(), row.names.last());
    let (from, to) = (Some(&finding.from), Some(&finding.to));
    ends == (from, to) || ends == (to, from)
}

fn check(rows: EpochRows) -> Result<Fit, InputError> {
    let EpochRows {
        readings,
        mut anchors,
    } = rows;
    let is_measured = |name| readings.records.iter().any(|row| row.names.contains(name));
    let measured = anchors
        .records
        .iter()
        .filter(|row| is_measured(&row.names[0]));
    anchors.records = measured.cloned().collect();
    let anchors = Some(&anchors).filter(|anchors| !anchors.records.is_empty());
    // The whole log has been warned of already.
    Network::from_records(&readings, anchors, &mut Vec::new())?.check()
}

//! How each epoch or run ended, for the owner: in the result file, the log and every subscription.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use blindfix_protocol::hub::OwnResult;
use blindfix_wire::{printable, run_name};

use super::daemon::CallerDaemon;
use super::folder::Folder;
use crate::lock;
use crate::owner::clock::{seconds_since_1970, wall_time};
use crate::owner::fit::{DOUBT, OwnFit, Verdict};
use crate::owner::handle::OwnerHandle;
use crate::owner::last_run::{Journal, RunOutcome, now};
use crate::owner::news::News;
use crate::owner::result_file::{self, Record};
use crate::owner::sink::Sink;
use crate::owner::update::Update;

/// Bounds what a hub can make the daemon remember, and write to its log.
const MOST_TOLD: usize = 10_000;

pub(super) struct Reporter {
    pub folder: Arc<Folder>,
    handle: OwnerHandle,
    sink: Option<Arc<Sink>>,
    pub journal: Journal,
    news: News,
    /// What is logged only once between reloads.
    told: Mutex<HashSet<String>>,
}

impl Reporter {
    pub fn new(daemon: &CallerDaemon, sink: Option<Arc<Sink>>) -> Self {
        let result = &daemon.folder.config.result;
        Self {
            folder: Arc::clone(&daemon.folder),
            handle: daemon.handle.clone(),
            sink,
            journal: (daemon.path.as_deref())
                .map_or_else(Journal::default, |path| Journal::of(result, path)),
            news: News::default(),
            told: Mutex::default(),
        }
    }

    /// It writes files, and after a run may wait for the owner's function.
    pub fn report(&self, result: OwnResult) {
        let (number, update) = (result.number, self.update(result));
        self.log(&update);
        let record = self.record(&update);
        if let Some(path) = &self.folder.config.result.file {
            let written = record
                .as_ref()
                .map(|record| result_file::write(path, record));
            // An old estimate must not pass for this one.
            let withdrawn = (written != Some(Ok(()))).then(|| result_file::withdraw(path));
            let table = (self.folder.config.area)
                .then(|| result_file::withdraw(&result_file::table_beside(path)));
            for error in [written, withdrawn, table]
                .into_iter()
                .flatten()
                .filter_map(Result::err)
            {
                self.news.warn(&error.to_string());
            }
        }
        match (update.epoch, &update.estimate) {
            (Some(_), _) => {}
            (None, Ok(_)) => self.journal.write(number, RunOutcome::Finished, None),
            (None, Err(why)) => self
                .journal
                .write(number, RunOutcome::Failed, Some(why.clone())),
        }
        if self.folder.config.area && self.journal.path().is_none() {
            // A trial is waiting for one line.
            println!();
        }
        self.handle.publish(|| update);
        if let Some((sink, record)) = self.sink.as_ref().zip(record) {
            // How long that takes may depend on the estimate, and the hub can time the next message.
            sink.hand(Arc::new(record), self.folder.config.result.launcher);
        }
    }

    /// A trial's daemon has no owner, and shares its log with a launcher that has the whole record.
    pub fn report_to_trial(result: &OwnResult) {
        let run = result.number;
        match &result.estimate {
            Ok(_) => tracing::info!(run = %run_name(run), "finished"),
            Err(why) => tracing::warn!(run = %run_name(run), "no estimate: {}", printable(why)),
        }
    }

    /// Every name and reason in a result may be the hub's own text.
    fn update(&self, result: OwnResult) -> Update {
        let Folder { config, graph, .. } = &*self.folder;
        let epoch = graph.period.map(|_| result.number);
        // Epochs belong to no run of the hub's, so they go under the network's name.
        let network = u64::from_be_bytes(std::array::from_fn(|at| graph.network.0[at]));
        let (estimate, fit) = match result.estimate {
            Ok((estimate, checks)) => (Ok(estimate), Some(OwnFit::of_hub(checks, &config.name))),
            Err(why) => (Err(printable(&why)), None),
        };
        let uncounted = result.uncounted.iter();
        let measured_by = result.measured_by.iter();
        Update {
            run: run_name(epoch.map_or(result.number, |_| network)),
            epoch,
            time: wall_time(result.time),
            estimate,
            fit,
            left_out: Vec::new(),
            uncounted: (uncounted.map(|(name, why)| (printable(name), why.reason().to_owned())))
                .collect(),
            measured_by: (measured_by.map(|(name, confirmed)| (printable(name), *confirmed)))
                .collect(),
            missed: 0,
        }
    }

    fn record(&self, update: &Update) -> Option<Record> {
        Some(Record {
            estimate: update.estimate.clone().ok()?,
            format: 1,
            agent: self.folder.config.name.clone(),
            run: update.run.clone(),
            epoch: update.epoch,
            time: now(),
            instant: update.epoch.map(|_| seconds_since_1970(update.time)),
            protocol: "hub",
            steps: 0,
            rounds: 0,
            left_out: Vec::new(),
            fit: update.fit.clone(),
            uncounted: Some(update.uncounted.clone()),
            measured_by: Some(update.measured_by.clone()),
        })
    }

    fn log(&self, update: &Update) {
        for (name, _) in update
            .measured_by
            .iter()
            .filter(|&(_, confirmed)| !confirmed)
        {
            self.tell_once(format!(
                "{name:?} sent a reading of this agent, which had not confirmed it, so that reading counted for nothing and gave nothing away; to let it count, measure or see {name:?}, or join with --seen-by"
            ));
        }
        for (name, why) in &update.uncounted {
            self.tell_once(format!(
                "the reading of {name:?} did not count, because {why}"
            ));
        }
        match (&update.estimate, update.epoch) {
            (Err(why), Some(_)) => self.news.warn(&format!("no estimate: {why}")),
            (Err(why), None) => tracing::warn!(run = %update.run, "no estimate: {why}"),
            (Ok(_), None) => tracing::info!(run = %update.run, "finished"),
            (Ok(_), Some(_)) => {}
        }
        let has_failed = update
            .fit
            .as_ref()
            .is_some_and(|fit| fit.verdict == Verdict::Failed);
        if has_failed {
            self.news.warn(DOUBT);
        }
    }

    fn tell_once(&self, warning: String) {
        let mut told = lock(&self.told);
        if told.len() < MOST_TOLD && told.insert(warning.clone()) {
            tracing::warn!("{warning}");
        }
    }
}

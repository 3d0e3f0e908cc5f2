//! The epochs of one run, as the owner hears of them. Each that takes readings ends in exactly one
//! way: with an estimate, or with the reason why there is none. A single run counts as one.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::SystemTime;

use blindfix_network::Error;
use blindfix_protocol::{Fault, MeasurementSource};
use blindfix_wire::run_name;

use super::Owner;
use super::result_file::Record;
use super::update::Update;

/// The moment at which the readings were asked for.
#[derive(Clone, Copy)]
struct Opening {
    epoch: Option<u64>,
    time: SystemTime,
}

pub(crate) struct EpochReporter {
    owner: Arc<Owner>,
    run: u64,
    /// The agent may take the next readings before the worker has seen its last answer.
    openings: Receiver<Opening>,
    latest: Option<Opening>,
    is_open: bool,
}

impl EpochReporter {
    /// Also returns the agent's source of measurements. `own_epoch` is set if the whole run is one.
    pub fn new(owner: Arc<Owner>, run: u64, own_epoch: Option<u64>) -> (Self, MeasurementSource) {
        let (opened, openings) = mpsc::channel();
        let (giver, mut is_writable) = (Arc::clone(&owner), false);
        let source = move |epoch: Option<u64>| {
            let epoch = epoch.or(own_epoch);
            let _run_is_over = opened.send(Opening {
                epoch,
                time: SystemTime::now(),
            });
            giver.check_rate()?;
            let checked = if is_writable {
                Ok(())
            } else {
                giver.check_result_file()
            };
            is_writable = checked.is_ok();
            // The details name private files, so they stay in this daemon's log.
            checked.and_then(|()| giver.take(epoch)).map_err(|error| {
                if giver.is_news(epoch, &error.to_string()) {
                    tracing::error!("{error}");
                }
                "it cannot read its measurements or write its result; see its log".to_owned()
            })
        };
        (
            Self {
                owner,
                run,
                openings,
                latest: None,
                is_open: false,
            },
            Box::new(source),
        )
    }

    /// The number of the epoch that was last opened.
    pub fn number(&self) -> Option<u64> {
        self.latest.and_then(|opening| opening.epoch)
    }

    fn open_next(&mut self) -> bool {
        let Ok(next) = self.openings.try_recv() else {
            return false;
        };
        self.give_up();
        (self.latest, self.is_open) = (Some(next), true);
        true
    }

    /// The agent holds the readings of this epoch.
    pub fn open(&mut self, epoch: Option<u64>) {
        while self.open_next() && self.number() != epoch {}
    }

    /// Ends the open epoch, if there is one, without an estimate.
    pub fn close(&mut self, reason: &str) {
        if let Some(opening) = self.latest.filter(|_| std::mem::take(&mut self.is_open)) {
            if opening.epoch.is_some() {
                self.owner.withdraw();
            }
            self.owner.handle.publish(|| self.update(opening, reason));
        }
    }

    pub fn give_up(&mut self) {
        self.close("the launcher went on before this agent had an estimate");
    }

    /// The agent could not take its readings, or could not use them.
    pub fn fail(&mut self, fault: &Fault) {
        if !self.is_open || matches!(fault, Fault::NoMeasurements(_)) {
            self.open_next();
        }
        self.close(&fault.to_string());
    }

    /// Ends whatever has been begun, since the run is over.
    pub fn end(&mut self, reason: &str) {
        self.close(reason);
        while self.open_next() {
            self.close(reason);
        }
    }

    pub fn deliver(&mut self, record: &Arc<Record>) -> Result<(), Error> {
        self.owner.write_result(record)?;
        self.is_open = false;
        if let Some(opening) = self.latest {
            self.owner.handle.publish(|| Update {
                estimate: Ok(record.estimate.clone()),
                left_out: record.left_out.clone(),
                ..self.update(opening, "")
            });
        }
        if let Some(sink) = &self.owner.sink {
            sink.hand(Arc::clone(record));
        }
        Ok(())
    }

    fn update(&self, Opening { epoch, time }: Opening, reason: &str) -> Update {
        Update {
            run: run_name(self.run),
            epoch,
            time,
            estimate: Err(reason.to_owned()),
            left_out: Vec::new(),
            missed: 0,
        }
    }
}

//! Measurements as they go through the pipe of a supervised daemon: once, and then for each epoch.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use blindfix_network::{Error, Measurements, Vector};
use serde::{Deserialize, Serialize};

use crate::lock;

/// An epoch's line is written before its order is sent, but may be read a moment after.
const LINE_LIMIT: Duration = Duration::from_secs(30);

#[derive(Serialize, Deserialize)]
pub(crate) struct PipedReadings {
    readings: BTreeMap<String, Vec<f64>>,
    anchor: Option<Vec<f64>>,
}

impl PipedReadings {
    pub fn of(measurements: &Measurements) -> Self {
        let numbers = |vector: &Vector| vector.as_slice().to_vec();
        let reading = |(name, value): (&String, &Vector)| (name.clone(), numbers(value));
        Self {
            readings: measurements.readings.iter().map(reading).collect(),
            anchor: measurements.anchor.as_ref().map(numbers),
        }
    }

    pub fn into_measurements(self) -> Result<Measurements, Error> {
        let reading = |(name, value): (String, Vec<f64>)| Ok((name, Vector::new(&value)?));
        Ok(Measurements {
            readings: self
                .readings
                .into_iter()
                .map(reading)
                .collect::<Result<_, Error>>()?,
            anchor: self.anchor.as_deref().map(Vector::new).transpose()?,
            ..Measurements::default()
        })
    }
}

/// Takes the lines that follow a daemon's configuration, and hands each to its epoch.
pub struct EpochLines(Sender<String>);

impl EpochLines {
    /// The line, without its end, for one agent and epoch.
    pub fn pack(epoch: u64, measurements: &Measurements) -> Result<String, Error> {
        serde_json::to_string(&(epoch, PipedReadings::of(measurements)))
            .map_err(|_| Error::new("cannot pack an agent's readings"))
    }

    /// Keeps a line until its epoch asks for it.
    pub fn push(&self, line: String) {
        // It fails only once the daemon has gone.
        let _ = self.0.send(line);
    }

    /// With the source that gives `single` to a single run, and to an epoch its own line.
    pub(crate) fn new(
        single: Measurements,
    ) -> (
        Self,
        impl Fn(Option<u64>) -> Result<Measurements, Error> + Send + Sync,
    ) {
        let (sender, lines) = channel();
        let lines = Mutex::new(lines);
        let source = move |epoch| match epoch {
            None => Ok(single.clone()),
            Some(epoch) => take(&lock(&lines), epoch),
        };
        (Self(sender), source)
    }
}

fn take(lines: &Receiver<String>, wanted: u64) -> Result<Measurements, Error> {
    loop {
        let line = lines.recv_timeout(LINE_LIMIT).ok();
        // The parser's own message may quote a reading.
        match line.and_then(|line| serde_json::from_str::<(u64, PipedReadings)>(&line).ok()) {
            Some((epoch, _)) if epoch < wanted => {}
            Some((epoch, readings)) if epoch == wanted => return readings.into_measurements(),
            _ => return Err(Error::new(format!("no readings came for epoch {wanted}"))),
        }
    }
}

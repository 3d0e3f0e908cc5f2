//! Measurements as they go through the pipe of a supervised daemon: once, and then for each epoch.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use blindfix_formats::ProblemJson;
use blindfix_network::{Error, Measurements, Problem, Vector};
use blindfix_protocol::hub::Batch;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};
use tokio::time::timeout;

use super::PipedBatch;
use crate::lock;

/// An epoch's line is written before its order is sent, but may be read a moment after.
const LINE_LIMIT: Duration = Duration::from_secs(30);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct PipedReadings {
    // The releases' `readings` pointed the other way, and their executables must not take these.
    #[serde(rename = "readings_to")]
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
pub struct EpochLines(Box<dyn Fn(String) + Send + Sync>);

impl EpochLines {
    /// The line, without its end, for one agent and epoch.
    pub fn pack(epoch: u64, measurements: &Measurements) -> Result<String, Error> {
        line(epoch, PipedReadings::of(measurements))
    }

    /// The same on a hub graph: all that the agent holds for the run of this number.
    pub fn pack_batch(run: u64, batch: &Batch) -> Result<String, Error> {
        line(run, PipedBatch::of(batch))
    }

    /// The same for an area, which answers with one line: its result as JSON, or nothing.
    pub fn pack_area(run: u64, problem: &Problem) -> Result<String, Error> {
        line(run, ProblemJson::from(problem))
    }

    /// Keeps a line until its epoch asks for it.
    pub fn push(&self, line: String) {
        self.0(line);
    }

    /// With their other end, on a hub graph.
    pub(crate) fn of_runs() -> (Self, RunLines) {
        let (sender, lines) = unbounded_channel();
        // Sending fails only once the daemon has gone.
        (
            Self(Box::new(move |line| drop(sender.send(line)))),
            RunLines(lines.into()),
        )
    }

    /// With the source that gives `single` to a single run, and to an epoch its own line.
    pub(crate) fn of_measurements(
        single: Measurements,
    ) -> (
        Self,
        impl Fn(Option<u64>) -> Result<Measurements, Error> + Send + Sync,
    ) {
        let (sender, lines) = channel();
        let arrivals = Mutex::new(Arrivals {
            lines,
            latest: None,
        });
        let source = move |epoch| match epoch {
            None => Ok(single.clone()),
            Some(epoch) => lock(&arrivals).take(epoch)?.into_measurements(),
        };
        (Self(Box::new(move |line| drop(sender.send(line)))), source)
    }
}

/// The lines for the runs of a hub graph, each of which asks once.
pub(crate) struct RunLines(tokio::sync::Mutex<UnboundedReceiver<String>>);

impl RunLines {
    pub async fn take<T: DeserializeOwned>(&self, run: u64) -> Result<T, Error> {
        let mut lines = self.0.lock().await;
        while let Ok(Some(line)) = timeout(LINE_LIMIT, lines.recv()).await {
            // The parser's own message may quote a reading.
            match serde_json::from_str::<(u64, T)>(&line) {
                Ok((number, input)) if number == run => return Ok(input),
                Ok((number, _)) if number < run => {}
                _ => break,
            }
        }
        Err(Error::new(format!("no readings came for run {run}")))
    }
}

fn line(epoch: u64, readings: impl Serialize) -> Result<String, Error> {
    serde_json::to_string(&(epoch, readings))
        .map_err(|_| Error::new("cannot pack an agent's readings"))
}

struct Arrivals {
    lines: Receiver<String>,
    /// Kept, because a run that begins anew asks for the same epoch again.
    latest: Option<(u64, PipedReadings)>,
}

impl Arrivals {
    fn take(&mut self, wanted: u64) -> Result<PipedReadings, Error> {
        let missing = || Error::new(format!("no readings came for epoch {wanted}"));
        loop {
            match &self.latest {
                Some((epoch, _)) if *epoch > wanted => return Err(missing()),
                Some((epoch, readings)) if *epoch == wanted => {
                    return Ok(readings.clone());
                }
                _ => {}
            }
            let line = self.lines.recv_timeout(LINE_LIMIT).map_err(|_| missing())?;
            // The parser's own message may quote a reading.
            self.latest = Some(serde_json::from_str(&line).map_err(|_| missing())?);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn asking_twice_or_too_late_costs_no_other_epoch_its_line() {
        let (lines, source) = EpochLines::of_measurements(Measurements::default());
        for epoch in [1, 3, 4] {
            let measurements = Measurements {
                anchor: Vector::new(&[epoch as f64]).ok(),
                ..Measurements::default()
            };
            lines.push(EpochLines::pack(epoch, &measurements).unwrap());
        }
        let anchor = |epoch| Some(source(Some(epoch)).ok()?.anchor?.as_slice()[0]);
        assert_eq!(
            [1, 1, 2, 3, 4].map(anchor),
            [Some(1.0), Some(1.0), None, Some(3.0), Some(4.0)]
        );
    }
}

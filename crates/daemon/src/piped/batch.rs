//! All that an agent of a hub graph holds for one run, as it goes through the pipe.

use std::borrow::Cow;

use blindfix_network::{AnchorAccuracy, Covariance, Error, MAX_AXES, Vector};
use blindfix_protocol::hub::{Batch, OwnAnchor, Sighting, TimedReading};
use serde::{Deserialize, Serialize};

/// A replay packs one for each agent and epoch, so it has few parts. It has no `Debug`.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct PipedBatch<'a> {
    axes: usize,
    /// Those that were measured, and then those that were seen.
    names: Vec<Cow<'a, str>>,
    /// For each reading, and then for the anchor: how many numbers its accuracy has.
    lengths: Vec<usize>,
    /// For each of the same: its value, and then one sigma or the upper triangle of a covariance.
    numbers: Vec<f64>,
    /// The axes that the anchor gives, if there is one.
    given: Option<[bool; MAX_AXES]>,
}

impl<'a> PipedBatch<'a> {
    pub fn of(batch: &'a Batch) -> Self {
        let anchor = batch.anchors.last();
        let mut piped = Self {
            names: batch
                .neighbours()
                .map(|name| name.as_str().into())
                .collect(),
            given: anchor.map(|own| std::array::from_fn(|axis| own.accuracy.gives(axis))),
            ..Self::default()
        };
        let readings = batch.readings.iter().map(|own| (own.value, own.covariance));
        for (value, covariance) in
            readings.chain(anchor.map(|own| (own.value, Some(own.accuracy.covariance()))))
        {
            piped.axes = value.axes();
            piped.numbers.extend(value.as_slice());
            let before = piped.numbers.len();
            match covariance.map(|own| own.sigma().ok_or(own)) {
                Some(Ok(sigma)) => piped.numbers.push(sigma),
                Some(Err(full)) => piped.numbers.extend(full.upper(value.axes())),
                None => {}
            }
            piped.lengths.push(piped.numbers.len() - before);
        }
        piped
    }

    pub fn into_batch(self) -> Result<Batch, Error> {
        let damaged = || Error::new("the readings came damaged through the pipe");
        let (mut batch, mut numbers, time) = (Batch::default(), self.numbers.as_slice(), 0);
        let mut names = self.names.into_iter().map(Cow::into_owned);
        for (index, &length) in self.lengths.iter().enumerate() {
            let value = Vector::new(numbers.split_off(..self.axes).ok_or_else(damaged)?)?;
            let covariance = match numbers.split_off(..length).ok_or_else(damaged)? {
                [] => None,
                &[sigma] => Some(Covariance::of_sigma(sigma)),
                upper => Some(Covariance::of_upper(upper)?),
            };
            if let Some(given) = self.given.filter(|_| index + 1 == self.lengths.len()) {
                let accuracy =
                    AnchorAccuracy::new(&given[..value.axes()], covariance.ok_or_else(damaged)?);
                batch.anchors.push(OwnAnchor {
                    value,
                    accuracy: accuracy.map_err(Error::new)?,
                    time: None,
                });
            } else {
                let neighbour = names.next().ok_or_else(damaged)?;
                batch.readings.push(TimedReading {
                    neighbour,
                    time,
                    value,
                    covariance,
                });
            }
        }
        batch
            .sightings
            .extend(names.map(|neighbour| Sighting { neighbour, time }));
        Ok(batch)
    }
}

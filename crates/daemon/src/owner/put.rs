//! What a program hands over at one go, and what each kind of graph makes of it.

use blindfix_network::{AnchorAccuracy, Covariance, Error, Measurements, Vector, normal_name};
use blindfix_protocol::hub::{Batch, Nanos, OwnAnchor, Sighting, TimedReading};

/// The refusal of a time that is not finite, or lies too far from now.
pub(super) const NOT_A_TIME: &str = "the time is out of range; give seconds since 1970";

/// A program's numbers, not yet checked. It has no `Debug`, since they are secret.
#[derive(Clone, Default)]
pub struct Put {
    /// Where each neighbour lies as seen from the agent.
    pub readings: Vec<PutReading>,
    /// The agent's own value, with `None` on the axes that it does not give.
    pub anchor: Option<Vec<Option<f64>>>,
    /// Without one, that value is fixed.
    pub anchor_accuracy: Option<Accuracy>,
    /// When all of it was measured, in nanoseconds since 1970.
    pub time: Option<Nanos>,
    /// Who may measure the agent, besides those whom it has measured.
    pub sees: Vec<String>,
}

/// One reading of a [`Put`].
#[derive(Clone)]
pub struct PutReading {
    /// Who was measured.
    pub neighbour: String,
    /// Its state less the agent's.
    pub value: Vec<f64>,
    /// If the program gave one.
    pub accuracy: Option<Accuracy>,
}

/// How accurate a value is.
#[derive(Clone)]
pub enum Accuracy {
    /// One standard deviation for all axes.
    Sigma(f64),
    /// One for each axis.
    Sigmas(Vec<f64>),
    /// The whole matrix.
    Covariance(Vec<Vec<f64>>),
}

impl Accuracy {
    fn covariance(&self, axes: usize) -> Result<Covariance, Error> {
        match self {
            Self::Sigma(sigma) => Ok(Covariance::of_sigma(*sigma)),
            Self::Sigmas(sigmas) if sigmas.len() == axes => Covariance::of_sigmas(sigmas),
            Self::Covariance(rows) if rows.len() == axes => Covariance::of_rows(rows),
            _ => Err(Error::new(
                "its accuracy is for another number of axes; give one sigma, one for each axis, or a matrix with a row for each",
            )),
        }
    }
}

impl PutReading {
    fn wrong(&self, problem: impl std::fmt::Display) -> Error {
        Error::new(format!("the reading to {:?}: {problem}", self.neighbour))
    }
}

impl Put {
    /// For a hub graph. Without a time of its own, it takes that of its `arrival`.
    pub(crate) fn batch(&self, arrival: Nanos) -> Result<Batch, Error> {
        let time = self.time.unwrap_or(arrival);
        if time < 0 {
            return Err(Error::new(NOT_A_TIME));
        }
        let reading = |reading: &PutReading| {
            let value = Vector::new(&reading.value).map_err(|error| reading.wrong(error))?;
            let covariance = reading
                .accuracy
                .as_ref()
                .map(|own| own.covariance(value.axes()));
            Ok(TimedReading {
                neighbour: normal_name(&reading.neighbour),
                time,
                value,
                covariance: covariance
                    .transpose()
                    .map_err(|error| reading.wrong(error))?,
            })
        };
        let seen = |name: &String| Sighting {
            neighbour: normal_name(name),
            time,
        };
        Ok(Batch {
            readings: self
                .readings
                .iter()
                .map(reading)
                .collect::<Result<_, Error>>()?,
            sightings: self.sees.iter().map(seen).collect(),
            anchors: self.own_anchor()?.into_iter().collect(),
        })
    }

    fn own_anchor(&self) -> Result<Option<OwnAnchor>, Error> {
        let (numbers, accuracy) = match (&self.anchor, &self.anchor_accuracy) {
            (Some(numbers), accuracy) => (numbers, accuracy.as_ref()),
            (None, None) => return Ok(None),
            (None, Some(_)) => {
                return Err(Error::new(
                    "there is an anchor's accuracy but no anchor value; give both together",
                ));
            }
        };
        let wrong = |error| Error::new(format!("the anchor value: {error}"));
        let value: Vec<f64> = numbers.iter().map(|number| number.unwrap_or(0.0)).collect();
        let value = Vector::new(&value).map_err(wrong)?;
        let covariance = accuracy.map_or(Ok(Covariance::ZERO), |own| own.covariance(value.axes()));
        let given: Vec<bool> = numbers.iter().map(Option::is_some).collect();
        Ok(Some(OwnAnchor {
            value,
            accuracy: AnchorAccuracy::new(&given, covariance.map_err(wrong)?)
                .map_err(|cause| Error::new(format!("the anchor value {cause}")))?,
            time: self.time,
        }))
    }

    /// For a mesh graph.
    pub(crate) fn measurements(&self) -> Result<Measurements, Error> {
        self.refuse_what_needs_a_hub()?;
        let mut checked = Measurements {
            anchor: self.own_anchor()?.map(|anchor| anchor.value),
            ..Measurements::default()
        };
        for reading in &self.readings {
            let value = Vector::new(&reading.value).map_err(|error| reading.wrong(error))?;
            if checked
                .readings
                .insert(normal_name(&reading.neighbour), value)
                .is_some()
            {
                return Err(reading.wrong("it is given twice; merge the two"));
            }
        }
        Ok(checked)
    }

    fn refuse_what_needs_a_hub(&self) -> Result<(), Error> {
        let has_accuracy = self
            .readings
            .iter()
            .any(|reading| reading.accuracy.is_some());
        let reason = if self.time.is_some() {
            "readings carry no time"
        } else if has_accuracy || self.anchor_accuracy.is_some() {
            "every sigma is fixed in the graph"
        } else if !self.sees.is_empty() {
            "the graph says who may measure whom, so `sees` means nothing"
        } else if self
            .anchor
            .as_ref()
            .is_some_and(|axes| axes.contains(&None))
        {
            "the graph says which axes an anchor gives, and its value needs a number on each"
        } else {
            return Ok(());
        };
        Err(Error::new(format!(
            "this agent is on a mesh graph, where {reason}; for what you gave, use a hub graph"
        )))
    }
}

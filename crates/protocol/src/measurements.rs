//! An agent's private data, checked against the public terms.

use blindfix_network::{Measurements, Vector};

use crate::fault::Fault;

/// Fetches an agent's measurements: those of this epoch, or with `None` those for a single run.
/// The text of an error goes to the launcher.
pub type MeasurementSource = Box<dyn FnMut(Option<u64>) -> Result<Measurements, String> + Send>;

/// What an agent's readings and anchor value are held to. Before a run, a daemon that has pinned no
/// graph may know neither the axes nor the bound.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// How many numbers make a value.
    pub axes: Option<usize>,
    /// The limit on the size of each.
    pub bound: Option<f64>,
    /// Whether the agent may have an anchor value.
    pub is_anchor: bool,
}

impl Limits {
    /// Checks the reading to `neighbour` or, without one, the anchor value.
    pub fn check(&self, neighbour: Option<&str>, value: &Vector) -> Result<(), Fault> {
        let found = value.axes();
        if neighbour.is_none() && !self.is_anchor {
            return Err(Fault::AnchorUnexpected);
        }
        if let Some(expected) = self.axes.filter(|&axes| axes != found) {
            return Err(Fault::WrongAxes { expected, found });
        }
        match (
            self.bound.filter(|&bound| value.largest() > bound),
            neighbour,
        ) {
            (None, _) => Ok(()),
            (Some(bound), None) => Err(Fault::AnchorOutOfBound { bound }),
            (Some(bound), Some(name)) => Err(Fault::ReadingOutOfBound {
                neighbour: name.to_owned(),
                bound,
            }),
        }
    }
}

/// An agent's measurements, within their limits.
pub(crate) struct OwnData {
    /// One for each neighbour in the run.
    pub readings: Vec<Option<Vector>>,
    pub anchor: Option<Vector>,
}

impl OwnData {
    /// Readings to other agents, which the run does without, are passed over.
    pub fn checked<'a>(
        measurements: &Measurements,
        neighbours: impl Iterator<Item = &'a str>,
        limits: &Limits,
    ) -> Result<Self, Fault> {
        let checked = |neighbour, value: Option<&Vector>| {
            let within = |value: &Vector| limits.check(neighbour, value).map(|()| *value);
            value.map(within).transpose()
        };
        let readings = neighbours.map(|name| checked(Some(name), measurements.readings.get(name)));
        Ok(Self {
            readings: readings.collect::<Result<_, _>>()?,
            anchor: checked(None, measurements.anchor.as_ref())?,
        })
    }
}

//! An agent's private data, checked against the public terms.

use blindfix_network::{Measurements, Vector};

use crate::fault::Fault;

/// Fetches an agent's measurements: those of this epoch, or with `None` those for a single run.
/// The text of an error goes to the launcher.
pub type MeasurementSource = Box<dyn FnMut(Option<u64>) -> Result<Measurements, String> + Send>;

/// An agent's measurements, within the bound.
pub(crate) struct OwnData {
    /// For each neighbour, this agent's state less that neighbour's.
    pub readings: Vec<Option<Vector>>,
    pub anchor: Option<Vector>,
}

impl OwnData {
    pub fn checked<'a>(
        measurements: &Measurements,
        neighbours: impl Iterator<Item = &'a str>,
        axes: usize,
        bound: f64,
        is_anchor: bool,
    ) -> Result<Self, Fault> {
        let exceeds = |value: Option<Vector>| match value {
            Some(value) if value.axes() != axes => Err(Fault::WrongAxes {
                expected: axes,
                found: value.axes(),
            }),
            _ => Ok(value.is_some_and(|value| value.largest() > bound)),
        };
        let mut readings = Vec::new();
        for name in neighbours {
            if exceeds(*readings.push_mut(measurements.readings.get(name).copied()))? {
                let neighbour = name.to_owned();
                return Err(Fault::ReadingOutOfBound { neighbour, bound });
            }
        }
        let anchor = measurements.anchor;
        match exceeds(anchor)? {
            _ if anchor.is_some() && !is_anchor => Err(Fault::AnchorUnexpected),
            true => Err(Fault::AnchorOutOfBound { bound }),
            false => Ok(Self { readings, anchor }),
        }
    }
}

//! An agent's private data: checked against the plan, then agreed with each neighbour.

use blindfix_network::{Measurements, Vector};

use crate::brief::{Brief, Neighbour};
use crate::fault::Fault;
use crate::message::Kind;

/// Two readings of one edge that lie more sigmas apart than this are refused.
const DISAGREEMENT: f64 = 10.0;

/// An agent's measurements, in the order of its brief and within its bound.
pub(crate) struct OwnData {
    pub readings: Vec<Option<Vector>>,
    pub anchor: Option<Vector>,
}

impl OwnData {
    pub fn checked(brief: &Brief, measurements: &Measurements) -> Result<Self, Fault> {
        let reading = |neighbour: &Neighbour| measurements.readings.get(&neighbour.name).copied();
        let readings: Vec<_> = brief.neighbours.iter().map(reading).collect();
        let anchor = measurements.anchor;
        let bound = brief.bound;

        if let Some(odd) = readings
            .iter()
            .chain([&anchor])
            .flatten()
            .find(|v| v.axes() != brief.axes)
        {
            return Err(Fault::WrongAxes {
                expected: brief.axes,
                found: odd.axes(),
            });
        }
        for (reading, neighbour) in readings.iter().zip(&brief.neighbours) {
            if reading.is_some_and(|reading| reading.largest() > bound) {
                return Err(Fault::ReadingOutOfBound {
                    neighbour: neighbour.name.clone(),
                    bound,
                });
            }
        }
        match (anchor, brief.anchor) {
            (None, true) => Err(Fault::AnchorMissing),
            (Some(_), false) => Err(Fault::AnchorUnexpected),
            (Some(value), true) if value.largest() > bound => {
                Err(Fault::AnchorOutOfBound { bound })
            }
            _ => Ok(Self { readings, anchor }),
        }
    }
}

/// The reading that both ends of an edge will use, as this end's state less the other's.
///
/// Each end sends its own view, so `theirs` has the opposite sign. The two ends' results are exact
/// negatives of each other, which keeps the fixed point a least-squares solution.
pub(crate) fn agree(
    brief: &Brief,
    neighbour: &Neighbour,
    ours: Option<Vector>,
    theirs: Option<Vector>,
) -> Result<Vector, Fault> {
    let malformed = |problem| Fault::Malformed {
        neighbour: neighbour.name.clone(),
        kind: Kind::Reading,
        problem,
    };
    if theirs.is_some_and(|reading| reading.axes() != brief.axes) {
        return Err(malformed("has the wrong number of axes"));
    }
    if theirs.is_some_and(|reading| reading.largest() > brief.bound) {
        return Err(malformed("exceeds the bound"));
    }
    let ends = || (brief.name.clone(), neighbour.name.clone());
    match (ours, theirs.map(|reading| reading.negated())) {
        (None, None) => {
            let (agent, neighbour) = ends();
            Err(Fault::Unmeasured { agent, neighbour })
        }
        (Some(only), None) | (None, Some(only)) => Ok(only),
        (Some(ours), Some(theirs)) => {
            let pairs = || ours.as_slice().iter().zip(theirs.as_slice());
            if pairs().any(|(a, b)| (a - b).abs() > DISAGREEMENT * neighbour.sigma) {
                let (agent, neighbour) = ends();
                return Err(Fault::ReadingsDisagree { agent, neighbour });
            }
            let mean: Vec<f64> = pairs().map(|(a, b)| a.midpoint(*b)).collect();
            Vector::new(&mean).map_err(|_| malformed("is not finite"))
        }
    }
}

//! An agent's private data: checked against the plan, then agreed with each neighbour.

use blindfix_network::{Measurements, Vector};
use blindfix_paillier::Integer;

use super::place::{Neighbour, Place};
use crate::fault::Fault;
use crate::measurements::{Limits, OwnData};
use crate::message::{Kind, OfferedReading};

/// Two readings of one edge that lie more sigmas apart than this are refused.
const DISAGREEMENT: f64 = 10.0;

/// An agent's measurements in the order of its neighbours, if they fit its place.
///
/// The readings are turned round here. The paper's y_ij, and so the steps and the wire, are this
/// agent's state less the neighbour's.
pub(crate) fn own_data(place: &Place, measurements: &Measurements) -> Result<OwnData, Fault> {
    let neighbours = place.neighbours.iter().map(|edge| edge.name.as_str());
    let limits = Limits {
        axes: Some(place.axes),
        bound: Some(place.bound),
        is_anchor: place.anchor,
    };
    let mut own = OwnData::checked(measurements, neighbours, &limits)?;
    for reading in own.readings.iter_mut().flatten() {
        *reading = reading.negated();
    }
    match own.anchor {
        None if place.anchor => Err(Fault::AnchorMissing),
        _ => Ok(own),
    }
}

/// This end's state less the other's: the mean of these two, which may be the same.
#[derive(Clone, Copy)]
pub(crate) struct AgreedReading([Vector; 2]);

impl AgreedReading {
    /// The nearest `f64` on one axis.
    pub fn nearest(&self, axis: usize) -> f64 {
        let [a, b] = self.0.map(|reading| reading.as_slice()[axis]);
        a.midpoint(b)
    }

    /// The mean in units of 2^-`fraction`. Rounding it to an `f64` first could use up the
    /// finest tolerance.
    pub fn fixed(&self, axis: usize, fraction: u32) -> Option<Integer> {
        let [a, b] = self.0.map(|reading| reading.as_slice()[axis]);
        let fraction = fraction.cast_signed();
        if a == b {
            return Integer::round_scaled(a, fraction);
        }
        Some(&Integer::round_scaled(a, fraction - 1)? + &Integer::round_scaled(b, fraction - 1)?)
    }
}

/// The reading that both ends of an edge will use, as this end's state less the other's.
///
/// Each end sends its own view, so `theirs` has the opposite sign. The two ends' results are exact
/// negatives of each other, which keeps the fixed point a least-squares solution.
pub(crate) fn agree(
    place: &Place,
    neighbour: &Neighbour,
    ours: Option<Vector>,
    OfferedReading {
        value: theirs,
        exact_mean,
    }: OfferedReading,
) -> Result<AgreedReading, Fault> {
    let malformed = |problem| Fault::Malformed {
        neighbour: neighbour.name.clone(),
        kind: Kind::Reading,
        problem,
    };
    if theirs.is_some_and(|reading| reading.axes() != place.axes) {
        return Err(malformed("has the wrong number of axes"));
    }
    if theirs.is_some_and(|reading| reading.largest() > place.bound) {
        return Err(malformed("exceeds the bound"));
    }
    let ends = || (place.name.clone(), neighbour.name.clone());
    match (ours, theirs.map(|reading| reading.negated())) {
        (None, None) => {
            let (agent, neighbour) = ends();
            Err(Fault::Unmeasured { agent, neighbour })
        }
        (Some(only), None) | (None, Some(only)) => Ok(AgreedReading([only; 2])),
        (Some(ours), Some(theirs)) => {
            let pairs = || ours.as_slice().iter().zip(theirs.as_slice());
            if pairs().any(|(a, b)| (a - b).abs() > DISAGREEMENT * neighbour.sigma) {
                let (agent, neighbour) = ends();
                return Err(Fault::ReadingsDisagree { agent, neighbour });
            }
            if exact_mean {
                return Ok(AgreedReading([ours, theirs]));
            }
            // An older neighbour rounds the mean, and both ends must use the same number.
            let mean: Vec<f64> = pairs().map(|(a, b)| a.midpoint(*b)).collect();
            let mean = Vector::new(&mean).map_err(|_| malformed("is not finite"))?;
            Ok(AgreedReading([mean; 2]))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_mean_of_neighbouring_floats_keeps_its_last_bit() {
        let readings = [1.0, 1.0 + f64::EPSILON].map(|value| Vector::new(&[value]).unwrap());
        let (ours, theirs) = (
            AgreedReading(readings),
            AgreedReading(readings.map(|y| y.negated())),
        );
        let mean = Integer::from((1_u64 << 60) + (1 << 7));
        assert!(ours.fixed(0, 60) == Some(mean.clone()) && theirs.fixed(0, 60) == Some(-&mean));
    }
}

//! The adjustment of a whole network by one who holds all its readings.

use crate::{Adjustment, Error, Network, Vector};

/// An estimate may be this far off in any case, as in a trial with the default tolerance.
const ALWAYS_FINE: f64 = 1e-6;

impl Network {
    /// The points that a datum names, sorted and each once.
    pub fn find_datum(&self, names: &[impl AsRef<str>]) -> Result<Vec<usize>, Error> {
        let find = |name: &str| {
            let found = self.topology().find(name);
            found.map_err(|cause| Error::new(format!("the datum is unknown: {cause}")))
        };
        let mut points =
            (names.iter().map(|name| find(name.as_ref()))).collect::<Result<Vec<_>, _>>()?;
        points.sort_unstable();
        points.dedup();
        Ok(points)
    }

    /// Adjusts and checks every row. The mean of the points in `datum`, or else of all, is the
    /// origin on axes without an anchor.
    pub fn adjust(&self, datum: &[usize], reject_blunders: bool) -> Result<Adjustment, Error> {
        let mut problem = self.problem()?;
        problem.set_datum(datum)?;
        let adjustment = problem.adjust(reject_blunders)?;
        let is_blurred = |&point: &usize| {
            let std_dev = adjustment.covariances[point].std_dev(self.topology().axes());
            adjustment.precision(point) > ALWAYS_FINE.max(std_dev / 100.0)
        };
        match (0..adjustment.estimates.len()).find(is_blurred) {
            Some(point) => Err(Error::new(format!(
                "a 64-bit float cannot hold the estimate of {:?} to a hundredth of its standard \
                 deviation; subtract a common epoch or origin from all the anchors, and add it to \
                 the results",
                self.topology().name(point)
            ))),
            None => Ok(adjustment),
        }
    }
}

impl Adjustment<Vector> {
    /// How far a point's estimate, as it is rounded, may be from the optimum; 0 if it is held fixed.
    pub fn precision(&self, point: usize) -> f64 {
        let estimate = &self.estimates[point];
        match self.covariances[point].std_dev(estimate.axes()) {
            0.0 => 0.0,
            _ => self.doubt + estimate.largest() * f64::EPSILON / 2.0,
        }
    }
}

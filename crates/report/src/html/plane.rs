//! The plane in which estimates are drawn.

use blindfix_protocol::Estimate;

use crate::globe::Globe;
use crate::point::Point;
use crate::summary::{component, covariance};

/// An ellipse this many standard deviations wide holds the truth 95 times in 100.
const NINETY_FIVE: f64 = 2.447_746_830_680_816;

pub(crate) struct Plane {
    /// The directions of the page's right and top.
    directions: [[f64; 3]; 2],
    /// Whether the estimates are Earth-centred, and these are east and north.
    pub is_horizon: bool,
}

/// A 95% error ellipse.
pub(crate) struct Ellipse {
    pub major: f64,
    pub minor: f64,
    /// From the page's right to the major axis, anticlockwise.
    pub degrees: f64,
}

impl Plane {
    pub fn of(estimates: &[&Estimate], globe: Option<Globe>) -> Self {
        let mean = |axis| {
            estimates
                .iter()
                .map(|it| component(&it.value, axis))
                .sum::<f64>()
                / estimates.len() as f64
        };
        let horizon = globe.map(|globe| globe.locate(&[0, 1, 2].map(mean)).horizon());
        Self {
            directions: horizon.map_or([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]], |[east, north, _]| {
                [east, north]
            }),
            is_horizon: horizon.is_some(),
        }
    }

    /// One that stays the same from epoch to epoch, for as long as the estimates keep to a region.
    pub fn fixed(estimates: &[&Estimate], globe: Option<Globe>) -> Self {
        let (Some(globe), Some(first)) = (globe, estimates.first()) else {
            return Self::of(estimates, None);
        };
        let mut near = globe.locate(&first.value);
        (near.latitude, near.longitude) = (near.latitude.round(), near.longitude.round());
        let [east, north, _] = near.horizon();
        Self {
            directions: [east, north],
            is_horizon: true,
        }
    }

    /// With y growing upwards.
    pub fn position(&self, estimate: &Estimate) -> Point {
        let [x, y] =
            [0, 1].map(|side| self.along(side, estimate, |axis| component(&estimate.value, axis)));
        Point::new(x, y)
    }

    pub fn ellipse(&self, estimate: &Estimate) -> Ellipse {
        let entry = |left, right| {
            self.along(left, estimate, |a| {
                self.along(right, estimate, |b| covariance(estimate, a, b))
            })
        };
        let (xx, xy, yy) = (entry(0, 0), entry(0, 1), entry(1, 1));
        let (mean, spread) = (xx.midpoint(yy), ((xx - yy) / 2.0).hypot(xy));
        Ellipse {
            major: NINETY_FIVE * (mean + spread).sqrt(),
            minor: NINETY_FIVE * (mean - spread).max(0.0).sqrt(),
            degrees: (2.0 * xy).atan2(xx - yy).to_degrees() / 2.0,
        }
    }

    fn along(&self, side: usize, estimate: &Estimate, number: impl Fn(usize) -> f64) -> f64 {
        let direction = self.directions[side].iter().take(estimate.value.len());
        direction
            .enumerate()
            .map(|(axis, part)| part * number(axis))
            .sum()
    }
}

#[cfg(test)]
mod tests {
    use blindfix_network::{Covariance, Vector};

    use super::*;

    fn estimate(value: &[f64], upper: &[f64]) -> Estimate {
        let mut estimate = Estimate::with_std_dev(Vector::new(value).unwrap(), 1.0, None);
        estimate.covariance = Covariance::of_upper(upper).unwrap().rows(value.len());
        estimate
    }

    #[test]
    fn an_ellipse_lies_along_the_correlation() {
        let estimate = estimate(&[1.0, 2.0], &[5.0, 4.0, 5.0]);
        let Ellipse {
            major,
            minor,
            degrees,
        } = Plane::of(&[&estimate], None).ellipse(&estimate);
        assert!((major / 3.0 - 2.4477).abs() < 1e-4 && (minor - 2.4477).abs() < 1e-4);
        assert!((degrees - 45.0).abs() < 1e-9);
    }

    #[test]
    fn earth_centred_estimates_are_seen_from_above() {
        // On the equator at 90 degrees east, -x is east, z is north, and y is up.
        let estimate = estimate(&[0.0, 6.378e6, 0.0], &[1.0, 0.0, 0.0, 100.0, 0.0, 4.0]);
        let plane = Plane::of(&[&estimate], Some(Globe::IN_METRES));
        let Ellipse {
            major,
            minor,
            degrees,
        } = plane.ellipse(&estimate);
        assert!(
            plane.is_horizon
                && (major / minor - 2.0).abs() < 1e-9
                && (degrees.abs() - 90.0).abs() < 1e-9
        );
    }
}

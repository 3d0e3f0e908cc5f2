//! The plane in which estimates are drawn.

use blindfix_protocol::Estimate;

use crate::point::Point;
use crate::summary::{component, covariance};

/// Distances from the Earth's centre, in metres, from below the poles to above the highest ground.
const EARTH_SURFACE: std::ops::Range<f64> = 6.35e6..6.39e6;
/// The squared eccentricity of the WGS 84 ellipsoid.
const ECCENTRICITY_SQUARED: f64 = 6.694_379_990_14e-3;
/// An ellipse this many standard deviations wide holds the truth 95 times in 100.
const NINETY_FIVE: f64 = 2.447_746_830_680_816;

pub(super) struct Plane {
    /// The directions of the page's right and top.
    directions: [[f64; 3]; 2],
    /// Whether the estimates are Earth-centred, and these are east and north.
    pub is_horizon: bool,
}

/// A 95% error ellipse.
pub(super) struct Ellipse {
    pub major: f64,
    pub minor: f64,
    /// From the page's right to the major axis, anticlockwise.
    pub degrees: f64,
}

impl Plane {
    pub fn of(estimates: &[&Estimate]) -> Self {
        let position = |estimate: &&Estimate| <[f64; 3]>::try_from(estimate.value.as_slice()).ok();
        let on_earth = |&[x, y, z]: &[f64; 3]| EARTH_SURFACE.contains(&x.hypot(y).hypot(z));
        let positions: Option<Vec<_>> = estimates
            .iter()
            .map(|e| position(e).filter(on_earth))
            .collect();
        let Some(positions) = positions else {
            return Self {
                directions: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]],
                is_horizon: false,
            };
        };
        let [x, y, z] = [0, 1, 2].map(|axis| positions.iter().map(|at| at[axis]).sum::<f64>());
        let longitude = Point::towards(y.atan2(x));
        let latitude = Point::towards(z.atan2(x.hypot(y) * (1.0 - ECCENTRICITY_SQUARED)));
        let east = [-longitude.y, longitude.x, 0.0];
        let north = [
            -latitude.y * longitude.x,
            -latitude.y * longitude.y,
            latitude.x,
        ];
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
        } = Plane::of(&[&estimate]).ellipse(&estimate);
        assert!((major / 3.0 - 2.4477).abs() < 1e-4 && (minor - 2.4477).abs() < 1e-4);
        assert!((degrees - 45.0).abs() < 1e-9);
    }

    #[test]
    fn earth_centred_estimates_are_seen_from_above() {
        // On the equator at 90 degrees east, -x is east, z is north, and y is up.
        let estimate = estimate(&[0.0, 6.378e6, 0.0], &[1.0, 0.0, 0.0, 100.0, 0.0, 4.0]);
        let plane = Plane::of(&[&estimate]);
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

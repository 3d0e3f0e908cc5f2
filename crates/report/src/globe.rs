//! Earth-centred estimates as latitude, longitude and height on the GRS80 ellipsoid.

use blindfix_formats::metres_in;
use blindfix_protocol::Estimate;

use crate::summary::{Summary, component, covariance};

/// Distances from the Earth's centre, in metres, from below the poles to above the highest ground.
const SURFACE: std::ops::Range<f64> = 6.35e6..6.39e6;
/// GRS80's, in metres.
const EQUATORIAL_RADIUS: f64 = 6_378_137.0;
const FLATTENING: f64 = 1.0 / 298.257_222_101;
const ECCENTRICITY_SQUARED: f64 = FLATTENING * (2.0 - FLATTENING);

/// The ellipsoid, in the results' unit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Globe {
    radius: f64,
}

pub(crate) struct Geodetic {
    /// In degrees, north and east.
    pub latitude: f64,
    pub longitude: f64,
    /// Above the ellipsoid.
    pub height: f64,
}

impl Summary {
    /// If there are estimates, and all lie near the Earth's surface. Without a unit they count as metres.
    pub(crate) fn globe(&self) -> Option<Globe> {
        self.globe_in(self.caption.unit.as_deref())
    }

    pub(crate) fn globe_in(&self, unit: Option<&str>) -> Option<Globe> {
        let metres = unit.map_or(Some(1.0), metres_in)?;
        let is_on_earth = |estimate: &Estimate| match estimate.value[..] {
            [x, y, z] => SURFACE.contains(&(x.hypot(y).hypot(z) * metres)),
            _ => false,
        };
        let mut estimates = self.estimates().map(|(_, estimate)| estimate).peekable();
        let radius = Globe::IN_METRES.radius / metres;
        (estimates.peek().is_some() && estimates.all(is_on_earth)).then_some(Globe { radius })
    }
}

impl Globe {
    pub const IN_METRES: Self = Self {
        radius: EQUATORIAL_RADIUS,
    };

    pub fn locate(self, position: &[f64]) -> Geodetic {
        let [x, y, z] = [0, 1, 2].map(|axis| component(position, axis));
        let from_axis = x.hypot(y);
        let normal = |sine: f64| self.radius / (1.0 - ECCENTRICITY_SQUARED * sine * sine).sqrt();
        // Exact on the ellipsoid, and each step gains two digits off it.
        let mut latitude = z.atan2(from_axis * (1.0 - ECCENTRICITY_SQUARED));
        for _ in 0..5 {
            let sine = latitude.sin();
            latitude = (z + ECCENTRICITY_SQUARED * normal(sine) * sine).atan2(from_axis);
        }
        let (sine, cosine) = latitude.sin_cos();
        Geodetic {
            latitude: latitude.to_degrees(),
            longitude: y.atan2(x).to_degrees(),
            height: from_axis * cosine + z * sine - self.radius * self.radius / normal(sine),
        }
    }
}

impl Geodetic {
    /// The directions of east, north and up.
    pub fn horizon(&self) -> [[f64; 3]; 3] {
        let [(sin_lat, cos_lat), (sin_lon, cos_lon)] =
            [self.latitude, self.longitude].map(|angle| angle.to_radians().sin_cos());
        [
            [-sin_lon, cos_lon, 0.0],
            [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat],
            [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat],
        ]
    }

    /// Those of an estimate that lies here, along the same three.
    pub fn std_devs(&self, estimate: &Estimate) -> [f64; 3] {
        self.horizon().map(|along| {
            let term =
                |at: usize| along[at / 3] * along[at % 3] * covariance(estimate, at / 3, at % 3);
            (0..9).map(term).sum::<f64>().max(0.0).sqrt()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_closed_formula_is_undone_everywhere() {
        let globe = Globe::IN_METRES;
        for (latitude, longitude, height) in [
            (0.0, 0.0, 0.0),
            (90.0, 0.0, -30.0),
            (-36.5, 146.25, 8848.0),
            (53.0, -179.0, 12.5),
        ] {
            let [(sin_lat, cos_lat), (sin_lon, cos_lon)] =
                [latitude, longitude].map(|angle: f64| angle.to_radians().sin_cos());
            // GRS80's published semi-minor axis.
            let (major, minor) = (6_378_137.0_f64, 6_356_752.314_140_347_f64);
            let normal = major * major / (major * cos_lat).hypot(minor * sin_lat);
            let (out, up) = (
                (normal + height) * cos_lat,
                (normal * (minor / major).powi(2) + height) * sin_lat,
            );
            let found = globe.locate(&[out * cos_lon, out * sin_lon, up]);
            assert!(
                (found.latitude - latitude).abs() < 1e-12
                    && (found.longitude - longitude).abs() < 1e-12
            );
            assert!((found.height - height).abs() < 1e-7, "{}", found.height);
        }
    }
}

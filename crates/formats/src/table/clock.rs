//! The cells of a table's epoch column as times, in whole nanoseconds.

use super::Table;
use super::unit::Unit;
use crate::time::{SECOND, number, timestamp};

/// A time must lie so far within the range of its type, that a few periods can be added.
const FURTHEST: i128 = 9_000_000_000 * SECOND;

/// How one table counts time.
pub struct Clock {
    heading: String,
    /// The seconds in the unit of its numbers, unless the heading names a unit that is not of time.
    scale: Option<f64>,
}

impl Table<'_> {
    /// That of its epoch column, if it has one.
    pub fn clock(&self) -> Option<Clock> {
        let (at, headings) = (self.header.layout.epoch?, &self.header.headings);
        let in_seconds = |unit: &Unit| unit.convert(1.0, &Unit::known("s")?);
        Some(Clock {
            heading: headings.show(at),
            scale: headings.all[at].unit.as_ref().map_or(Some(1.0), in_seconds),
        })
    }
}

impl Clock {
    /// The time of a number or a timestamp. The error is a whole cause.
    pub fn time(&self, label: &str) -> Result<i64, String> {
        // A leap second has no time of its own, and must not pass for the second after it.
        let of_timestamp =
            || timestamp(label).map(|(minutes, rest)| minutes * 60 + rest.min(60 * SECOND));
        let time = self.of_number(label).or_else(of_timestamp);
        let time = time.filter(|time| time.abs() <= FURTHEST);
        time.and_then(|time| time.try_into().ok()).ok_or_else(|| {
            format!(
                "the {} cell is not a time; write seconds since 1970 or 2026-03-01T12:00:00Z, or give \
                 the heading its unit, as in \"time (ms)\"",
                self.heading
            )
        })
    }

    /// Whether a label lies within a leap second.
    pub fn is_leap(label: &str) -> bool {
        label.contains(":60") && timestamp(label).is_some_and(|(_, rest)| rest >= 60 * SECOND)
    }

    /// What to say if `label` is a number whose unit is not known.
    pub fn doubt(&self, label: &str) -> Option<String> {
        (self.scale.is_none() && number(label).is_some()).then(|| {
            format!(
                "the numbers under {} are taken to be seconds; if they are not, give the heading a \
                 unit from h to ns, as in \"time (ms)\"",
                self.heading
            )
        })
    }

    /// From all its digits, even if it has an exponent, and rounded once.
    fn of_number(&self, label: &str) -> Option<i128> {
        let (digits, exponent) = label.split_once(['e', 'E']).unwrap_or((label, "0"));
        let (whole, fraction) = digits.split_once(['.', ',']).unwrap_or((digits, ""));
        let fraction = fraction.get(..18).unwrap_or(fraction);
        if !fraction.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        // Every unit of time is a whole number of femtoseconds.
        let mut unit = (self.scale.unwrap_or(1.0) * 1e15).round() as i128;
        let mut power = i32::from(exponent.parse::<i16>().ok()?) - fraction.len() as i32 - 6;
        while unit >= 10 && unit % 10 == 0 {
            (unit, power) = (unit / 10, power + 1);
        }
        let count = format!("{whole}{fraction}")
            .parse::<i128>()
            .ok()?
            .checked_mul(unit)?;
        match 10_i128.checked_pow(power.unsigned_abs()) {
            ten if power >= 0 => count.checked_mul(ten?),
            Some(ten) => Some(count.checked_add(ten / 2)?.div_euclid(ten)),
            None => Some(0),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_time_keeps_its_nanoseconds() {
        let clock = |scale| Clock {
            heading: "\"time\"".into(),
            scale: Some(scale),
        };
        for (scale, label) in [
            (1.0, "1772366400.123456789"),
            (1.0, "1772366400,123456789"),
            (1.0, "1.772366400123456789e+09"),
            (1.0, "1772366400.12345678899"),
            (1e-3, "1772366400123.456789"),
            (1e-9, "1772366400123456789"),
            (1e-3, "2026-03-01T13:00:00.123456789+01:00"),
        ] {
            assert_eq!(
                clock(scale).time(label),
                Ok(1_772_366_400_123_456_789),
                "{label}"
            );
        }
        assert_eq!(clock(60.0).time("-.025"), Ok(-1_500_000_000));
        assert_eq!(clock(3600.0).time("1e-3"), Ok(3_600_000_000));
        for label in ["", "-", ".", "e5", "1.-5", "noon", "1e30", "1772366400123"] {
            assert!(clock(1.0).time(label).is_err(), "{label}");
        }
    }
}

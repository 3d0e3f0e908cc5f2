//! Numbers as people read them.

const NOT_A_NUMBER: &str = "n/a";

/// The last decimal place worth printing, as a power of ten: -6 for millionths, 2 for hundreds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place(pub i32);

impl Place {
    /// The finest place whose unit is no smaller than `precision`, if that is positive and finite.
    pub fn supported_by(precision: f64) -> Option<Self> {
        let (mantissa, exponent) = decompose(precision)?;
        Some(Self(exponent + i32::from(mantissa > 1.0)))
    }

    /// The place that leaves three significant digits of `value`, if that is positive and finite.
    pub fn third_digit_of(value: f64) -> Option<Self> {
        decompose(value).map(|(_, exponent)| Self(exponent - 2))
    }

    /// `value` rounded to this place. A result of zero has no sign.
    pub fn format(self, value: f64) -> String {
        if !value.is_finite() {
            return NOT_A_NUMBER.to_owned();
        }
        let Self(place) = self;
        let units = || (value / 10f64.powf(place.into())).round();
        let text = match place {
            -18..=0 => format!("{value:.*}", place.unsigned_abs() as usize),
            _ if units() == 0.0 => "0".to_owned(),
            1..=9 => format!("{}{}", units(), "0".repeat(place as usize)),
            _ => format!("{}e{place}", units()),
        };
        match text.strip_prefix('-') {
            Some(digits) if digits.chars().all(|c| matches!(c, '0' | '.')) => digits.to_owned(),
            _ => text,
        }
    }
}

/// The mantissa and exponent of the shortest decimal form, in which 1e-6 is exactly a power of ten.
fn decompose(value: f64) -> Option<(f64, i32)> {
    let text = (value > 0.0).then(|| format!("{value:e}"))?;
    let (mantissa, exponent) = text.split_once('e')?;
    Some((mantissa.parse().ok()?, exponent.parse().ok()?))
}

/// A parameter with all its digits, as someone would type it: `0.05`, `1024`, `1e-6`.
pub(crate) fn exact(value: f64) -> String {
    if value == 0.0 || (1e-3..1e9).contains(&value.abs()) {
        value.to_string()
    } else {
        format!("{value:e}")
    }
}

/// A quantity to three significant digits.
pub(crate) fn rough(value: f64) -> String {
    exact(format!("{value:.2e}").parse().unwrap_or(value))
}

/// A quantity rounded to two significant digits.
pub(crate) fn two_digits(value: f64) -> f64 {
    format!("{value:.1e}").parse().unwrap_or(value)
}

/// The largest of 1, 2 or 5 times a power of ten that is not above `limit`.
pub(crate) fn round_below(limit: f64) -> f64 {
    let power = 10_f64.powf(limit.log10().floor());
    let fitting = [5.0, 2.0].into_iter().find(|digit| digit * power <= limit);
    two_digits(fitting.unwrap_or(1.0) * power)
}

/// An error, whose order of magnitude matters most.
pub(crate) fn magnitude(value: f64) -> String {
    match value {
        0.0 => "0".to_owned(),
        _ if value.is_finite() => format!("{value:.1e}"),
        _ => NOT_A_NUMBER.to_owned(),
    }
}

/// An integer with commas between thousands.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// A number of things, for a noun whose plural ends in "s".
pub fn count(number: u64, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", grouped(number))
}

/// A size in decimal units.
pub(crate) fn size(bytes: u64) -> String {
    let mut amount = bytes as f64;
    for unit in ["B", "kB", "MB", "GB"] {
        if amount < 999.5 {
            return format!("{} {unit}", rough(amount));
        }
        amount /= 1000.0;
    }
    format!("{} TB", rough(amount))
}

/// A length of time in the units that suit it.
pub(crate) fn duration(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    match seconds {
        0.0..0.9995 => format!("{} ms", rough(seconds * 1e3)),
        0.0..120.0 => format!("{} s", rough(seconds)),
        0.0..3599.5 => format!("{} min {} s", whole / 60, whole % 60),
        0.0..f64::INFINITY => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        _ => NOT_A_NUMBER.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn precision_decides_the_last_digit() {
        for (precision, value, expected) in [
            (1e-6, 1.23456789, "1.234568"),
            (2e-6, 1.23456789, "1.23457"),
            (1e-12, -0.5, "-0.500000000000"),
            (0.05, 12.345, "12.3"),
            (1.0, 12.345, "12"),
            (100.0, -12_351.0, "-12400"),
            (1e15, 1.234e18, "1234e15"),
            (1e-24, 1.5e-21, "1500e-24"),
            (1e-6, -4e-7, "0.000000"),
            (1.0, -0.0, "0"),
            (100.0, -49.0, "0"),
            (1e-6, f64::NAN, "n/a"),
        ] {
            let place = Place::supported_by(precision).unwrap();
            assert_eq!(place.format(value), expected, "{value} at {precision}");
        }
    }

    #[test]
    fn only_a_positive_finite_precision_has_a_place() {
        for precision in [0.0, -1.0, f64::NAN, f64::INFINITY] {
            assert_eq!(Place::supported_by(precision), None);
        }
    }

    #[test]
    fn units_change_before_a_fourth_digit_appears() {
        let sizes = [999, 1_000, 999_600, 48_250_001].map(size);
        assert_eq!(sizes, ["999 B", "1 kB", "1 MB", "48.3 MB"]);
        let times = [0.01234, 0.9999, 4.567, 125.0, 7_400.0, -1.0].map(duration);
        let expected = ["12.3 ms", "1 s", "4.57 s", "2 min 5 s", "2 h 3 min", "n/a"];
        assert_eq!(times, expected);
        assert_eq!(count(1, "step"), "1 step");
        assert_eq!(count(1_002_003, "step"), "1,002,003 steps");
    }
}

//! Times in whole nanoseconds, read from their digits: a float holds neither 0.1 s nor a Unix time.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

const DECIMALS: usize = 9;
pub(crate) const SECOND: i128 = 10_i128.pow(DECIMALS as u32);
/// The count of days that [`timestamp`] reaches on the first of January 1970.
const DAYS_BEFORE_1970: i128 = 719_469;

/// A span of time in whole nanoseconds, which is written in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "f64", into = "f64")]
pub struct Seconds(i64);

impl Seconds {
    /// Its length.
    pub fn nanoseconds(self) -> i64 {
        self.0
    }
}

impl FromStr for Seconds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // By way of a float, which keeps 15 digits, so that it reads back from a file as it is now.
        text.parse().unwrap_or(f64::NAN).try_into()
    }
}

impl TryFrom<f64> for Seconds {
    type Error = String;

    fn try_from(seconds: f64) -> Result<Self, String> {
        let nanoseconds = number(&seconds.to_string()).filter(|_| seconds >= 0.0);
        let span = nanoseconds.and_then(|all| all.try_into().ok()).map(Self);
        span.ok_or_else(|| "expected a number of seconds from 0 up, such as 0.1".to_owned())
    }
}

impl From<Seconds> for f64 {
    fn from(span: Seconds) -> Self {
        span.to_string().parse().unwrap_or(f64::NAN)
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&time_label(self.0))
    }
}

/// Nanoseconds as seconds, with as many decimals as they need.
pub fn time_label(nanoseconds: i64) -> String {
    let text = decimal(nanoseconds.into());
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The nanoseconds since 1970 of a number of seconds, or of a timestamp such as
/// `2026-03-01T12:00:00.5Z`. One without a zone is in UTC.
pub fn parse_time(text: &str) -> Option<i64> {
    let of_timestamp = || timestamp(text).map(|(minutes, rest)| minutes * 60 + rest);
    number(text).or_else(of_timestamp)?.try_into().ok()
}

/// A label that is a number, in a unit of which `scale` make its own.
pub(crate) fn rescaled(label: &str, scale: f64) -> Option<String> {
    // Of two units of time, one is a whole number of the other, so no digit is lost.
    let moment = match scale >= 1.0 {
        true => number(label)?.checked_mul(scale.round() as i128)?,
        false => number(label)? / scale.recip().round() as i128,
    };
    Some(decimal(moment))
}

/// Nanoseconds as seconds, with all nine decimals.
fn decimal(nanoseconds: i128) -> String {
    let sign = if nanoseconds < 0 { "-" } else { "" };
    let (size, second) = (nanoseconds.unsigned_abs(), SECOND.unsigned_abs());
    format!("{sign}{}.{:0DECIMALS$}", size / second, size % second)
}

/// A number times 1e9, without the digits that are then behind the point.
pub(crate) fn number(label: &str) -> Option<i128> {
    let mut label = label.replace(',', ".");
    if label.contains(['e', 'E']) {
        label = label.parse::<f64>().ok()?.to_string();
    }
    let (whole, fraction) = label.split_once('.').unwrap_or((&label, ""));
    let digits = format!(
        "{whole}{:0<DECIMALS$}",
        fraction.get(..DECIMALS).unwrap_or(fraction)
    );
    digits
        .parse()
        .ok()
        .filter(|_| fraction.bytes().all(|byte| byte.is_ascii_digit()))
        .filter(|_| label.bytes().any(|byte| byte.is_ascii_digit()))
}

/// `2026-03-01`, perhaps with `T12:00`, seconds, and `Z` or an offset.
///
/// Gives the whole minutes since 1970 and the seconds beyond them, both times 1e9.
pub(crate) fn timestamp(label: &str) -> Option<(i128, i128)> {
    let (date, time) = label.split_once(['T', ' ']).unwrap_or((label, "00:00"));
    let mut parts = date
        .split(['-', '/'])
        .map(|part| part.parse::<u16>().ok().map(i128::from));
    let (year, month, day) = (parts.next()??, parts.next()??, parts.next()??);
    let time = time.trim_end_matches(['Z', 'z']).trim_end_matches(" UTC");
    let (clock, zone) = time.split_at(time.find(['+', '-']).unwrap_or(time.len()));
    let offset = match zone.replace(':', "").as_str() {
        "" => 0,
        zone => {
            let hundreds =
                i128::from(zone.parse::<i16>().ok()?) * if zone.len() > 3 { 1 } else { 100 };
            hundreds / 100 * 60 + hundreds % 100
        }
    };
    let mut parts = clock.trim().split(':');
    let mut part = || {
        parts
            .next()
            .map_or(Some(0), number)
            .filter(|part| (0..61 * SECOND).contains(part))
    };
    let (minutes, seconds) = (part()? * 60 + part()? - offset * SECOND, part()?);
    let is_date = year > 999 && (1..=12).contains(&month) && (1..=31).contains(&day);
    // Counted from March, so that a leap day ends its year.
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    is_date.then_some((
        (days - DAYS_BEFORE_1970) * 24 * 60 * SECOND + minutes,
        seconds,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_is_exact_and_survives_a_float() {
        for (text, nanoseconds) in [
            ("0.1", 100_000_000),
            ("0", 0),
            ("86400.000000001", 86_400_000_000_001),
            ("20", 20_000_000_000),
        ] {
            let span: Seconds = text.parse().unwrap();
            assert_eq!(
                (span.nanoseconds(), &*span.to_string()),
                (nanoseconds, text)
            );
            assert_eq!(Seconds::try_from(f64::from(span)), Ok(span));
        }
        for text in ["", "-1", "nan", "inf", "1e30", "1s"] {
            assert!(text.parse::<Seconds>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_time_keeps_every_digit() {
        for text in [
            "1772366400.123456789",
            "2026-03-01T13:00:00.123456789+01:00",
        ] {
            assert_eq!(parse_time(text), Some(1_772_366_400_123_456_789));
        }
        assert_eq!(["", "-", ".", "noon", "1e30"].map(parse_time), [None; 5]);
    }
}

//! The order of epochs, from their labels.

use std::collections::HashMap;

/// Labels are told apart to the ninth decimal place, which a float could not do for a Unix time.
const DECIMALS: usize = 9;
const ONE: i128 = 10_i128.pow(DECIMALS as u32);

/// The epochs in order, each as the indices of the labels that mean it, such as `1` and `1.0`.
///
/// Numbers and ISO 8601 timestamps are sorted. Any other labels keep their order, and this is `None`.
pub fn sorted(labels: &[&str]) -> Option<Vec<Vec<usize>>> {
    let moments = |read: fn(&str) -> Option<i128>| {
        labels
            .iter()
            .map(|label| read(label))
            .collect::<Option<Vec<_>>>()
    };
    let mut by_moment: HashMap<i128, Vec<usize>> = HashMap::new();
    for (index, moment) in moments(number)
        .or_else(|| moments(timestamp))?
        .into_iter()
        .enumerate()
    {
        by_moment.entry(moment).or_default().push(index);
    }
    let mut epochs: Vec<_> = by_moment.into_iter().collect();
    epochs.sort_unstable();
    Some(epochs.into_iter().map(|(_, labels)| labels).collect())
}

/// Whether a timestamp says which time zone it is in.
pub fn has_zone(label: &str) -> bool {
    let time = label.split_once(['T', ' ']);
    time.is_some_and(|(_, time)| time.contains(['+', '-', 'Z', 'z', 'U']))
}

/// A label that is a number, in a unit of which `scale` make its own.
pub fn rescaled(label: &str, scale: f64) -> Option<String> {
    // Of two units of time, one is a whole number of the other, so no digit is lost.
    let moment = match scale >= 1.0 {
        true => number(label)?.checked_mul(scale.round() as i128)?,
        false => number(label)? / scale.recip().round() as i128,
    };
    let (sign, size) = (if moment < 0 { "-" } else { "" }, moment.checked_abs()?);
    Some(format!("{sign}{}.{:0DECIMALS$}", size / ONE, size % ONE))
}

fn number(label: &str) -> Option<i128> {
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
}

/// `2026-03-01`, perhaps with `T12:00`, seconds, and `Z` or an offset.
///
/// The result only orders: it gives every minute 61 seconds, so that a leap second has its own place.
fn timestamp(label: &str) -> Option<i128> {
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
            .filter(|part| (0..61 * ONE).contains(part))
    };
    let (minutes, seconds) = (part()? * 60 + part()? - offset * ONE, part()?);
    let is_date = year > 999 && (1..=12).contains(&month) && (1..=31).contains(&day);
    // Counted from March, so that a leap day ends its year.
    let (year, month) = if month > 2 {
        (year, month - 3)
    } else {
        (year - 1, month + 9)
    };
    let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day;
    is_date.then_some((days * 24 * 60 * ONE + minutes) * 61 + seconds)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_sort_by_value_with_all_their_digits() {
        let labels = [
            "10",
            "1790000000123456790",
            "9.5",
            "1790000000123456789",
            "1e1",
            "-2",
        ];
        assert_eq!(
            sorted(&labels),
            Some(vec![vec![5], vec![2], vec![0, 4], vec![3], vec![1]])
        );
    }

    #[test]
    fn timestamps_sort_by_the_moment_they_mean() {
        let labels = [
            "2028-03-01T00:30:00+01:00",
            "2028-02-29 23:45",
            "2028-02-29T23:30:00.000Z",
            "2027-12-31",
            "2028-02-29T18:16:00.5-0530",
        ];
        assert_eq!(
            sorted(&labels),
            Some(vec![vec![3], vec![0, 2], vec![1], vec![4]])
        );
        assert_eq!(sorted(&["01/02/2028", "02/01/2028"]), None);
    }
}

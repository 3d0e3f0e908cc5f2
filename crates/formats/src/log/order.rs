//! The order of epochs, from their labels.

use std::collections::HashMap;

use crate::time::{number, timestamp};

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
    // Every minute gets 61 seconds, so that a leap second has its own place.
    let timestamp = |label: &str| timestamp(label).map(|(minutes, rest)| minutes * 61 + rest);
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

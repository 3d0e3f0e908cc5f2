//! Which readings describe an instant.

use blindfix_network::{AnchorAccuracy, Covariance};

use super::world::{MILLI, PERIOD, fixed, name, reading};
use crate::hub::{Batch, OwnAnchor, Period, Sighting, Timeline};

/// Readings of one neighbour as `(milliseconds from the instant, value, sigma)`, and what epoch 100
/// makes of them: the value and its sigma, and whether it confirms the neighbour.
fn picked(lag: i64, readings: &[(i64, f64, f64)]) -> (Option<(f64, f64)>, bool) {
    let period = Period {
        lag: lag * MILLI,
        ..PERIOD
    };
    let timed = |&(at, value, sigma): &(i64, f64, f64)| {
        reading(1, period.instant(100) + at * MILLI, &[value], sigma)
    };
    let mut timeline = Timeline::default();
    timeline.add(Batch {
        readings: readings.iter().map(timed).collect(),
        ..Batch::default()
    });
    timeline.forget_before(&period, 100);
    let batch = timeline.at(&period, 100);
    let found = batch
        .readings
        .first()
        .map(|it| (it.value.as_slice()[0], it.covariance.unwrap().std_dev(1)));
    (found, batch.neighbours().count() == 1)
}

#[test]
fn an_instant_takes_the_readings_on_either_side_or_else_a_near_one() {
    let used = |value, sigma| (Some((value, sigma)), true);
    assert_eq!(
        picked(
            100,
            &[
                (-90, 9.0, 1.0),
                (-10, 1.0, 2.0),
                (30, 5.0, 3.0),
                (40, 9.0, 4.0)
            ]
        ),
        used(2.0, 2.0)
    );
    assert_eq!(
        picked(100, &[(-100, 1.0, 2.0), (100, 5.0, 3.0)]),
        used(3.0, 2.0)
    );
    assert_eq!(
        picked(100, &[(-101, 1.0, 2.0), (100, 5.0, 3.0)]),
        (None, true)
    );
    assert_eq!(
        picked(100, &[(-151, 1.0, 2.0), (50, 5.0, 3.0)]),
        used(5.0, 3.0)
    );
    assert_eq!(
        picked(100, &[(-20, 9.0, 1.0), (0, 1.0, 2.0), (20, 9.0, 1.0)]),
        used(1.0, 2.0)
    );
    assert_eq!(picked(100, &[(-50, 1.0, 2.0)]), used(1.0, 2.0));
    assert_eq!(picked(100, &[(-51, 1.0, 2.0)]), (None, true));
}

#[test]
fn nothing_counts_from_after_the_lag_or_beyond_three_periods() {
    assert_eq!(
        picked(10, &[(-20, 1.0, 2.0), (11, 5.0, 3.0)]),
        (Some((1.0, 2.0)), true)
    );
    assert_eq!(picked(10, &[(11, 5.0, 3.0)]), (None, false));
    assert_eq!(picked(900, &[(-300, 1.0, 1.0)]), (None, true));
    assert_eq!(picked(900, &[(300, 1.0, 1.0)]), (None, true));
    assert_eq!(
        picked(900, &[(-301, 1.0, 1.0), (301, 1.0, 1.0)]),
        (None, false)
    );
}

#[test]
fn readings_of_one_time_merge_unless_a_file_is_read_again() {
    let (value, sigma) = picked(100, &[(0, 1.0, 3.0), (0, 26.0, 4.0)]).0.unwrap();
    assert!((value - 10.0).abs() < 1e-12 && (sigma - 2.4).abs() < 1e-12);
    let file = Batch {
        readings: vec![reading(1, 5, &[1.0], 3.0)],
        ..Batch::default()
    };
    let mut timeline = Timeline::default();
    timeline.overwrite(file.clone());
    timeline.overwrite(file.clone());
    assert_eq!(timeline.latest(), file);
}

#[test]
fn a_stamped_anchor_is_picked_as_a_reading_is_and_one_without_a_stamp_stands() {
    let stamped = |at: i64, value| OwnAnchor {
        time: Some(PERIOD.instant(100) + at * MILLI),
        ..fixed(&[value])
    };
    let mut timeline = Timeline::default();
    let mut add = |anchors| {
        timeline.add(Batch {
            anchors,
            ..Batch::default()
        });
        [100, 200].map(|epoch| timeline.at(&PERIOD, epoch).anchors.pop())
    };
    assert_eq!(add(vec![fixed(&[7.0])]), [Some(fixed(&[7.0])); 2]);
    assert_eq!(
        add(vec![stamped(-30, 1.0), stamped(10, 5.0)]),
        [Some(fixed(&[4.0])), None]
    );
    assert_eq!(add(vec![fixed(&[8.0])]), [Some(fixed(&[8.0])); 2]);
}

#[test]
fn a_sighting_confirms() {
    let (neighbour, time) = (name(1), 0);
    let sightings = vec![Sighting { neighbour, time }];
    let mut timeline = Timeline::default();
    timeline.add(Batch {
        sightings,
        ..Batch::default()
    });
    assert_eq!(
        [3, 4].map(|epoch| timeline.at(&PERIOD, epoch).sightings.len()),
        [1, 0]
    );
}

#[test]
fn anchor_values_of_one_time_merge_unless_a_file_gives_them_again() {
    let uncertain = |value: f64| Batch {
        anchors: vec![OwnAnchor {
            accuracy: AnchorAccuracy::new(&[true], Covariance::of_sigma(0.5)).unwrap(),
            time: Some(0),
            ..fixed(&[value])
        }],
        ..Batch::default()
    };
    let served = |timeline: &Timeline| timeline.at(&PERIOD, 0).anchors[0].value.as_slice()[0];
    let mut timeline = Timeline::default();
    timeline.add(uncertain(1.0));
    timeline.add(uncertain(2.0));
    assert_eq!(served(&timeline), 1.5);
    timeline.overwrite(uncertain(2.0));
    assert_eq!(served(&timeline), 2.0);
}

#[test]
fn readings_may_come_in_any_order_and_between_earlier_ones() {
    let mut timeline = Timeline::default();
    for epochs in [[9, 1, 5], [7, 3, 11], [4, 2, 10]] {
        let at = |epoch: u64| reading(1, PERIOD.instant(epoch), &[epoch as f64], 0.1);
        timeline.add(Batch {
            readings: epochs.map(at).into(),
            ..Batch::default()
        });
    }
    assert_eq!(timeline.held(), 9);
    for epoch in 1..=11 {
        assert_eq!(
            timeline.at(&PERIOD, epoch).readings[0].value.as_slice(),
            [epoch as f64]
        );
    }
}

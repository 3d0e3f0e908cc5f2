use blindfix_network::generate::Shape;
use blindfix_network::{Covariance, Network, Records, Row, Sigmas, Subject};

use crate::{braced, network, rows, spoil, subjects};

fn understate(rows: &mut [Row], factor: f64) {
    for row in rows {
        row.covariance = Covariance::of_sigma(row.covariance.std_dev(1) / factor);
    }
}

#[test]
fn clean_networks_rarely_raise_an_alarm() {
    let fits: Vec<_> = (0..500)
        .map(|seed| network(&braced(seed)).check().unwrap())
        .collect();
    let alarms = fits
        .iter()
        .filter(|fit| !fit.suspects.is_empty() || fit.is_too_high());
    assert!(alarms.count() <= 3);
    let mean = fits
        .iter()
        .filter_map(|fit| fit.variance_factor())
        .sum::<f64>()
        / 500.0;
    assert!((mean - 1.0).abs() < 0.02, "{mean}");
}

#[test]
fn ten_sigma_blunders_are_found_in_braced_networks() {
    let mut found = 0;
    for seed in 0..100 {
        let mut rows = braced(seed);
        let bad = seed as usize % rows.len();
        spoil(&mut rows[bad], 10.0);
        let (cleaned, fit) = network(&rows).without_blunders().unwrap();
        assert_eq!(cleaned.rows().len() + fit.rejected.len(), rows.len());
        found += usize::from(subjects(&fit.rejected) == [Subject::Reading(bad)]);
    }
    assert!(found >= 75, "{found}");
}

#[test]
fn sigmas_that_are_five_times_too_small_cost_no_readings() {
    for seed in 0..30 {
        let mut rows = braced(seed);
        understate(&mut rows, 5.0);
        let (cleaned, fit) = network(&rows).without_blunders().unwrap();
        assert_eq!(cleaned, network(&rows));
        assert!(fit.suspects.is_empty(), "{fit:?}");
        assert!(matches!(fit.sigmas, Sigmas::TooSmall(3.8..6.2)), "{fit:?}");
        assert_eq!(network(&rows).check().unwrap(), fit);
    }
}

#[test]
fn blunders_that_hide_each_other_are_found_whatever_the_sigmas() {
    for (seed, factor) in [(1, 1.0), (2, 1.0), (3, 20.0), (4, 1000.0)] {
        let mut rows = braced(seed);
        let bad = [3, 30, 50, 70, 90];
        bad.iter().for_each(|&row| spoil(&mut rows[row], 200.0));
        understate(&mut rows, factor);
        let mut rejected = subjects(&network(&rows).without_blunders().unwrap().1.rejected);
        rejected.sort();
        assert_eq!(rejected, bad.map(Subject::Reading));
        let fit = network(&rows).check().unwrap();
        assert_eq!(fit.sigmas == Sigmas::Plausible, factor == 1.0, "{fit:?}");
        assert!(
            rejected
                .iter()
                .all(|bad| subjects(&fit.suspects).contains(bad))
        );
    }
}

#[test]
fn without_sigmas_only_what_stands_out_is_a_suspect() {
    let check = |rows: &[Row]| {
        let mut table = Records::of_rows(rows).unwrap();
        table
            .records
            .iter_mut()
            .for_each(|record| record.covariance = None);
        Network::from_records(&table, None, &mut Vec::new())
            .unwrap()
            .check()
            .unwrap()
    };
    let mut rows = braced(3);
    let state = |name: &str| 0.1 * name.parse::<f64>().unwrap().powi(4);
    rows.iter_mut()
        .for_each(|row| row.value = vec![state(&row.to) - state(&row.from)]);
    assert!(check(&rows).suspects.is_empty());
    rows[7].value[0] += 0.001;
    let fit = check(&rows);
    assert_eq!(
        (fit.sigmas, fit.suspects[0].line),
        (Sigmas::NotGiven, Some(8))
    );
}

#[test]
fn a_large_network_is_checked() {
    let mut rows = rows(
        Shape::Geometric {
            agents: 3000,
            mean_degree: 10.0,
        },
        3,
        1,
    );
    (0..20).for_each(|row| spoil(&mut rows[row * 700], 100.0));
    let fit = network(&rows).check().unwrap();
    assert_eq!(fit.sigmas, Sigmas::Plausible);
    assert!((0..20).all(|row| subjects(&fit.suspects).contains(&Subject::Reading(row * 700))));
}

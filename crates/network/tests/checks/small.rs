use blindfix_network::{AnchorRow, Covariance, Network, Row, Sigmas, Subject};

use crate::{braced, network, spoil, subjects};

fn row(from: &str, to: &str, value: f64) -> Row {
    Row {
        from: from.into(),
        to: to.into(),
        value: vec![value],
        covariance: Covariance::of_sigma(0.1),
    }
}

/// A braced network with correlated axes, and four anchors at its optimum of which one is moved.
fn anchored(sigma: f64, moved: f64) -> (Vec<Row>, Vec<AnchorRow>) {
    let mut rows = braced(1);
    for row in rows.iter_mut().step_by(2) {
        let variance = row.covariance.entry(0, 0);
        row.covariance = Covariance::of_upper(&[variance, 0.2 * variance, variance]).unwrap();
    }
    let free = network(&rows);
    let optimum = free.optimum().unwrap();
    let anchor = |agent: usize| AnchorRow {
        agent: free.topology().name(agent).into(),
        value: optimum[agent]
            .as_slice()
            .iter()
            .map(|x| Some(x + f64::from(agent == 2) * moved))
            .collect(),
        covariance: Covariance::of_sigma(sigma),
    };
    (rows, (0..4).map(anchor).collect())
}

#[test]
fn each_statistic_is_the_fall_in_omega_without_its_subject() {
    for sigma in [0.0, 0.05] {
        let (rows, anchors) = anchored(sigma, 3.0);
        let check = |rows: &[Row], anchors: &[AnchorRow]| {
            Network::with_anchors(rows, anchors)
                .unwrap()
                .0
                .check()
                .unwrap()
        };
        let fit = check(&rows, &anchors);
        let fall = fit.omega - check(&rows[..rows.len() - 1], &anchors).omega;
        assert!((fit.residuals[rows.len() - 1].statistic - fall).abs() < 1e-8);
        let others = [0, 1, 3].map(|index| anchors[index].clone());
        let fall = fit.omega - check(&rows, &others).omega;
        let worst = &fit.suspects[0];
        assert!(
            (worst.statistic - fall).abs() < 1e-8 && worst.freedom == 2 && worst.line == Some(3)
        );
    }
}

#[test]
fn a_moved_anchor_gets_no_reading_blamed() {
    let clean = |(rows, anchors): (Vec<Row>, Vec<AnchorRow>)| {
        Network::with_anchors(&rows, &anchors)
            .unwrap()
            .0
            .without_blunders()
            .unwrap()
    };
    let (_, fixed) = clean(anchored(0.0, 3.0));
    assert!(fixed.rejected.is_empty() && fixed.sigmas == Sigmas::Plausible);
    assert_eq!(fixed.suspects[0].subject, Subject::FixedAnchor(2));
    let (cleaned, uncertain) = clean(anchored(0.05, 3.0));
    assert_eq!(subjects(&uncertain.rejected), [Subject::Anchor(2)]);
    assert!(!cleaned.topology().is_anchor(2));
    assert!((uncertain.rejected[0].residual.as_ref().unwrap()[0] + 3.0).abs() < 0.1);
}

#[test]
fn readings_in_series_are_named_together_and_kept() {
    let mut rows = braced(0);
    let free = network(&rows).optimum().unwrap();
    let (first, gap) = (rows.len(), free[1].as_slice()[0] - free[0].as_slice()[0]);
    rows.extend([
        row("1", "x", 1.0),
        row("x", "2", gap - 1.0),
        row("2", "leaf", 50.0),
    ]);
    spoil(&mut rows[first], 100.0);
    let (_, fit) = network(&rows).without_blunders().unwrap();
    let mut named: Vec<_> = fit
        .suspects
        .iter()
        .filter(|one| one.inseparable)
        .map(|one| one.subject)
        .collect();
    named.sort();
    assert_eq!(named, [first, first + 1].map(Subject::Reading));
    assert!(fit.rejected.is_empty() && fit.sigmas == Sigmas::Plausible);
    assert!(fit.residuals[first + 2].unchecked && !fit.residuals[first].unchecked);
}

#[test]
fn repeats_are_checked_one_by_one() {
    let rows = [
        row("A", "B", 1.0),
        row("B", "A", -1.1),
        row("B", "A", 1.0),
        row("A", "B", 0.9),
    ];
    let (cleaned, fit) = network(&rows).without_blunders().unwrap();
    assert_eq!(subjects(&fit.rejected), [Subject::Reading(2)]);
    assert!((cleaned.reading(0).as_slice()[0] - 1.0).abs() < 1e-12);
    assert!((fit.variance_factor().unwrap() - 1.0).abs() < 1e-12 && fit.degrees_of_freedom == 2);
    assert!((fit.residuals[1].residual.as_ref().unwrap()[0] - 0.1).abs() < 1e-12);
}

#[test]
fn a_tree_has_nothing_to_check() {
    let fit = network(&[row("A", "B", 1.0), row("B", "C", 9.0)])
        .check()
        .unwrap();
    assert_eq!(
        (fit.variance_factor(), fit.is_too_high(), fit.is_too_low()),
        (None, false, false)
    );
    assert!(fit.residuals.iter().all(|one| one.unchecked) && fit.suspects.is_empty());
}

//! The rule as a launcher drives it, on what daemons would disclose.

use std::sync::Arc;

use blindfix_network::{
    Fit, Network, Next, Row, ShareSolver, Sigmas, Snooping, Statistic, Statistics, Subject, Vector,
};

use crate::{braced, network, spoil, subjects};

fn disclosed(rows: &[Row], without: &[Subject]) -> Statistics {
    let kept: Vec<usize> = (0..rows.len())
        .filter(|&row| !without.contains(&Subject::Reading(row)))
        .collect();
    let left: Network = network(
        &kept
            .iter()
            .map(|&row| rows[row].clone())
            .collect::<Vec<_>>(),
    );
    let solver = ShareSolver::new(Arc::new(left.topology().clone()), 1e6, 1e-6, 25).unwrap();
    let states = left.optimum().unwrap();
    let mut statistics = Statistics {
        omega: 0.0,
        freedom: solver.degrees_of_freedom(),
        readings: solver.readings(),
        named: Vec::new(),
    };
    for (index, edge) in left.topology().edges().iter().enumerate() {
        let [to, from, value] = [states[edge.to], states[edge.from], left.reading(index)];
        let residual =
            |axis: usize| to.as_slice()[axis] - from.as_slice()[axis] - value.as_slice()[axis];
        let residual: Vec<f64> = (0..value.axes()).map(residual).collect();
        let test = solver.test(index, &Vector::new(&residual).unwrap(), false);
        statistics.omega += test.squares;
        statistics.named.extend(
            test.disclosure(solver.readings())
                .map(|statistic| Statistic {
                    subject: Subject::Reading(kept[index]),
                    statistic,
                    freedom: test.freedom,
                }),
        );
    }
    statistics
}

fn launch(rows: &[Row], reject: bool) -> Fit {
    let whole = network(rows);
    let (mut snooping, mut without) = (Snooping::new(whole.topology(), reject), Vec::new());
    loop {
        match snooping.next(disclosed(rows, &without)) {
            Next::RunWithout(subjects) => without = subjects,
            Next::Done(fit) => {
                assert_eq!(subjects(&fit.rejected), without);
                return fit;
            }
        }
    }
}

#[test]
fn two_digits_lead_to_the_verdict_of_a_trial() {
    for seed in 0..12 {
        let mut rows = braced(seed);
        spoil(&mut rows[5], 300.0);
        spoil(&mut rows[80], 40.0);
        let (fit, trial) = (
            launch(&rows, true),
            network(&rows).without_blunders().unwrap().1,
        );
        assert_eq!(subjects(&fit.rejected), subjects(&trial.rejected));
        assert!((fit.omega - trial.omega).abs() < 1e-6);
        let first = launch(&rows, false);
        assert!(
            first.rejected.is_empty() && first.sigmas == Sigmas::Plausible,
            "{first:?}"
        );
        assert_eq!(first.suspects[0].subject, Subject::Reading(5));
    }
}

#[test]
fn one_adjustment_shows_that_sigmas_are_too_small() {
    for seed in 0..12 {
        let mut rows = braced(seed);
        rows.iter_mut()
            .flat_map(|row| &mut row.value)
            .for_each(|value| *value *= 5.0);
        let fit = launch(&rows, false);
        assert!(
            matches!(fit.sigmas, Sigmas::TooSmall(3.8..6.2)) && fit.suspects.is_empty(),
            "{fit:?}"
        );
    }
}

#[test]
fn nonsense_from_a_daemon_is_ignored() {
    let rows = braced(0);
    let (whole, mut statistics) = (network(&rows), disclosed(&rows, &[]));
    for (subject, statistic, freedom) in [
        (Subject::Reading(9999), 1e3, 1),
        (Subject::Anchor(0), 1e3, 1),
        (Subject::Reading(0), f64::NAN, 1),
        (Subject::Reading(1), 1e3, usize::MAX),
    ] {
        statistics.named.push(Statistic {
            subject,
            statistic,
            freedom,
        });
    }
    let next = Snooping::new(whole.topology(), true).next(statistics);
    assert!(matches!(next, Next::Done(fit) if fit.suspects.is_empty()));
}

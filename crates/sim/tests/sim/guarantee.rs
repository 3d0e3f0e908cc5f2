//! `sealed` keeps its promise: every estimate is within the tolerance, for any readings.

use blindfix_network::Covariance;
use blindfix_network::Row;
use blindfix_network::generate::Shape;
use blindfix_protocol::{Plan, Reveal};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::support::*;

const BOUND: f64 = 1024.0;

#[derive(Clone, Copy, Debug)]
enum Readings {
    Honest,
    Outliers,
    AtTheBound,
    /// The largest solution: along a path, the readings add up.
    AtTheBoundOneWay,
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn every_agent_ends_within_the_tolerance(
        shape in shapes(16),
        axes in 1..=3usize,
        readings in prop::sample::select(&[Readings::Honest, Readings::Outliers, Readings::AtTheBound, Readings::AtTheBoundOneWay]),
        anchor_share in prop::sample::select(&[0.0, 0.0, 0.1, 0.5]),
        uneven_sigmas: bool,
        tolerance in prop::sample::select(&[10.0, 1e-2, 1e-6, 1e-10]),
        seed: u64,
    ) {
        let rng = &mut ChaCha20Rng::seed_from_u64(seed);
        let extreme = |rng: &mut ChaCha20Rng| if rng.random() { BOUND } else { -BOUND };
        let base = generated(shape, axes, seed);
        let agents = base.topology().agents();
        let mut anchors = Vec::new();
        for agent in 0..agents {
            if rng.random_bool(anchor_share) {
                anchors.push((agent, (0..axes).map(|_| extreme(rng)).collect()));
            }
        }
        let leader = rng.random_range(0..agents);
        let change = |row: &mut Row| {
            if uneven_sigmas {
                row.covariance = Covariance::of_sigma(row.covariance.std_dev(1) * rng.random_range(0.5..2.0));
            }
            for value in &mut row.value {
                *value = match readings {
                    Readings::Outliers if rng.random_bool(0.2) => rng.random_range(-BOUND..BOUND),
                    Readings::Honest | Readings::Outliers => *value,
                    Readings::AtTheBound => extreme(rng),
                    Readings::AtTheBoundOneWay => BOUND,
                };
            }
        };
        let network = altered(&base, change, &anchors);
        let options = sealed(|o| (o.tolerance, o.reveal) = (tolerance, Reveal::All));
        let plan = Plan::new(network.topology().clone(), leader, BOUND, &options).unwrap();
        let error = worst_error(&network, &plain(&network, &plan));
        prop_assert!(error <= tolerance, "off by {error:e}");
    }
}

#[test]
fn a_loop_of_three_has_the_textbook_answer() {
    let network = network(&[
        ("a", "b", 1.0, 0.1),
        ("b", "c", 2.0, 0.1),
        ("a", "c", 3.3, 0.1),
    ]);
    let estimates = values(&plain(&network, &plan(&network, 0, &reveal_all()))).concat();
    // The loop misses by 0.3, which three equal edges share.
    assert!(farthest(&estimates, &[0.0, 1.1, 3.2].map(|x| x - 4.3 / 3.0)) <= 1e-6);
}

#[test]
fn by_default_only_the_leader_learns_an_estimate() {
    let network = random(6, 1, 1);
    let estimates = values(&plain(&network, &plan(&network, 3, &sealed(|_| ()))));
    assert_eq!(
        estimates.iter().map(Vec::len).collect::<Vec<_>>(),
        [0, 0, 0, 1, 0, 0]
    );
    assert!(farthest(&estimates[3], network.optimum().unwrap()[3].as_slice()) <= 1e-6);
}

#[test]
fn far_anchors_with_millimetre_sigmas_work() {
    let base = generated(Shape::Ring { agents: 8 }, 3, 1);
    let anchors = [
        (0, vec![5e6, -4.9e6, 3.3e6]),
        (1, vec![5e6 + 2.0, -4.9e6, 3.3e6 - 7.0]),
    ];
    let network = altered(
        &base,
        |row| row.covariance = Covariance::of_sigma(row.covariance.std_dev(1) / 500.0),
        &anchors,
    );
    assert!(
        worst_error(
            &network,
            &plain(&network, &plan(&network, 4, &reveal_all()))
        ) <= 1e-6
    );
}

#[test]
fn a_network_of_anchors_takes_no_step() {
    let network = anchored(&random(3, 1, 1), &[0, 1, 2]);
    let outcome = plain(&network, &plan(&network, 0, &reveal_all()));
    assert_eq!(outcome.steps, 0);
    assert_eq!(values(&outcome), [[0.25], [1.25], [2.25]]);
}

#[test]
fn a_result_too_large_for_the_tolerance_reports_a_coarser_precision() {
    let base = generated(Shape::Path { agents: 12 }, 1, 1);
    let network = altered(
        &base,
        |row| (row.value, row.covariance) = (vec![1.0], Covariance::of_sigma(1.0)),
        &[(0, vec![1.0])],
    );
    let tolerance = 2f64.powi(-50);
    let outcome = plain(
        &network,
        &plan(&network, 11, &sealed(|o| o.tolerance = tolerance)),
    );
    let precision = outcome.estimates[11].as_ref().unwrap().precision.unwrap();
    assert!(precision > 10.0 * tolerance);
    assert!((values(&outcome)[11][0] - 12.0).abs() <= precision);
}

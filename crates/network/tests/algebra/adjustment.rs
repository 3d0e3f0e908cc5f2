//! The adjustment's own features: datums, words, blocks, and tests on networks of many panels.

use blindfix_network::generate::{self, Shape};
use blindfix_network::{
    AnchorAccuracy, Block, Covariance, Edge, Network, Observation, Problem, Row, ShareSolver,
    Vector, Words,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::exact::Exact;
use crate::{assert_close, general, network};

#[test]
fn a_datum_is_the_origin_of_estimates_and_covariances() {
    // A chain of four, whose covariances about the mean of the first two are known.
    let chain = network(
        &[(0, 1, 2.0, 2.0), (1, 2, 3.0, 3.0), (2, 3, 1.0, 1e-6)],
        &[],
    );
    let mut problem = chain.problem().unwrap();
    problem.set_datum(&[1, 0]).unwrap();
    let adjusted = problem.adjust(false).unwrap();
    for (point, (state, variance)) in [(-1.0, 1.0), (1.0, 1.0), (4.0, 10.0)]
        .into_iter()
        .enumerate()
    {
        assert_close(adjusted.estimates[point].as_slice()[0], state, 1e-14);
        assert_close(adjusted.covariances[point].entry(0, 0), variance, 1e-13);
    }
    problem.set_datum(&[3]).unwrap();
    let covariances = problem.adjust(false).unwrap().covariances;
    assert_eq!(covariances[3], Covariance::ZERO);
    assert_close(covariances[2].std_dev(1), 1e-6, 1e-20);
    assert!(problem.set_datum(&[4]).is_err());
}

#[test]
fn each_part_without_an_anchor_is_about_its_own_mean() {
    let names: Vec<String> = (0..5).map(|point| point.to_string()).collect();
    let mut problem = Problem::new(names, 1).unwrap();
    for (from, to, value) in [(0, 1, 2.0), (2, 3, 6.0), (3, 2, -8.0)] {
        let covariance = Covariance::of_sigma(2.0);
        let edge = Edge {
            from,
            to,
            covariance,
        };
        let value = Vector::new(&[value]).unwrap();
        problem
            .add(Observation::Difference(edge, value), None)
            .unwrap();
    }
    let adjusted = problem.adjust(false).unwrap();
    let expected = [(-1.0, 1.0), (1.0, 1.0), (-3.5, 0.5), (3.5, 0.5), (0.0, 0.0)];
    for (point, (state, variance)) in expected.into_iter().enumerate() {
        assert_close(adjusted.estimates[point].as_slice()[0], state, 1e-14);
        assert_close(adjusted.covariances[point].entry(0, 0), variance, 1e-14);
    }
    assert_eq!(adjusted.fit.degrees_of_freedom, 1);
    assert_close(adjusted.fit.omega, 0.5, 1e-14);
}

/// A plane network of 400 points with correlated axes, whose sigmas span `ratio`.
fn wide(ratio: f64) -> Network {
    let shape = Shape::Geometric {
        agents: 400,
        mean_degree: 12.0,
    };
    let drawn = generate::network(&shape, 3, 5).unwrap();
    let rng = &mut ChaCha8Rng::seed_from_u64(1);
    let row = |(index, edge): (usize, &Edge)| {
        let variance = ratio.powf(rng.random_range(-1.0..1.0));
        let upper = [1.0, 0.3, -0.2, 2.0, 0.4, 1.5].map(|entry| entry * variance);
        Row {
            from: edge.from.to_string(),
            to: edge.to.to_string(),
            value: drawn.reading(index).as_slice().to_vec(),
            covariance: Covariance::of_upper(&upper).unwrap(),
        }
    };
    let rows: Vec<Row> = drawn
        .topology()
        .edges()
        .iter()
        .enumerate()
        .map(row)
        .collect();
    Network::from_rows(&rows, &[]).unwrap().0
}

#[test]
fn selected_inversion_agrees_with_forward_solves() {
    for ratio in [3.0, 1e7] {
        let network = wide(ratio);
        let adjusted = network.problem().unwrap().adjust(false).unwrap();
        let solver = ShareSolver::new(network.topology().clone().into(), 1e3, 1e-6, 400).unwrap();
        for point in (0..400).step_by(7) {
            let (found, expected) = (adjusted.covariances[point], solver.covariance(point));
            for (found, entry) in found.upper(3).into_iter().zip(expected.upper(3)) {
                assert_close(found, entry, 1e-9 * expected.std_dev(3).powi(2));
            }
        }
        for (edge, found) in adjusted.fit.residuals.iter().enumerate().step_by(3) {
            let residual = Vector::new(found.residual.as_ref().unwrap()).unwrap();
            let expected = solver.test(edge, &residual, false);
            assert_eq!(found.freedom, expected.freedom);
            assert_close(
                found.statistic,
                expected.statistic,
                1e-4 * expected.statistic,
            );
        }
    }
}

#[test]
fn the_redundancies_of_a_wide_network_add_up_to_its_degrees_of_freedom() {
    let shape = Shape::Geometric {
        agents: 3000,
        mean_degree: 9.0,
    };
    let network = generate::network(&shape, 1, 2).unwrap();
    let fit = network.check().unwrap();
    let checked = fit
        .residuals
        .iter()
        .zip(network.rows())
        .filter(|(one, _)| !one.unchecked);
    let redundancies = checked.map(|(one, row)| {
        one.residual.as_ref().unwrap()[0].powi(2) / row.covariance.entry(0, 0) / one.statistic
    });
    assert_close(redundancies.sum(), fit.degrees_of_freedom as f64, 1e-6);
}

#[test]
fn padded_words_give_the_exact_optimum() {
    let unit = 2_f64.powi(-40);
    for seed in (9..27).chain(45..54) {
        let network = general::network(seed, 1e8);
        let (design, exact) = (network.topology().design(), Exact::of(&network));
        let (rng, axes) = (&mut ChaCha8Rng::seed_from_u64(seed), design.axes());
        let pad = |_| {
            Words(std::array::from_fn(|axis| {
                rng.random::<u128>() * u128::from(axis < axes)
            }))
        };
        let pads: Vec<Words> = design.names().iter().map(pad).collect();
        let mut problem = Problem::in_words(design.names(), axes, unit).unwrap();
        for (index, &edge) in design.edges().iter().enumerate() {
            let moved = Words::of(&network.reading(index), unit) + pads[edge.to] - pads[edge.from];
            problem
                .add(Observation::Difference(edge, moved), None)
                .unwrap();
        }
        for (point, &accuracy) in design.anchors() {
            let moved = Words::of(&network.anchor(point).unwrap(), unit) + pads[point];
            problem
                .add(Observation::Anchor(point, accuracy, moved), None)
                .unwrap();
        }
        for (point, moved) in problem.estimates().unwrap().into_iter().enumerate() {
            let estimate = (moved - pads[point]).to_vector(axes, unit);
            for (axis, &number) in estimate.as_slice().iter().enumerate() {
                let error = exact.error(point * axes + axis, &[number]);
                assert!(error < 1e-8, "seed {seed}: off by {error:e}");
            }
        }
    }
}

#[test]
fn a_reduced_network_counts_as_the_whole_does() {
    for seed in 0..108 {
        let network = general::network(seed % 54, [10.0, 1e8][seed as usize / 54]);
        let (mut whole, kept) = (network.problem().unwrap(), [0, 2, 3, 4]);
        let (names, axes) = (whole.design().names().to_vec(), whole.design().axes());
        let mut reduced = Problem::new(names, axes).unwrap();
        reduced
            .add_reduced(&whole.reduced(&kept, 1e-9).unwrap().0, &kept)
            .unwrap();
        // Something else that is known of the kept points, and that disagrees.
        let alone = whole.estimates().unwrap();
        let gap = |axis: usize| alone[4].as_slice()[axis] - alone[0].as_slice()[axis] + 1.0;
        let gap = Vector::new(&(0..axes).map(gap).collect::<Vec<_>>()).unwrap();
        let covariance = Covariance::of_sigma(1.0);
        let other = Edge {
            from: 0,
            to: 4,
            covariance,
        };
        let before = whole.adjust(false).unwrap().fit;
        let [whole, reduced] = [&mut whole, &mut reduced].map(|problem| {
            problem
                .add(Observation::Difference(other, gap), None)
                .unwrap();
            problem.set_datum(&kept).unwrap();
            problem.adjust(false).unwrap()
        });
        // A fixed value on a kept point is no part of its block, and strains it as it does the rest.
        let mut anchors = kept
            .iter()
            .filter_map(|&point| network.topology().anchor(point));
        if !anchors.any(|anchor| (0..axes).any(|axis| anchor.fixes(axis))) {
            let added = whole.fit.degrees_of_freedom - before.degrees_of_freedom;
            assert_eq!(reduced.fit.degrees_of_freedom, added, "seed {seed}");
            let omega = before.omega + reduced.fit.omega;
            assert_close(omega, whole.fit.omega, 1e-9 * whole.fit.omega);
        }
        for point in kept {
            let [found, expected] = [&reduced, &whole].map(|it| it.estimates[point]);
            for (found, expected) in found.as_slice().iter().zip(expected.as_slice()) {
                assert!(
                    (found - expected).abs() < [1e-8, 1e-4][seed as usize / 54],
                    "seed {seed}: {:e}",
                    found - expected
                );
            }
            let [found, expected] = [&reduced, &whole].map(|it| it.covariances[point]);
            for (found, entry) in found.upper(axes).into_iter().zip(expected.upper(axes)) {
                assert_close(found, entry, 1e-7 * expected.std_dev(axes).powi(2));
            }
        }
    }
}

#[test]
fn observations_that_make_no_sense_are_refused() {
    let refusal = |points: &[usize], floats: bool, weights: &[f64]| {
        let block = Block::new(points.to_vec(), &[floats], weights.to_vec());
        block.unwrap_err().to_string()
    };
    assert!(refusal(&[0, 0], true, &[0.0, 1.0, 0.0]).contains("each once"));
    assert!(refusal(&[0, 1], true, &[1.0]).contains("too few"));
    assert!(refusal(&[0], false, &[f64::NAN]).contains("not finite"));
    assert!(refusal(&[0, 1], true, &[1.0, 1.0, 0.0]).contains("said to float"));

    let zero = Vector::new(&[0.0]).unwrap();
    let mut problem = Problem::new(["a".to_owned(), "b".to_owned()], 1).unwrap();
    let negative = Block::new(vec![0, 1], &[true], vec![0.0, -1.0, 0.0]).unwrap();
    problem
        .add(Observation::Block(negative.into(), vec![zero; 2]), None)
        .unwrap();
    assert!(
        problem
            .estimates()
            .unwrap_err()
            .to_string()
            .contains("ill-conditioned")
    );
    let anchor = || Observation::Anchor(0, AnchorAccuracy::FIXED, zero);
    problem.add(anchor(), None).unwrap();
    assert!(
        problem
            .add(anchor(), None)
            .unwrap_err()
            .to_string()
            .contains("two anchors")
    );
}

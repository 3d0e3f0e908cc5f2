use std::f64::consts::PI;

use blindfix_network::generate::Shape;
use blindfix_network::{Spectrum, Topology};

use crate::{assert_close, dense, network, samples, unit, weights};

fn jacobi_scales(topology: &Topology, weights: &[f64]) -> Vec<f64> {
    let degree = |agent| {
        topology
            .links(agent)
            .iter()
            .map(|link| weights[link.edge])
            .sum::<f64>()
    };
    (0..topology.agents())
        .map(|agent| degree(agent).recip())
        .collect()
}

fn unscaled(topology: &Topology) -> Spectrum {
    topology
        .spectrum(&weights(topology), &vec![1.0; topology.agents()])
        .unwrap()
}

/// An eigenvalue of a path or a ring.
fn wave(half_angle: f64) -> f64 {
    4.0 * half_angle.sin().powi(2)
}

#[track_caller]
fn assert_brackets(
    found: Spectrum,
    (low, high): (f64, f64),
    (low_margin, high_margin): (f64, f64),
) {
    assert!(
        (low * (1.0 - low_margin)..=low).contains(&found.safe_low),
        "{found:?}, {low}"
    );
    assert!(
        (high..=high * (1.0 + high_margin)).contains(&found.safe_high),
        "{found:?}, {high}"
    );
}

#[test]
fn small_networks_match_dense_eigenvalues() {
    for network in samples() {
        let topology = network.topology();
        let weights = weights(topology);
        for scales in [
            vec![1.0; topology.agents()],
            jacobi_scales(topology, &weights),
        ] {
            let pairs = dense::eigenpairs(dense::scaled_laplacian(topology, &weights, &scales));
            let (low, high) = (pairs[0].0, pairs[pairs.len() - 1].0);
            let found = topology.spectrum(&weights, &scales).unwrap();
            assert_close(found.low, low, 2e-14 * high);
            assert_close(found.high, high, 2e-14 * high);
            assert_brackets(found, (low, high), (1e-5, 1e-9));
        }
    }
}

#[test]
fn regular_shapes_match_their_closed_forms() {
    for (side, margins) in [(2, (1e-5, 1e-9)), (10, (1e-5, 1e-9)), (30, (1e-2, 1e-4))] {
        let agents = side * side;
        let (n, m) = (agents as f64, side as f64);
        let cases = [
            (
                unit(Shape::Path { agents }, &[]),
                wave(PI / (2.0 * n)),
                4.0 - wave(PI / (2.0 * n)),
            ),
            (
                unit(Shape::Path { agents }, &[0]),
                wave(PI / (4.0 * n - 2.0)),
                4.0 - wave(PI / (2.0 * n - 1.0)),
            ),
            (unit(Shape::Ring { agents }, &[]), wave(PI / n), 4.0),
            (unit(Shape::Star { agents }, &[]), 1.0, n),
            (unit(Shape::Star { agents }, &[0]), 1.0, 1.0),
            (
                unit(
                    Shape::Grid {
                        rows: side,
                        columns: side,
                    },
                    &[],
                ),
                wave(PI / (2.0 * m)),
                8.0 - 2.0 * wave(PI / (2.0 * m)),
            ),
        ];
        for (topology, low, high) in cases {
            assert_brackets(unscaled(&topology), (low, high), margins);
        }
    }
    let complete = unit(
        Shape::Random {
            agents: 40,
            edge_probability: 1.0,
        },
        &[],
    );
    assert_brackets(unscaled(&complete), (40.0, 40.0), (1e-4, 1e-9));
}

#[test]
fn weights_may_span_any_range_that_the_scales_undo() {
    let star = unit(Shape::Star { agents: 6 }, &[]);
    let weights = [1.0, 1e200, 1e20, 1e-50, 3.0];
    let found = star
        .spectrum(&weights, &jacobi_scales(&star, &weights))
        .unwrap();
    assert_brackets(found, (1.0, 2.0), (1e-5, 1e-9));
}

#[test]
fn a_weak_bridge_is_certified_or_refused() {
    for exponent in 1..=14 {
        let sigma = 10_f64.powi(exponent);
        let chain = network(
            &[(0, 1, 0.0, 1.0), (1, 2, 0.0, sigma), (2, 3, 0.0, 1.0)],
            &[],
        );
        let weights = weights(chain.topology());
        let low = 2.0 * weights[1] / (1.0 + weights[1] + weights[1].hypot(1.0));
        match chain.topology().spectrum(&weights, &[1.0; 4]) {
            Ok(found) => assert!(0.0 < found.safe_low && found.safe_low <= low, "{found:?}"),
            Err(error) => assert!(exponent > 6 && error.to_string().contains("ill-conditioned")),
        }
    }
}

#[test]
fn unusable_arguments_are_refused() {
    let refusal = |anchors: &[usize], weights: &[f64], scales: &[f64]| {
        let pair = unit(Shape::Path { agents: 2 }, anchors);
        pair.spectrum(weights, scales)
            .map_err(|error| error.to_string())
    };
    assert!(
        refusal(&[], &[], &[1.0, 1.0])
            .unwrap_err()
            .contains("one weight for each edge")
    );
    assert!(
        refusal(&[], &[f64::NAN], &[1.0, 1.0])
            .unwrap_err()
            .contains("positive")
    );
    assert!(
        refusal(&[], &[1.0], &[0.0, 1.0])
            .unwrap_err()
            .contains("positive")
    );
    assert!(refusal(&[], &[1e300], &[1e300, 1e300]).is_err());
    assert!(
        refusal(&[0, 1], &[1.0], &[0.0, 0.0])
            .unwrap_err()
            .contains("every agent is an anchor")
    );
    assert_close(refusal(&[0], &[2.0], &[0.0, 3.0]).unwrap().low, 6.0, 1e-14);
}

#[test]
fn enormous_fill_is_refused() {
    let tangle = unit(
        Shape::Random {
            agents: 20_000,
            edge_probability: 5e-4,
        },
        &[],
    );
    let error = tangle
        .spectrum(&weights(&tangle), &[1.0; 20_000])
        .unwrap_err();
    assert!(error.to_string().contains("too interwoven"), "{error}");
}

/// A pinned daemon of an earlier release refuses a plan that differs from its own in one bit.
#[test]
fn what_plans_rest_on_is_the_same_to_the_bit_as_in_the_release() {
    for (agents, anchors, released) in [
        (12, &[][..], 0xa89b_0d3b_ad3f_6d5c),
        (150, &[3, 70], 0xb228_c205_156a_dc51),
        (700, &[], 0x4161_3d84_1bf3_ed25),
    ] {
        let mean_degree = 9.0;
        let shape = Shape::Geometric {
            agents,
            mean_degree,
        };
        let drawn = blindfix_network::generate::network(&shape, 1, 4).unwrap();
        let (names, edges) = (drawn.topology().names(), drawn.topology().edges());
        let topology = Topology::new(names.to_vec(), edges.to_vec(), anchors, 2).unwrap();
        let weights: Vec<f64> = edges
            .iter()
            .map(|e| 1.0 / (e.sigma() * e.sigma()))
            .collect();
        let spectrum = topology.spectrum(&weights, &vec![1.0; agents]).unwrap();
        let everyone = Vec::from_iter(0..agents);
        let mut numbers = topology.planned_deviations(&everyone).unwrap();
        let general = topology.design().standard_deviations(&everyone).unwrap();
        (numbers.iter().zip(general))
            .for_each(|(&planned, other)| assert_close(planned, other, 1e-12));
        numbers.extend([
            spectrum.low,
            spectrum.high,
            spectrum.safe_low,
            spectrum.safe_high,
        ]);
        let bits = numbers.iter().map(|number| number.to_bits());
        assert_eq!(
            bits.fold(0, |hash: u64, bits| hash.rotate_left(7) ^ bits),
            released
        );
    }
}

use std::sync::Arc;

use blindfix_network::generate::{self, Shape};
use blindfix_network::{Network, OwnReading, ShareSolver, Vector};

use crate::exact::Exact;
use crate::{assert_close, general, network};

fn solver(network: &Network, tolerance: f64) -> Result<ShareSolver, blindfix_network::Error> {
    let topology = Arc::new(network.topology().clone());
    let agents = topology.agents();
    ShareSolver::new(topology, network.default_bound(), tolerance, agents)
}

/// The sum of all shares. Each edge is held at one end, at the other, or at both, which disagree.
fn totals(network: &Network, solver: &ShareSolver) -> Vec<u128> {
    let topology = network.topology();
    let mut totals = vec![0_u128; topology.agents() * topology.axes()];
    for agent in 0..topology.agents() {
        let held = topology.links(agent).iter().filter_map(|link| {
            let (edge, is_first) = (link.edge, agent < link.agent);
            let shared =
                edge % 3 == 2 && network.reading(edge).largest() < network.default_bound() / 2.0;
            let part = if shared {
                2.0 * f64::from(is_first)
            } else {
                1.0
            };
            let numbers: Vec<f64> = network
                .reading(edge)
                .as_slice()
                .iter()
                .map(|y| y * part)
                .collect();
            let value = Vector::new(&numbers).unwrap();
            (shared || is_first == (edge % 3 == 0)).then_some(OwnReading {
                edge,
                value,
                shared,
            })
        });
        let share = solver.share(agent, &held.collect::<Vec<_>>(), network.anchor(agent));
        for (total, word) in totals.iter_mut().zip(share.unwrap()) {
            *total = total.wrapping_add(word);
        }
    }
    totals
}

fn assert_shares_add_up(ratio: f64, tolerance: f64) {
    for seed in 0..54 {
        let network = general::network(seed, ratio);
        let solver =
            solver(&network, tolerance).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let exact = Exact::of(&network);
        for (state, total) in totals(&network, &solver).into_iter().enumerate() {
            let parts = [
                total.cast_signed() >> 40 << 40,
                total.cast_signed() & ((1 << 40) - 1),
            ];
            let error = exact.error(state, &parts.map(|part| part as f64 * solver.unit()));
            assert!(error <= tolerance / 2.0, "seed {seed}: off by {error:e}");
        }
    }
}

#[test]
fn shares_add_up_to_the_exact_optimum_at_the_finest_tolerance() {
    assert_shares_add_up(1e3, 1e-8);
}

#[test]
fn shares_add_up_when_sigmas_span_1e8() {
    assert_shares_add_up(1e8, 1e-6);
}

#[test]
fn shares_add_up_when_sigmas_span_1e11() {
    assert_shares_add_up(1e11, 1e-4);
}

#[test]
fn shares_of_a_larger_network_give_its_estimates() {
    let shape = Shape::Geometric {
        agents: 200,
        mean_degree: 8.0,
    };
    let network = generate::network(&shape, 3, 1).unwrap();
    let solver = solver(&network, 1e-6).unwrap();
    assert_eq!(solver.unit(), 2_f64.powi(-30));
    for (words, expected) in totals(&network, &solver)
        .chunks(3)
        .zip(network.optimum().unwrap())
    {
        for (&found, &expected) in solver
            .estimate(words)
            .as_slice()
            .iter()
            .zip(expected.as_slice())
        {
            assert_close(found, expected, 5e-7);
        }
    }
}

#[test]
fn what_cannot_be_promised_is_refused_beforehand() {
    let cluster = |size: f64| {
        let rows = [
            (0, 1, 7.0, size),
            (1, 2, 1.0, 1.0 / size),
            (2, 3, 1.0, 3.0 / size),
            (1, 3, 2.3, 7.0 / size),
        ];
        network(&rows, &[(0, 0.0)])
    };
    for (size, tolerance, cause) in [
        (1.0, 0.0, "must be a positive number"),
        (1.0, f64::NAN, "must be a positive number"),
        (1.0, 7e-15, "use a tolerance of at least 7.5e-15"),
        (1e20, 1e-6, "128 bits"),
        (1e12, 1e-6, "up to 1.0e12 from \"0\" to \"1\""),
    ] {
        let error = solver(&cluster(size), tolerance).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(solver(&cluster(1.0), 8.0 * 2_f64.powi(-50)).is_ok());
    assert!(solver(&cluster(1.0), 1e300).is_ok());
}

#[test]
fn an_agent_gives_only_its_own_values_within_the_bound() {
    let network = network(&[(0, 1, 1.0, 1.0), (1, 2, 1.0, 1.0)], &[(0, 0.0)]);
    let solver = solver(&network, 1e-6).unwrap();
    let own = |edge, value: &[f64]| OwnReading {
        edge,
        value: Vector::new(value).unwrap(),
        shared: false,
    };
    for (agent, readings, cause) in [
        (2, vec![own(0, &[1.0])], "its own edges"),
        (2, vec![own(9, &[1.0])], "its own edges"),
        (2, vec![own(1, &[1.0]); 2], "its own edges"),
        (2, vec![own(1, &[1.5])], "beyond the bound"),
        (2, vec![own(1, &[1.0, 1.0])], "not 1-D"),
        (0, vec![], "if it is an anchor"),
        (3, vec![], "no agent number 3"),
    ] {
        let error = solver
            .share(agent, &readings, None)
            .unwrap_err()
            .to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_loop_shares_its_misfit_and_a_bridge_is_unchecked() {
    let rows = [
        (0, 1, 1.0, 0.1),
        (1, 2, 1.0, 0.1),
        (0, 2, 2.3, 0.1),
        (2, 3, 1.0, 1e-9),
    ];
    let network = network(&rows, &[]);
    let (fine, coarse) = (
        solver(&network, 1e-6).unwrap(),
        solver(&network, 1e-3).unwrap(),
    );
    let residual = Vector::new(&[0.1]).unwrap();
    let test = fine.test(0, &residual, false);
    assert_close(test.squares, 1.0, 1e-12);
    assert_close(test.statistic, 3.0, 1e-12);
    assert_eq!(
        (test.freedom, test.unchecked, fine.degrees_of_freedom()),
        (1, false, 1)
    );
    assert!(coarse.test(0, &residual, false).unchecked);
    assert_close(fine.test(0, &residual, true).statistic, 0.75, 1e-12);
    let bridge = fine.test(3, &Vector::new(&[1e-7]).unwrap(), false);
    assert_eq!(
        (bridge.freedom, bridge.unchecked, bridge.squares),
        (0, true, 0.0)
    );
    assert!(fine.test_anchor(0, &residual).is_none());
}

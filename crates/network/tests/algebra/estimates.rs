use blindfix_network::Network;
use blindfix_network::generate::{self, Shape};

use crate::{assert_close, dense, network, samples, unit, weights};

fn optimum(network: &Network) -> Vec<f64> {
    network
        .optimum()
        .unwrap()
        .iter()
        .map(|estimate| estimate.as_slice()[0])
        .collect()
}

#[test]
fn the_optimum_solves_the_normal_equations() {
    let spatial = generate::network(
        &Shape::Geometric {
            agents: 500,
            mean_degree: 8.0,
        },
        3,
        1,
    );
    for network in samples().chain(spatial) {
        let (topology, estimates) = (network.topology(), network.optimum().unwrap());
        for axis in 0..topology.axes() {
            let x = |agent: usize| estimates[agent].as_slice()[axis];
            let mut gradient = vec![0.0; topology.agents()];
            for (index, edge) in topology.edges().iter().enumerate() {
                let misfit = x(edge.to) - x(edge.from) - network.reading(index).as_slice()[axis];
                gradient[edge.to] += misfit / edge.sigma().powi(2);
                gradient[edge.from] -= misfit / edge.sigma().powi(2);
            }
            for (agent, slope) in gradient.into_iter().enumerate() {
                match network.anchor(agent) {
                    Some(value) => assert_eq!(estimates[agent], value),
                    None => assert_close(slope, 0.0, 1e-11),
                }
            }
            if !topology.has_anchors() {
                assert_close((0..topology.agents()).map(x).sum(), 0.0, 1e-11);
            }
        }
    }
}

#[test]
fn large_anchors_keep_every_digit() {
    // The line misses its far anchor by 0.5, which its 1,000 equal edges share.
    let mut rows: Vec<_> = (0..1000)
        .map(|agent| (agent, agent + 1, 0.25, 0.001))
        .collect();
    rows.push((0, 1000, 250.4, 0.001));
    let line = network(&rows, &[(0, 5e6), (1000, 5e6 + 250.5)]);
    for (agent, estimate) in optimum(&line).into_iter().enumerate() {
        assert_close(estimate, 5e6 + 0.2505 * agent as f64, 1e-9);
    }
}

#[test]
fn a_weak_edge_still_places_a_rigid_cluster() {
    let rows = [
        (0, 1, 7.0, 1e5),
        (1, 2, 1.0, 1e-5),
        (2, 3, 1.0, 1e-5),
        (1, 3, 2.3, 1e-5),
    ];
    let cluster = network(&rows, &[(0, 0.0)]);
    for (found, expected) in optimum(&cluster).into_iter().zip([0.0, 7.0, 8.1, 9.2]) {
        assert_close(found, expected, 1e-10);
    }
    assert_close(
        cluster
            .topology()
            .design()
            .standard_deviations(&[3])
            .unwrap()[0],
        1e5,
        1e-9,
    );
}

#[test]
fn an_optimum_beyond_floating_point_is_refused() {
    let rows = [
        (0, 1, 7.0, 1e20),
        (1, 2, 1.0, 1e-20),
        (2, 3, 1.0, 3e-20),
        (1, 3, 2.3, 7e-20),
    ];
    let error = network(&rows, &[(0, 0.0)]).optimum().unwrap_err();
    assert!(error.to_string().contains("ill-conditioned"), "{error}");
}

#[test]
fn anchors_alone_need_no_solving() {
    let pair = network(&[(0, 1, 1.0, 1.0)], &[(0, 2.0), (1, 5.0)]);
    assert_eq!(optimum(&pair), [2.0, 5.0]);
    assert_eq!(
        pair.topology()
            .design()
            .standard_deviations(&[0, 1])
            .unwrap(),
        [0.0, 0.0]
    );
}

#[test]
fn deviations_match_the_dense_pseudo_inverse() {
    for network in samples() {
        let topology = network.topology();
        let ones = vec![1.0; topology.agents()];
        let pairs = dense::eigenpairs(dense::scaled_laplacian(topology, &weights(topology), &ones));
        let agents: Vec<usize> = (0..topology.agents()).rev().chain([0]).collect();
        for (&agent, found) in agents
            .iter()
            .zip(topology.design().standard_deviations(&agents).unwrap())
        {
            let variance: f64 = pairs
                .iter()
                .map(|(value, vector)| vector[agent].powi(2) / value)
                .sum();
            assert_close(found, variance.sqrt(), 1e-11);
        }
    }
}

#[test]
fn deviations_match_closed_forms() {
    let path = unit(Shape::Path { agents: 2000 }, &[0]);
    for (found, expected) in path
        .design()
        .standard_deviations(&[0, 1, 1600])
        .unwrap()
        .into_iter()
        .zip([0.0, 1.0, 40.0])
    {
        assert_close(found, expected, 1e-11);
    }
    let ring = unit(Shape::Ring { agents: 2000 }, &[]);
    let expected = ((2000_f64.powi(2) - 1.0) / (12.0 * 2000.0)).sqrt();
    assert_close(
        ring.design().standard_deviations(&[777]).unwrap()[0],
        expected,
        1e-10,
    );
    assert!(ring.design().standard_deviations(&[2000]).is_err());
}

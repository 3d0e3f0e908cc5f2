//! Spectra, optima and deviations, against closed forms and dense computation.

mod adjustment;
mod dense;
mod estimates;
mod exact;
mod general;
mod model;
mod shares;
mod spectrum;

use blindfix_network::generate::{self, Shape};
use blindfix_network::{Covariance, Edge, Network, Row, Topology};

/// The edges of a shape, with every sigma 1.
fn unit(shape: Shape, anchors: &[usize]) -> Topology {
    let network = generate::network(&shape, 1, 0).unwrap();
    let topology = network.topology();
    let edges = topology.edges().iter().map(|&edge| Edge {
        covariance: Covariance::of_sigma(1.0),
        ..edge
    });
    Topology::new(topology.names().to_vec(), edges.collect(), anchors, 1).unwrap()
}

/// A 1-D network from `(from, to, value, sigma)` rows and `(agent, value)` anchors.
fn network(rows: &[(usize, usize, f64, f64)], anchors: &[(usize, f64)]) -> Network {
    let row = |&(from, to, value, sigma): &(usize, usize, f64, f64)| Row {
        from: from.to_string(),
        to: to.to_string(),
        value: vec![value],
        covariance: Covariance::of_sigma(sigma),
    };
    let rows: Vec<Row> = rows.iter().map(row).collect();
    let anchors: Vec<_> = anchors
        .iter()
        .map(|&(agent, value)| (agent.to_string(), vec![value]))
        .collect();
    Network::from_rows(&rows, &anchors).unwrap().0
}

/// Random networks of 2 to 31 agents; two in three have anchors.
fn samples() -> impl Iterator<Item = Network> {
    (0..30).map(|seed| {
        let shape = Shape::Random {
            agents: 2 + seed,
            edge_probability: 0.2,
        };
        let drawn = generate::network(&shape, 1, seed as u64).unwrap();
        let edges = drawn.topology().edges().iter().enumerate();
        let rows: Vec<_> = edges
            .map(|(index, e)| (e.from, e.to, drawn.reading(index).as_slice()[0], e.sigma()))
            .collect();
        network(&rows, &[(1, 3.5), (0, -2.0)][..seed % 3])
    })
}

fn weights(topology: &Topology) -> Vec<f64> {
    topology
        .edges()
        .iter()
        .map(|edge| edge.sigma().powi(-2))
        .collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found:e} is not within {tolerance:e} of {expected:e}"
    );
}

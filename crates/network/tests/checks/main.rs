//! The checks on seeded networks, and the rule that rejects blunders.

mod launcher;
mod seeded;
mod small;

use blindfix_network::generate::{self, Shape};
use blindfix_network::{Finding, Network, Row, Subject};

/// The rows of a generated network, whose noise matches its sigmas.
fn rows(shape: Shape, axes: usize, seed: u64) -> Vec<Row> {
    let network = generate::network(&shape, axes, seed).unwrap();
    let topology = network.topology();
    let row = |(index, edge): (usize, &blindfix_network::Edge)| Row {
        from: topology.name(edge.from).to_owned(),
        to: topology.name(edge.to).to_owned(),
        value: network.reading(index).as_slice().to_vec(),
        covariance: edge.covariance,
    };
    topology.edges().iter().enumerate().map(row).collect()
}

fn braced(seed: u64) -> Vec<Row> {
    let shape = Shape::Random {
        agents: 25,
        edge_probability: 0.4,
    };
    rows(shape, 1 + seed as usize % 3, seed)
}

/// Moves a row by so many of its sigmas.
fn spoil(row: &mut Row, sigmas: f64) {
    row.value[0] += sigmas * row.covariance.std_dev(1);
}

fn network(rows: &[Row]) -> Network {
    Network::from_rows(rows, &[]).unwrap().0
}

fn subjects(findings: &[Finding]) -> Vec<Subject> {
    findings.iter().map(|finding| finding.subject).collect()
}

//! Networks, plans and runs for the other modules.

use std::sync::{Arc, LazyLock};

use blindfix_network::generate::{self, Shape};
use blindfix_network::{Covariance, Network, Row};
use blindfix_paillier::{Ciphertext, KeySize, PublicKey, SecretKey};
use blindfix_protocol::{Options, Outcome, PaperOptions, Plan, Reveal, SealedOptions};
use blindfix_sim::{Envelope, Simulator};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

pub static KEY: LazyLock<Arc<SecretKey>> =
    LazyLock::new(|| SecretKey::generate(KeySize::Bits2048).into());

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(2022),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// Random, path, star, ring, grid and two-agent networks of up to `most` agents.
pub fn shapes(most: usize) -> impl Strategy<Value = Shape> {
    let side = most.isqrt();
    prop_oneof![
        (3..=most, 0.1..0.8).prop_map(|(agents, edge_probability)| Shape::Random {
            agents,
            edge_probability
        }),
        (3..=most).prop_map(|agents| Shape::Path { agents }),
        (3..=most).prop_map(|agents| Shape::Star { agents }),
        (3..=most).prop_map(|agents| Shape::Ring { agents }),
        (2..=side, 2..=side).prop_map(|(rows, columns)| Shape::Grid { rows, columns }),
        Just(Shape::Path { agents: 2 }),
    ]
}

pub fn generated(shape: Shape, axes: usize, seed: u64) -> Network {
    generate::network(&shape, axes, seed).unwrap()
}

pub fn random(agents: usize, axes: usize, seed: u64) -> Network {
    generated(
        Shape::Random {
            agents,
            edge_probability: 0.4,
        },
        axes,
        seed,
    )
}

/// A one-axis network from `(from, to, value, sigma)`.
pub fn network(edges: &[(&str, &str, f64, f64)]) -> Network {
    let row = |&(from, to, value, sigma): &(&str, &str, f64, f64)| Row {
        from: from.into(),
        to: to.into(),
        value: vec![value],
        covariance: Covariance::of_sigma(sigma),
    };
    Network::from_rows(&edges.iter().map(row).collect::<Vec<_>>(), &[])
        .unwrap()
        .0
}

/// `network` after `change` has seen each row, with these agents held at these values.
pub fn altered(
    network: &Network,
    mut change: impl FnMut(&mut Row),
    anchors: &[(usize, Vec<f64>)],
) -> Network {
    let topology = network.topology();
    let mut rows = Vec::new();
    for (index, edge) in topology.edges().iter().enumerate() {
        change(rows.push_mut(Row {
            from: topology.name(edge.from).into(),
            to: topology.name(edge.to).into(),
            value: network.reading(index).as_slice().into(),
            covariance: edge.covariance,
        }));
    }
    let named = |(agent, value): &(usize, Vec<f64>)| (topology.name(*agent).into(), value.clone());
    Network::from_rows(&rows, &anchors.iter().map(named).collect::<Vec<_>>())
        .unwrap()
        .0
}

pub fn anchored(network: &Network, agents: &[usize]) -> Network {
    let value = |&agent: &usize| (agent, vec![agent as f64 + 0.25; network.topology().axes()]);
    altered(
        network,
        |_| (),
        &agents.iter().map(value).collect::<Vec<_>>(),
    )
}

pub fn sealed(adjust: impl FnOnce(&mut SealedOptions)) -> Options {
    let mut options = SealedOptions::default();
    adjust(&mut options);
    options.into()
}

pub fn reveal_all() -> Options {
    sealed(|options| options.reveal = Reveal::All)
}

pub fn paper(adjust: impl FnOnce(&mut PaperOptions)) -> Options {
    let mut options = PaperOptions::default();
    adjust(&mut options);
    options.into()
}

pub fn plan(network: &Network, leader: usize, options: &Options) -> Plan {
    Plan::new(
        network.topology().clone(),
        leader,
        network.default_bound(),
        options,
    )
    .unwrap()
}

pub fn plain(network: &Network, plan: &Plan) -> Outcome {
    blindfix_sim::plain(network, plan, |_| ()).unwrap()
}

pub fn encrypted<'a>(network: &Network, plan: &'a Plan, seed: u64) -> Simulator<'a, PublicKey> {
    let rng = ChaCha20Rng::seed_from_u64(seed);
    Simulator::new(network, plan, Arc::clone(&KEY), rng)
        .unwrap()
        .on_every_core()
}

/// Every message of an encrypted run.
pub fn recorded(network: &Network, plan: &Plan, seed: u64) -> Vec<Envelope<Ciphertext>> {
    let mut record = Vec::new();
    let tap = |sent: Vec<Envelope<Ciphertext>>| {
        record.extend_from_slice(&sent);
        sent
    };
    encrypted(network, plan, seed).run_through(tap).unwrap();
    record
}

/// Each agent's estimate; empty if it learned none.
pub fn values(outcome: &Outcome) -> Vec<Vec<f64>> {
    let estimates = outcome.estimates.iter();
    estimates
        .map(|estimate| estimate.as_ref().map_or(Vec::new(), |e| e.value.clone()))
        .collect()
}

/// The largest distance from the optimum, where every agent must have an estimate.
pub fn worst_error(network: &Network, outcome: &Outcome) -> f64 {
    let optimum = network.optimum().unwrap();
    let best: Vec<f64> = optimum
        .iter()
        .flat_map(|best| best.as_slice().to_vec())
        .collect();
    farthest(&values(outcome).concat(), &best)
}

pub fn farthest(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .max_by(f64::total_cmp)
        .unwrap()
}

//! Every estimate lies within the tolerance of the exact solution.

use blindfix_network::generate::Shape;
use blindfix_network::{Covariance, Network};
use blindfix_protocol::{Body, Integer, Reveal, WORDS_IN_A_MESSAGE};
use blindfix_sim::Simulator;
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use super::{Record, direct};
use crate::support::*;

/// Every number in these networks is a whole multiple of two to minus this.
const BITS: i32 = 160;

/// Each agent's exact state on the first axis, as a numerator over the returned denominator, by
/// Bareiss's elimination. Without anchors, the first agent is at zero.
fn exact_states(network: &Network) -> (Vec<Integer>, Integer) {
    let (topology, whole) = (network.topology(), |number| {
        Integer::round_scaled(number, BITS).unwrap()
    });
    let size = topology.agents();
    let mut rows = vec![vec![Integer::default(); size + 1]; size];
    for (index, edge) in topology.edges().iter().enumerate() {
        let weight = whole(1.0 / (edge.sigma() * edge.sigma()));
        let reading = network.reading(index).as_slice()[0];
        for (own, other, reading) in [
            (edge.to, edge.from, reading),
            (edge.from, edge.to, -reading),
        ] {
            rows[own][own].add_product(&weight, &whole(1.0));
            rows[own][other].add_product(&weight, &whole(-1.0));
            rows[own][size].add_product(&weight, &whole(reading));
        }
    }
    for (agent, row) in rows.iter_mut().enumerate() {
        let at_zero = (agent == 0 && !topology.has_anchors()).then_some(0.0);
        if let Some(value) = network
            .anchor(agent)
            .map(|value| value.as_slice()[0])
            .or(at_zero)
        {
            row.fill(Integer::default());
            (row[agent], row[size]) = (whole(1.0), whole(value));
        }
    }
    let mut last_pivot = Integer::from(1_u64);
    for column in 0..size {
        let pivot_row = rows[column].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(at, _)| *at != column) {
            let factor = row[column].clone();
            for (entry, above) in row.iter_mut().zip(&pivot_row) {
                *entry =
                    (&(&*entry * &pivot_row[column]) - &(&factor * above)).div_floor(&last_pivot);
            }
        }
        last_pivot = pivot_row[column].clone();
    }
    (
        rows.into_iter().map(|row| row[size].clone()).collect(),
        last_pivot,
    )
}

fn exact_solution(network: &Network) -> Vec<f64> {
    let (states, denominator) = exact_states(network);
    let count = Integer::from(states.len() as u64);
    let sum = if network.topology().has_anchors() {
        Integer::default()
    } else {
        states.iter().sum()
    };
    states
        .iter()
        .map(|state| (&(state * &count) - &sum).ratio(&(&denominator * &count)))
        .collect()
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn uneven_sigmas_and_large_anchors_stay_within_the_tolerance(shape in shapes(12), seed: u64, anchors in 0..3_usize) {
        let rng = &mut ChaCha20Rng::seed_from_u64(seed);
        let sigmas = [1e-4, 1e4, 0.013, 7.7];
        let anchors: Vec<_> = (0..anchors).map(|agent| (agent, vec![5e6 + rng.random::<f64>()])).collect();
        let uneven = |row: &mut blindfix_network::Row| row.covariance = Covariance::of_sigma(sigmas[rng.random_range(0..4)]);
        let network = altered(&generated(shape, 1, seed), uneven, &anchors);
        let outcome = plain(&network, &plan(&network, 1, &direct(|_| ())));
        prop_assert!(farthest(&values(&outcome).concat(), &exact_solution(&network)) <= 1e-6);
    }
}

#[test]
fn only_the_leader_learns_unless_all_are_revealed() {
    let network = anchored(&random(9, 3, 1), &[2]);
    let outcome = plain(
        &network,
        &plan(&network, 4, &direct(|o| o.reveal = Reveal::Leader)),
    );
    let learned: Vec<usize> = (0..9)
        .filter(|&agent| outcome.estimates[agent].is_some())
        .collect();
    assert_eq!(learned, [4]);
    assert!(
        farthest(
            &values(&outcome)[4],
            network.optimum().unwrap()[4].as_slice()
        ) <= 1e-6
    );
}

#[test]
fn a_long_vector_goes_in_pieces_as_planned() {
    let network = generated(
        Shape::Grid {
            rows: 10,
            columns: 18,
        },
        3,
        1,
    );
    let plan = plan(&network, 0, &direct(|o| o.collusion = 1));
    let mut lengths = Vec::new();
    let count = |sent: Record| {
        lengths.extend(sent.iter().map(|envelope| match &envelope.message.body {
            Body::MaskedSum(words) | Body::Totals(words) => words.len(),
            _ => panic!("{:?} has no place in direct", envelope.message),
        }));
        sent
    };
    let outcome = Simulator::plain(&network, &plan)
        .unwrap()
        .run_through(count)
        .unwrap();
    assert!(worst_error(&network, &outcome) <= 1e-6);
    assert_eq!(lengths.iter().max(), Some(&WORDS_IN_A_MESSAGE));
    let words: usize = lengths.iter().sum();
    assert_eq!(
        (plan.traffic().messages, plan.traffic().bytes),
        (outcome.messages, 16 * words as u64)
    );
}

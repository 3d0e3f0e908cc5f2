//! The curious leader's algebra.
//!
//! Every state is a public linear function of the agents' inputs, so enough states determine them.
//! The equations hold over the integers, and are solved modulo a prime.

use blindfix_network::{Adjacent, Network};
use blindfix_paillier::Integer;
use blindfix_protocol::{Brief, Plan};

const PRIME: u128 = (1 << 61) - 1;

/// A decrypted state that `agent` sent after `step` steps.
pub struct Sighting {
    pub agent: usize,
    pub step: usize,
    pub state: Integer,
}

fn residue(number: &Integer) -> u128 {
    let bytes = number.modulo(&Integer::from(PRIME as u64)).to_bytes();
    bytes
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u128::from(byte))
}

fn inverse(number: u128) -> u128 {
    (0..61).rev().fold(1, |power, bit| {
        let square = power * power % PRIME;
        if (PRIME - 2) >> bit & 1 == 1 {
            square * number % PRIME
        } else {
            square
        }
    })
}

/// The states after each of `steps` steps, if `source` has the input 1 and everyone else 0.
fn response(plan: &Plan, source: usize, steps: usize) -> Vec<Vec<Integer>> {
    let agents = plan.topology().agents();
    let mut history = vec![vec![Integer::default(); agents]];
    let mut velocities = history[0].clone();
    for step in 0..steps {
        let z = &history[step];
        let next = |agent: usize| {
            let brief = plan.brief(agent);
            let edges = plan
                .topology()
                .links(agent)
                .iter()
                .zip(&brief.place().unwrap().neighbours);
            let (mut pull, mut degree) = (Integer::default(), Integer::default());
            for (link, neighbour) in edges {
                pull.add_product(&neighbour.weight, &z[link.agent]);
                degree = &degree + &neighbour.weight;
            }
            let input = Integer::from(u64::from(agent == source));
            match &brief {
                Brief::Direct(_) => unreachable!("it has no steps"),
                Brief::Paper(_, terms) => {
                    pull.add_product(&terms.own_weight, &z[agent]);
                    pull.add_product(&input, &Integer::from(terms.scale).pow(step as u32));
                    pull
                }
                Brief::Sealed(_, terms) => {
                    pull.add_product(&-&degree, &z[agent]);
                    let residual = &pull + &(&input << (terms.shift * step as u32));
                    velocities[agent] =
                        &(&terms.momentum * &velocities[agent]) + &(&terms.gain * &residual);
                    &(&z[agent] << terms.shift) + &velocities[agent]
                }
            }
        };
        history.push((0..agents).map(next).collect());
    }
    history
}

/// The inputs that explain the first independent sightings, by Gauss-Jordan elimination.
pub fn solve(plan: &Plan, sightings: &[Sighting]) -> Vec<u128> {
    let agents = plan.topology().agents();
    let steps = sightings.iter().map(|seen| seen.step).max().unwrap();
    let responses: Vec<_> = (0..agents)
        .map(|source| response(plan, source, steps))
        .collect();
    let equation = |seen: &Sighting| -> Vec<u128> {
        let coefficients = responses
            .iter()
            .map(|states| &states[seen.step][seen.agent]);
        coefficients.chain([&seen.state]).map(residue).collect()
    };
    let mut rows: Vec<_> = sightings.iter().map(equation).collect();
    for column in 0..agents {
        let found = (column..rows.len()).find(|&row| rows[row][column] != 0);
        rows.swap(column, found.expect("the sightings determine every input"));
        let scale = inverse(rows[column][column]);
        let pivot: Vec<u128> = rows[column]
            .iter()
            .map(|cell| cell * scale % PRIME)
            .collect();
        for row in &mut rows {
            let factor = PRIME - row[column];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(cell, p)| *cell = (*cell + factor * p) % PRIME);
        }
        rows[column] = pivot;
    }
    rows[..agents].iter().map(|row| row[agents]).collect()
}

/// What each agent really put in: the paper's rounded s²·b, or the c of `sealed`.
pub fn true_inputs(network: &Network, plan: &Plan) -> Vec<u128> {
    let topology = network.topology();
    let input = |agent: usize| {
        let (brief, readings) = (plan.brief(agent), network.measurements(agent).readings);
        let reading = |link: &Adjacent| -readings[topology.name(link.agent)].as_slice()[0];
        let edges = topology
            .links(agent)
            .iter()
            .map(reading)
            .zip(&brief.place().unwrap().neighbours);
        match &brief {
            Brief::Direct(_) => unreachable!("it has no steps"),
            Brief::Paper(_, terms) => {
                let weighted: f64 = edges.map(|(y, edge)| y / (edge.sigma * edge.sigma)).sum();
                Integer::round_scaled((terms.scale as f64).powi(2) * terms.alpha * weighted, 0)
                    .unwrap()
            }
            Brief::Sealed(_, terms) => edges.fold(Integer::default(), |sum, (y, edge)| {
                &sum + &(&edge.weight
                    * &Integer::round_scaled(y, terms.fraction.cast_signed()).unwrap())
            }),
        }
    };
    (0..topology.agents())
        .map(|agent| residue(&input(agent)))
        .collect()
}

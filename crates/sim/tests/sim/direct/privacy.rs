//! What a coalition can work out from the recorded traffic.

use std::collections::HashSet;

use blindfix_network::Network;
use blindfix_network::generate::Shape;
use blindfix_protocol::{Body, Plan};
use rand::SeedableRng;
use rand_chacha::ChaCha20Rng;

use super::{Frozen, direct};
use crate::support::*;

/// Each follower's own masked vector: what it sent up, less what its children sent it. That is
/// more than any party sees. `seed` gives each agent's randomness.
fn masked_vectors(network: &Network, plan: &Plan, seed: impl Fn(usize) -> u64) -> Vec<Vec<u128>> {
    let agents = network.topology().agents();
    let mut frozen = Frozen::new(network, plan, |agent, _, own| {
        own.rng = ChaCha20Rng::seed_from_u64(seed(agent))
    });
    let mut vectors = vec![vec![0_u128; agents + 1]; agents];
    for envelope in frozen.pass(1, |_, _| ()).1 {
        match &envelope.message.body {
            Body::MaskedSum(words) => {
                for (at, word) in words.iter().enumerate() {
                    vectors[envelope.from][at] = vectors[envelope.from][at].wrapping_add(*word);
                    vectors[envelope.to][at] = vectors[envelope.to][at].wrapping_sub(*word);
                }
            }
            Body::Totals(words) => {
                assert!(words.iter().all(looks_uniform), "a total lacks its pad")
            }
            _ => panic!("{:?} could hold a reading", envelope.message),
        }
    }
    vectors
}

/// No share in these networks comes near 2^90 units, and a uniform word almost always exceeds it.
fn looks_uniform(word: &u128) -> bool {
    word.cast_signed().unsigned_abs() > 1 << 90
}

#[test]
fn every_masked_vector_differs_from_its_share_and_from_run_to_run() {
    for agents in [2, 3, 4, 65, 66, 70] {
        let network = generated(Shape::Path { agents }, 1, 1);
        let plan = plan(&network, 0, &direct(|_| ()));
        let runs =
            [0, 1000].map(|offset| masked_vectors(&network, &plan, |agent| offset + agent as u64));
        let words: Vec<u128> = runs
            .iter()
            .flat_map(|vectors| vectors[1..].concat())
            .collect();
        assert!(words.iter().all(looks_uniform), "{agents}");
        assert_eq!(
            words.iter().collect::<HashSet<_>>().len(),
            words.len(),
            "{agents}"
        );
    }
}

/// How the masked vectors depend on the secrets, found by changing one secret at a time.
struct Dependence {
    /// Whether two followers share a mask.
    partners: Vec<Vec<bool>>,
    /// For each word, the follower whose pad is on it, if one is.
    padded_by: Vec<Option<usize>>,
    /// For each reading: its holder, and how far each word moves with it.
    influences: Vec<(usize, Vec<f64>)>,
}

impl Dependence {
    fn measure(network: &Network, collusion: u32) -> Self {
        let agents = network.topology().agents();
        let options = direct(|o| (o.collusion, o.tolerance) = (collusion, 1e-9));
        let plan = Plan::new(network.topology().clone(), 0, 64.0, &options).unwrap();
        let usual = masked_vectors(network, &plan, |agent| agent as u64);
        let mut partners = vec![vec![false; agents]];
        for changed in 1..agents {
            let vectors = masked_vectors(network, &plan, |agent| {
                (agent + 100 * usize::from(agent == changed)) as u64
            });
            partners.push(
                (0..agents)
                    .map(|agent| agent != changed && vectors[agent] != usual[agent])
                    .collect(),
            );
        }
        let mut influences = Vec::new();
        for (index, edge) in network
            .topology()
            .edges()
            .iter()
            .enumerate()
            .filter(|(_, edge)| edge.from != 0)
        {
            let mut rows = 0..;
            let moved = altered(
                network,
                |row| row.value[0] += f64::from(rows.next() == Some(index)),
                &[],
            );
            let vectors = masked_vectors(&moved, &plan, |agent| agent as u64);
            assert!(
                (1..agents).all(|agent| (vectors[agent] != usual[agent]) == (agent == edge.from))
            );
            let words = vectors[edge.from]
                .iter()
                .zip(&usual[edge.from])
                .take(agents);
            influences.push((
                edge.from,
                words
                    .map(|(a, b)| a.wrapping_sub(*b).cast_signed() as f64 * 1e-11)
                    .collect(),
            ));
        }
        Self {
            partners,
            padded_by: pads(network, &plan),
            influences,
        }
    }

    /// The equations in the others' readings that `coalition` gains beyond its own estimates.
    fn surplus(&self, coalition: &[bool]) -> usize {
        let hidden = || {
            self.influences
                .iter()
                .filter(|(holder, _)| !coalition[*holder])
        };
        let row = |word: usize, group: &[usize]| {
            hidden()
                .map(|(holder, by_word)| by_word[word] * f64::from(group.contains(holder)))
                .collect()
        };
        let honest: Vec<usize> = (0..coalition.len())
            .filter(|&agent| !coalition[agent])
            .collect();
        let (mut entitled, mut learned) = (Vec::new(), Vec::new());
        for (word, &owner) in self.padded_by.iter().enumerate() {
            let owner = owner.filter(|&owner| !coalition[owner]);
            entitled.extend(owner.is_none().then(|| row(word, &honest)));
            // The masks within a group cancel in its sum, and the coalition knows all its others.
            let unpadded = self
                .groups(&honest)
                .into_iter()
                .filter(|group| owner.is_none_or(|owner| !group.contains(&owner)));
            learned.extend(unpadded.map(|group| row(word, &group)));
        }
        rank([entitled.clone(), learned].concat()) - rank(entitled)
    }

    fn groups(&self, honest: &[usize]) -> Vec<Vec<usize>> {
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for &agent in honest {
            let joined = groups.extract_if(.., |group| {
                group.iter().any(|&other| self.partners[agent][other])
            });
            let group = joined.flatten().chain([agent]).collect();
            groups.push(group);
        }
        groups
    }
}

/// The root sends down every word but its own, and a pad changes with its owner's randomness alone.
fn pads(network: &Network, plan: &Plan) -> Vec<Option<usize>> {
    let agents = network.topology().agents();
    let totals = |changed: usize| -> Vec<u128> {
        let seed = |agent: usize| {
            ChaCha20Rng::seed_from_u64((agent + 100 * usize::from(agent == changed)) as u64)
        };
        let record = Frozen::new(network, plan, |agent, _, own| own.rng = seed(agent))
            .pass(1, |_, _| ())
            .1;
        let from_root = record.iter().filter(|envelope| envelope.from == 0);
        let words = from_root.flat_map(|envelope| match &envelope.message.body {
            Body::Totals(words) => words.clone(),
            _ => Vec::new(),
        });
        [0].into_iter().chain(words).collect()
    };
    let (usual, mut padded_by) = (totals(agents), vec![None; agents]);
    for changed in 1..agents {
        let moved: Vec<usize> = totals(changed)
            .iter()
            .zip(&usual)
            .enumerate()
            .filter(|(_, (a, b))| a != b)
            .map(|(word, _)| word)
            .collect();
        assert_eq!(moved.len(), 1, "each agent pads one word");
        padded_by[moved[0]] = Some(changed);
    }
    padded_by
}

fn rank(mut rows: Vec<Vec<f64>>) -> usize {
    let mut rank = 0;
    loop {
        let entries = rows.iter().enumerate().flat_map(|(at, row)| {
            row.iter()
                .enumerate()
                .map(move |(column, entry)| (entry.abs(), at, column))
        });
        let Some((_, at, column)) = entries
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .filter(|largest| largest.0 > 1e-7)
        else {
            return rank;
        };
        let pivot = rows.swap_remove(at);
        for row in &mut rows {
            let factor = row[column] / pivot[column];
            row.iter_mut()
                .zip(&pivot)
                .for_each(|(entry, above)| *entry -= factor * above);
        }
        rank += 1;
    }
}

#[test]
fn a_coalition_within_the_limit_gains_nothing_and_a_thinner_ring_leaks() {
    const AGENTS: usize = 9;
    for network in [
        generated(Shape::Ring { agents: AGENTS }, 1, 1),
        random(AGENTS, 1, 2),
    ] {
        for size in [2, 4] {
            // The leader, which is the root and sees most, is always a member.
            let members = |set: u32| {
                (0..AGENTS)
                    .map(|agent| set >> agent & 1 == 1)
                    .collect::<Vec<_>>()
            };
            let coalitions = (1..1 << AGENTS)
                .step_by(2)
                .filter(|set: &u32| set.count_ones() == size)
                .map(members);
            let leaking = |collusion| {
                let dependence = Dependence::measure(&network, collusion);
                coalitions
                    .clone()
                    .filter(|coalition| dependence.surplus(coalition) > 0)
                    .count()
            };
            assert_eq!(leaking(size), 0, "coalitions of {size}");
            assert!(leaking(size - 2) > 0, "coalitions of {size}");
        }
    }
}

//! The formulas for the noise after a reset, against the product's own reset.

use blindfix_network::Network;
use blindfix_protocol::{Plan, ResetWeight};
use blindfix_sim::{ResetNoise, trace};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;

use crate::support::*;

const LEADER: usize = 1;
/// Enough for the leader to reach the optimum.
const STEPS: u32 = 40;
const WEIGHTS: [f64; 4] = [0.0, 1.5, 4.0, 100.0];

/// Five agents whose true states are zero. The tree has a poor edge and two levels.
fn noisy(mut noise: impl FnMut(usize) -> f64) -> Network {
    let edges = [
        ("a", "b", 0.9),
        ("b", "c", 0.4),
        ("a", "c", 0.4),
        ("c", "d", 0.5),
        ("a", "d", 0.6),
        ("c", "e", 0.7),
        ("d", "e", 0.5),
    ];
    network(&std::array::from_fn::<_, 7, _>(|edge| {
        let (from, to, sigma) = edges[edge];
        (from, to, sigma * noise(edge), sigma)
    }))
}

fn planned(weight: f64) -> (Plan, ResetNoise) {
    let options = paper(|o| {
        (o.reset, o.scale) = (ResetWeight::Custom(weight), 100_000_000);
        (o.k_iter, o.rounds) = (STEPS, 2);
    });
    let plan = Plan::new(noisy(|_| 0.0).topology().clone(), LEADER, 8.0, &options).unwrap();
    let noise = ResetNoise::new(plan.topology(), plan.tree()).unwrap();
    (plan, noise)
}

fn states_after_the_reset(network: &Network, plan: &Plan) -> Vec<f64> {
    let mut states = Vec::new();
    trace(network, plan, |point| {
        if point.step == STEPS {
            states = point.estimates(0);
        }
    })
    .unwrap();
    states
}

fn sum_of_products(runs: &[Vec<f64>], a: usize, b: usize) -> f64 {
    runs.iter().map(|states| states[a] * states[b]).sum()
}

/// A reset is linear in the noise, so one sigma on each edge in turn gives its whole covariance.
#[test]
fn every_covariance_is_that_of_the_resets_own_linear_map() {
    for weight in WEIGHTS {
        let (plan, noise) = planned(weight);
        let response = |edge| states_after_the_reset(&noisy(|at| f64::from(at == edge)), &plan);
        let runs: Vec<_> = (0..7).map(response).collect();
        for (a, b) in (0..25).map(|pair| (pair / 5, pair % 5)) {
            let error = sum_of_products(&runs, a, b) - noise.covariance(weight, a, b);
            assert!(error.abs() < 1e-5, "w = {weight}, {a} and {b}: {error}");
        }
    }
}

#[test]
fn seeded_noise_spreads_as_foreseen() {
    const RUNS: usize = 150;
    let rng = &mut ChaCha20Rng::seed_from_u64(1);
    let unit = 3f64.sqrt();
    for weight in [0.0, 4.0] {
        let (plan, noise) = planned(weight);
        let run = |_| states_after_the_reset(&noisy(|_| rng.random_range(-unit..unit)), &plan);
        let runs: Vec<_> = (0..RUNS).map(run).collect();
        let variance = |agent| sum_of_products(&runs, agent, agent) / RUNS as f64;
        let overall = (0..5).map(variance).sum::<f64>() / 5.0;
        let foreseen = noise.after_reset(weight);
        // The standard error of each ratio is about 5%.
        assert!((variance(LEADER).sqrt() / foreseen.leader - 1.0).abs() < 0.15);
        assert!((overall.sqrt() / foreseen.overall - 1.0).abs() < 0.15);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn no_weight_beats_the_best_which_leaves_the_leader_at_the_optimum(
        shape in shapes(16),
        seed: u64,
        weight in 0.0..40.0,
    ) {
        let plan = plan(&generated(shape, 1, seed), LEADER, &paper(|_| ()));
        let noise = ResetNoise::new(plan.topology(), plan.tree()).unwrap();
        let best = noise.after_reset(ResetNoise::BEST_WEIGHT);
        prop_assert!(best.overall <= noise.after_reset(weight).overall + 1e-12);
        prop_assert!((best.leader - noise.at_optimum().leader).abs() < 1e-12);
    }
}

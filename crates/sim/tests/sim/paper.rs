//! The `paper` protocol against the paper's own formulas.

use blindfix_network::Network;
use blindfix_protocol::{PaperPlan, Plan, ProtocolPlan, ResetWeight};
use blindfix_sim::{floating_point_run, trace};
use proptest::prelude::*;

use crate::support::*;

/// Section V-A: the incidence matrix, the transposed path matrix, and made-up readings.
const B: [[f64; 6]; 5] = [
    [1., 1., 1., 0., 0., 0.],
    [-1., 0., 0., 1., 0., 0.],
    [0., -1., 0., -1., 1., 0.],
    [0., 0., -1., 0., 0., 1.],
    [0., 0., 0., 0., -1., -1.],
];
const P_TRANSPOSED: [[f64; 6]; 5] = [
    [0., 0., 0., 0., 0., 0.],
    [1., 0., 0., 0., 0., 0.],
    [0., 1., 0., 0., 0., 0.],
    [0., 0., 1., 0., 0., 0.],
    [0., 1., 0., 0., 1., 0.],
];
const Y: [f64; 6] = [1.5, -2.25, 4.0, -3.5, 0.75, -5.125];

/// A column of B says y = x_i - x_j, so the value from i to j is -y.
fn five_agents() -> Network {
    let names = ["1", "2", "3", "4", "5"];
    let end = |edge: usize, sign: f64| names[B.iter().position(|row| row[edge] == sign).unwrap()];
    network(&std::array::from_fn::<_, 6, _>(|edge| {
        (end(edge, 1.0), end(edge, -1.0), -Y[edge], 0.5)
    }))
}

fn times(matrix: [[f64; 6]; 5], vector: [f64; 6]) -> [f64; 5] {
    matrix.map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum())
}

fn details(plan: &Plan) -> &PaperPlan {
    match plan.for_protocol() {
        ProtocolPlan::Paper(paper) => paper,
        _ => panic!("not the paper's protocol"),
    }
}

/// All agents' estimates after each step and each reset.
fn points(network: &Network, plan: &Plan) -> Vec<Vec<f64>> {
    let mut points = Vec::new();
    trace(network, plan, |point| points.push(point.estimates(0))).unwrap();
    points
}

fn five_agent_points(reset: ResetWeight) -> Vec<Vec<f64>> {
    let network = five_agents();
    let options = paper(|o| (o.reset, o.k_iter, o.rounds, o.scale) = (reset, 2, 2, 1_000_000_000));
    points(&network, &plan(&network, 0, &options))
}

#[test]
fn the_tree_of_the_five_agents_is_the_papers() {
    let network = five_agents();
    let plan = plan(&network, 0, &paper(|_| ()));
    for (agent, expected) in P_TRANSPOSED.iter().enumerate() {
        let (mut path, mut child) = ([0.0; 6], agent);
        while let Some(parent) = plan.tree().parent(child) {
            let links = network.topology().links(child);
            path[links.iter().find(|link| link.agent == parent).unwrap().edge] = 1.0;
            child = parent;
        }
        assert_eq!(&path, expected);
    }
    assert_eq!(plan.tree().height(), 2);
}

#[test]
fn the_first_step_is_alpha_times_b_times_the_weighted_readings() {
    // B·Bᵀ has the extreme eigenvalues (5 - √5)/2 and (7 + √5)/2, which add up to 6.
    let alpha = 2.0 / (6.0 * 4.0);
    let network = five_agents();
    assert!((details(&plan(&network, 0, &paper(|_| ()))).alpha - alpha).abs() < 1e-14);
    let expected = times(B, Y.map(|y| alpha * 4.0 * y));
    assert!(farthest(&five_agent_points(ResetWeight::Soft)[0], &expected) < 1e-12);
}

#[test]
fn a_hard_reset_is_the_mean_free_tree_distances() {
    let distances = times(P_TRANSPOSED, Y);
    let mean = distances.iter().sum::<f64>() / 5.0;
    assert!(
        farthest(
            &five_agent_points(ResetWeight::Hard)[2],
            &distances.map(|d| mean - d)
        ) < 1e-8
    );
}

#[test]
fn every_reset_is_mean_free_and_only_a_soft_one_keeps_the_leader() {
    for (reset, keeps) in [
        (ResetWeight::Soft, true),
        (ResetWeight::Custom(1.5), false),
        (ResetWeight::Hard, false),
    ] {
        let points = five_agent_points(reset);
        let (before, after) = (&points[1], &points[2]);
        assert!(after.iter().sum::<f64>().abs() < 1e-8, "{reset:?}");
        assert_eq!((after[0] - before[0]).abs() < 1e-8, keeps, "{reset:?}");
    }
}

#[test]
fn only_the_leader_learns_an_estimate() {
    let network = five_agents();
    let outcome = plain(&network, &plan(&network, 2, &paper(|_| ())));
    assert_eq!(
        values(&outcome).iter().map(Vec::len).collect::<Vec<_>>(),
        [0, 0, 1, 0, 0]
    );
    assert_eq!((outcome.steps, outcome.rounds), (60, 6));
}

#[test]
fn the_stopping_rule_ends_the_run_after_the_first_still_round() {
    let network = five_agents();
    let rounds = |threshold| {
        let plan = plan(&network, 0, &paper(|o| o.stop_below = Some(threshold)));
        plain(&network, &plan).rounds
    };
    let leader: Vec<f64> = points(&network, &plan(&network, 0, &paper(|_| ())))
        .iter()
        .map(|point| point[0])
        .collect();
    // A round is ten points, and its reset is an eleventh.
    let last_move = |round: usize| (leader[11 * round - 2] - leader[11 * round - 3]).abs();
    assert!(last_move(2) < last_move(1));
    assert_eq!(rounds(1.01 * last_move(1)), 1);
    assert_eq!(rounds(last_move(1).midpoint(last_move(2))), 2);
    assert_eq!(rounds(1e-300), 6);
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn the_first_round_stays_within_delta_of_floating_point(shape in shapes(16), seed: u64, digits in 2..=6u32) {
        let network = generated(shape, 1, seed);
        let plan = plan(&network, 0, &paper(|o| (o.scale, o.rounds) = (10u64.pow(digits), 1)));
        let floating = floating_point_run(&network, &plan, details(&plan));
        let integers = points(&network, &plan);
        prop_assert_eq!(integers.len(), 10);
        for (step, (integers, floating)) in (1..).zip(integers.iter().zip(&floating)) {
            prop_assert!(farthest(integers, floating) <= details(&plan).delta(step) + 1e-14);
        }
    }

    #[test]
    fn at_a_fine_scale_resets_follow_floating_point(shape in shapes(16), seed: u64, weight in 0.0..30.0, leader in 0..2usize) {
        let network = generated(shape, 1, seed);
        let options = paper(|o| (o.scale, o.rounds, o.reset) = (1_000_000_000_000, 3, ResetWeight::Custom(weight)));
        let plan = plan(&network, leader, &options);
        let floating = floating_point_run(&network, &plan, details(&plan));
        prop_assert!(farthest(&points(&network, &plan).concat(), &floating.concat()) < 1e-8);
    }
}

//! The tree in rings: the root in the middle, and each subtree in a wedge of its own.

use std::f64::consts::TAU;

use blindfix_network::Tree;

use crate::point::Point;

const GOLDEN_RATIO: f64 = 1.618_034;

/// Positions within the unit circle.
pub(super) fn positions(tree: &Tree) -> Vec<Point> {
    let order = tree.order();
    let mut leaves = vec![0.0; order.len()];
    for &agent in order.iter().rev() {
        let below: f64 = tree
            .children(agent)
            .iter()
            .map(|&child| leaves[child])
            .sum();
        leaves[agent] = below.max(1.0);
    }

    let angle_per_leaf = order.first().map_or(0.0, |&root| TAU / leaves[root]);
    let radii = radii(tree);
    let mut wedge_start = vec![0.0; order.len()];
    let mut positions = vec![Point::default(); order.len()];
    for &agent in order {
        let middle = wedge_start[agent] + leaves[agent] / 2.0;
        positions[agent] = Point::towards(middle * angle_per_leaf) * radii[tree.depth(agent)];
        let mut next = wedge_start[agent];
        for child in scattered(tree.children(agent)) {
            wedge_start[child] = next;
            next += leaves[child];
        }
    }
    positions
}

/// A breadth-first search gives the first children the largest subtrees, which would all end up
/// on one side.
fn scattered(children: &[usize]) -> impl Iterator<Item = usize> {
    let turn = |rank: usize| (rank as f64 * GOLDEN_RATIO).fract();
    let mut ranks: Vec<_> = (0..children.len()).collect();
    ranks.sort_by(|&a, &b| turn(a).total_cmp(&turn(b)));
    ranks.into_iter().map(|rank| children[rank])
}

/// The radius at each depth: partly even steps, partly equal area for each agent, so that a few
/// stragglers in the last ring do not squeeze the rest.
fn radii(tree: &Tree) -> Vec<f64> {
    let order = tree.order();
    let radius = |depth| {
        let within = order.partition_point(|&agent| tree.depth(agent) <= depth) - 1;
        let by_area = (within as f64 / order.len() as f64).sqrt();
        0.35 * depth as f64 / tree.height() as f64 + 0.65 * by_area
    };
    (0..=tree.height()).map(radius).collect()
}

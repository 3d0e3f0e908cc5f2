//! The tree in rings: the root in the middle, and each subtree in a wedge of its own.

use std::f64::consts::TAU;

use blindfix_network::Tree;

use super::point::Point;

/// Positions in which one unit is one level of the tree.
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
    let mut wedge_start = vec![0.0; order.len()];
    let mut positions = vec![Point::default(); order.len()];
    for &agent in order {
        let middle = wedge_start[agent] + leaves[agent] / 2.0;
        positions[agent] = Point::towards(middle * angle_per_leaf) * tree.depth(agent) as f64;
        let mut next = wedge_start[agent];
        for &child in tree.children(agent) {
            wedge_start[child] = next;
            next += leaves[child];
        }
    }
    positions
}

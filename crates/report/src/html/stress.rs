//! A map on which distances follow hop counts: classical scaling from a few pivots, refined by
//! stress majorisation. Nothing is random, so a topology always gives the same map.

use blindfix_network::{Topology, Tree};

use crate::point::Point;

/// Pairs of an agent and a pivot in one sweep, which bounds time and memory.
const MOST_PAIRS: usize = 500_000;
/// The first pivots are far apart, so this many give the outline.
const OUTLINE_PIVOTS: usize = 40;
const GOLDEN_ANGLE: f64 = 2.399_963;

struct Pivot {
    agent: usize,
    /// To every agent.
    hops: Vec<f64>,
}

/// Positions in which one unit is about one hop.
pub(super) fn positions(topology: &Topology) -> Vec<Point> {
    let agents = topology.agents();
    let pivots = pivots(
        topology,
        (MOST_PAIRS / agents).max(OUTLINE_PIVOTS).min(agents),
    );
    let mut positions = outline(&pivots[..pivots.len().min(OUTLINE_PIVOTS)], agents);
    let sweeps = (10 * MOST_PAIRS / (agents * pivots.len())).clamp(4, 200);
    for _ in 0..sweeps {
        for agent in 0..agents {
            positions[agent] = relaxed(agent, topology, &pivots, &positions);
        }
    }
    positions
}

/// Each pivot is the agent farthest from those before it.
fn pivots(topology: &Topology, count: usize) -> Vec<Pivot> {
    let mut nearest = vec![f64::MAX; topology.agents()];
    let next = |_| {
        let farthest = (0..nearest.len()).max_by(|&a, &b| nearest[a].total_cmp(&nearest[b]));
        let agent = farthest.unwrap_or(0);
        let tree = Tree::new(topology, agent);
        let hops: Vec<_> = (0..nearest.len())
            .map(|other| tree.depth(other) as f64)
            .collect();
        for (nearest, hops) in nearest.iter_mut().zip(&hops) {
            *nearest = nearest.min(*hops);
        }
        Pivot { agent, hops }
    };
    (0..count).map(next).collect()
}

/// Landmark scaling: the two main axes of the pivots, with every agent projected onto them.
fn outline(pivots: &[Pivot], agents: usize) -> Vec<Point> {
    let squares = |pivot: &Pivot| {
        pivots
            .iter()
            .map(|other| pivot.hops[other.agent].powi(2))
            .collect()
    };
    let squares: Vec<Vec<f64>> = pivots.iter().map(squares).collect();
    let first = main_axis(&squares, None);
    let second = main_axis(&squares, Some(&first.0));
    let place = |agent: usize| {
        let own: Vec<_> = pivots
            .iter()
            .map(|pivot| pivot.hops[agent].powi(2))
            .collect();
        // A flat direction has no eigenvalue to divide by.
        let along = |(axis, eigenvalue): &(Vec<f64>, f64)| {
            -0.5 * dot(axis, &own) / eigenvalue.max(1.0).sqrt()
        };
        // The nudge parts agents that have the same neighbours.
        Point::new(along(&first), along(&second))
            + Point::towards(agent as f64 * GOLDEN_ANGLE) * 0.05
    };
    (0..agents).map(place).collect()
}

/// The leading eigenvector and eigenvalue of the doubly centred matrix `-squares / 2`, at right
/// angles to `besides`, by power iteration.
fn main_axis(squares: &[Vec<f64>], besides: Option<&[f64]>) -> (Vec<f64>, f64) {
    // A second start that equalled the first would miss a repeated eigenvalue, as a ring has.
    let turn = if besides.is_some() { 1.0 } else { GOLDEN_ANGLE };
    let mut axis: Vec<_> = (1..=squares.len())
        .map(|i| ((i * i) as f64 * turn).sin())
        .collect();
    let mut eigenvalue = 0.0;
    for _ in 0..100 {
        axis = squares.iter().map(|row| -0.5 * dot(row, &axis)).collect();
        let mean = axis.iter().sum::<f64>() / axis.len() as f64;
        axis.iter_mut().for_each(|entry| *entry -= mean);
        if let Some(other) = besides {
            let shared = dot(&axis, other);
            axis.iter_mut()
                .zip(other)
                .for_each(|(entry, other)| *entry -= shared * other);
        }
        eigenvalue = dot(&axis, &axis).sqrt();
        axis.iter_mut()
            .for_each(|entry| *entry /= eigenvalue.max(1e-9));
    }
    (axis, eigenvalue)
}

/// The weighted mean of where each neighbour and each pivot would have `agent` stand.
fn relaxed(agent: usize, topology: &Topology, pivots: &[Pivot], positions: &[Point]) -> Point {
    let agents_per_pivot = positions.len() as f64 / pivots.len() as f64;
    let near = topology
        .links(agent)
        .iter()
        .map(|link| (link.agent, 1.0, 1.0));
    let far = pivots
        .iter()
        .filter(|pivot| pivot.hops[agent] > 1.0)
        .map(|pivot| {
            let hops = pivot.hops[agent];
            // A pivot speaks for the agents around it, but for fewer from close by.
            (
                pivot.agent,
                hops,
                agents_per_pivot.min(hops) / (hops * hops),
            )
        });
    let (mut sum, mut total) = (Point::default(), 0.0);
    for (other, hops, weight) in near.chain(far) {
        let away = (positions[agent] - positions[other]).unit();
        sum = sum + (positions[other] + away * hops) * weight;
        total += weight;
    }
    sum * (1.0 / f64::max(total, 1e-12))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

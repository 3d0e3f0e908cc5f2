//! The edges of the shapes that take more than a line.

use std::f64::consts::PI;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::islands::Islands;

pub type Pair = (usize, usize);

/// Ordered so that agents first appear row by row.
pub fn grid(agents: usize, columns: usize) -> Vec<Pair> {
    let earlier_neighbours = |agent: usize| {
        let above = agent.checked_sub(columns);
        let left = (!agent.is_multiple_of(columns)).then(|| agent - 1);
        above
            .into_iter()
            .chain(left)
            .map(move |other| (other, agent))
    };
    (0..agents).flat_map(earlier_neighbours).collect()
}

/// Each pair with this probability. Drawing the gaps between edges takes time only for the edges.
pub fn random(agents: usize, probability: f64, rng: &mut ChaCha8Rng) -> Vec<Pair> {
    let mut pairs = Vec::new();
    for from in 0..agents {
        let mut to = from;
        loop {
            // The system's logarithm may differ in its last digit from platform to platform.
            let gap = libm::log(1.0 - rng.random::<f64>()) / libm::log1p(-probability);
            to = (to + 1).saturating_add(gap as usize);
            if to >= agents {
                break;
            }
            pairs.push((from, to));
        }
    }
    pairs
}

/// Adds an edge from each island but the first to a random earlier agent.
pub fn joined_at_random(agents: usize, mut pairs: Vec<Pair>, rng: &mut ChaCha8Rng) -> Vec<Pair> {
    let mut islands = Islands::new(agents, pairs.iter().copied());
    for agent in (1..agents).filter(|&agent| islands.of(agent) == agent) {
        pairs.push((rng.random_range(0..agent), agent));
    }
    pairs.sort_unstable();
    pairs
}

pub fn geometric(agents: usize, mean_degree: f64, rng: &mut ChaCha8Rng) -> Vec<Pair> {
    let mut points: Vec<[f64; 2]> = (0..agents).map(|_| [rng.random(), rng.random()]).collect();
    points.sort_by(|a, b| a[0].total_cmp(&b[0]));
    let range_for = |degree: f64| (degree / (PI * (agents - 1) as f64)).sqrt();
    let mut pairs: Vec<Pair> = in_range(&points, range_for(mean_degree))
        .map(|(_, pair)| pair)
        .collect();

    // Kruskal's algorithm on the islands, looking twice as far each time.
    let mut islands = Islands::new(agents, pairs.iter().copied());
    let mut range = range_for(mean_degree.max(1.0));
    while islands.count() > 1 {
        range *= 2.0;
        let mut bridges: Vec<(f64, Pair)> = in_range(&points, range)
            .filter(|&(_, (a, b))| islands.of(a) != islands.of(b))
            .collect();
        bridges.sort_by(|a, b| a.0.total_cmp(&b.0));
        pairs.extend(
            bridges
                .into_iter()
                .map(|(_, pair)| pair)
                .filter(|&(a, b)| islands.join(a, b)),
        );
    }
    pairs.sort_unstable();
    pairs
}

/// The pairs within `range`, with their squared distances, of points sorted from left to right.
fn in_range(points: &[[f64; 2]], range: f64) -> impl Iterator<Item = (f64, Pair)> {
    points.iter().enumerate().flat_map(move |(a, &[x, y])| {
        let strip = (a + 1..points.len()).take_while(move |&b| points[b][0] - x <= range);
        strip.filter_map(move |b| {
            let (dx, dy) = (points[b][0] - x, points[b][1] - y);
            let squared = dx * dx + dy * dy;
            (squared <= range * range).then_some((squared, (a, b)))
        })
    })
}

//! Seeded networks with everything that the model takes.

use blindfix_network::{AnchorRow, Covariance, Network, Row};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// One sigma, one for each axis, or a full matrix, of about this size.
fn covariance(kind: u64, size: f64, axes: usize, rng: &mut ChaCha8Rng) -> Covariance {
    let mut draw = |range| -> Vec<f64> {
        (0..axes)
            .map(|_| size * rng.random_range::<f64, _>(std::ops::Range::clone(range)))
            .collect()
    };
    match kind {
        0 => Covariance::of_sigma(size),
        1 => Covariance::of_sigmas(&draw(&(0.3..3.0))).unwrap(),
        _ => {
            let root: Vec<Vec<f64>> = (0..axes).map(|_| draw(&(-1.0..1.0))).collect();
            let entry = |a: usize, b: usize| {
                let product: f64 = root[a].iter().zip(&root[b]).map(|(a, b)| a * b).sum();
                product + f64::from(a == b) * 0.05 * size * size
            };
            let rows: Vec<Vec<f64>> = (0..axes)
                .map(|a| (0..axes).map(|b| entry(a, b)).collect())
                .collect();
            Covariance::of_rows(&rows).unwrap()
        }
    }
}

/// Seeds 0 to 53 give each number of axes with each kind of covariance and of anchors. Sigmas span
/// `ratio`, the readings are arbitrary, and anchors are near 5e6.
pub fn network(seed: u64, ratio: f64) -> Network {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let (axes, kind, anchoring) = (1 + seed as usize % 3, seed / 3 % 3, seed / 9 % 6);
    let agents = [12, 7, 5][axes - 1];
    let size = |rng: &mut ChaCha8Rng| {
        ratio.powf([-0.5, 0.5, rng.random_range(-0.5..0.5)][rng.random_range(0..3)])
    };
    let island = |agent: usize| if anchoring == 5 && agent >= 2 { 2 } else { 0 };
    let mut rows = Vec::new();
    for to in 0..agents {
        for _ in 0..rng.random_range(1..=2) * usize::from(to > island(to)) {
            rows.push(Row {
                from: rng.random_range(island(to)..to).to_string(),
                to: to.to_string(),
                value: (0..axes).map(|_| rng.random_range(-100.0..100.0)).collect(),
                covariance: covariance(kind, size(rng), axes, rng),
            });
        }
    }
    let mut anchor = |agent: usize, given: [bool; 3], uncertain: [bool; 3]| {
        let full = covariance(kind, size(rng), axes, rng);
        let entry = |a: usize, b: usize| f64::from(uncertain[a] && uncertain[b]) * full.entry(a, b);
        let kept: Vec<Vec<f64>> = (0..axes)
            .map(|a| (0..axes).map(|b| entry(a, b)).collect())
            .collect();
        AnchorRow {
            agent: agent.to_string(),
            value: (0..axes)
                .map(|axis| given[axis].then(|| 5e6 + rng.random_range(0.0..100.0)))
                .collect(),
            covariance: Covariance::of_rows(&kept).unwrap(),
        }
    };
    let (all, none, first, outer) = (
        [true; 3],
        [false; 3],
        [true, false, false],
        [true, false, true],
    );
    let anchors = match anchoring {
        0 => vec![],
        1 => vec![anchor(0, all, none), anchor(3, all, none)],
        2 => vec![anchor(1, all, all), anchor(4, all, all)],
        3 => vec![anchor(2, first, none), anchor(4, outer, all)],
        4 => vec![anchor(0, all, outer), anchor(3, first, none)],
        _ => vec![anchor(1, all, none), anchor(3, all, all)],
    };
    Network::with_anchors(&rows, &anchors).unwrap().0
}

//! A slow, plain oracle that shares no method with the crate.

use blindfix_network::Topology;

pub type Matrix = Vec<Vec<f64>>;

/// G^1/2 L G^1/2, with zeros in the rows and columns of anchors.
pub fn scaled_laplacian(topology: &Topology, weights: &[f64], scales: &[f64]) -> Matrix {
    let root = |agent: usize| {
        if topology.is_anchor(agent) {
            0.0
        } else {
            scales[agent].sqrt()
        }
    };
    let mut matrix = vec![vec![0.0; topology.agents()]; topology.agents()];
    for (edge, weight) in topology.edges().iter().zip(weights) {
        for (a, b) in [(edge.from, edge.to), (edge.to, edge.from)] {
            matrix[a][a] += weight * root(a) * root(a);
            matrix[a][b] -= weight * root(a) * root(b);
        }
    }
    matrix
}

/// The eigenvalues that are not zero, rising, with their eigenvectors, by Jacobi's rotations.
pub fn eigenpairs(mut matrix: Matrix) -> Vec<(f64, Vec<f64>)> {
    let size = matrix.len();
    let unit = |row| (0..size).map(|column| f64::from(row == column)).collect();
    let mut vectors: Matrix = (0..size).map(unit).collect();
    for _ in 0..12 {
        for (p, q) in (0..size).flat_map(|q| (0..q).map(move |p| (p, q))) {
            if matrix[p][q].abs() < 1e-20 {
                continue;
            }
            let angle = (2.0 * matrix[p][q] / (matrix[p][p] - matrix[q][q])).atan() / 2.0;
            let (sin, cos) = angle.sin_cos();
            let rotate = |a: f64, b: f64| (cos * a + sin * b, cos * b - sin * a);
            for row in &mut matrix {
                (row[p], row[q]) = rotate(row[p], row[q]);
            }
            for rows in [&mut matrix, &mut vectors] {
                let [first, second] = rows.get_disjoint_mut([p, q]).unwrap();
                first
                    .iter_mut()
                    .zip(second)
                    .for_each(|(a, b)| (*a, *b) = rotate(*a, *b));
            }
        }
    }
    let values = (0..size).map(|row| matrix[row][row]);
    let mut pairs: Vec<_> = values
        .zip(vectors)
        .filter(|(value, _)| *value > 1e-9)
        .collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

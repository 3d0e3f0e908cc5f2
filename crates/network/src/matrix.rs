//! Matrices with a row and a column for each axis.
//!
//! Only basic operations and square roots are used, so every machine gets the same bits.

use std::array::from_fn;

use crate::MAX_AXES;

pub type Column = [f64; MAX_AXES];
/// Rows and columns that stand for no axis are zero.
pub type Matrix = [Column; MAX_AXES];

pub const ZERO: Matrix = [[0.0; MAX_AXES]; MAX_AXES];

#[inline(always)]
pub fn of(entry: impl Fn(usize, usize) -> f64) -> Matrix {
    let mut matrix = ZERO;
    for (a, row) in matrix.iter_mut().enumerate() {
        for (b, number) in row.iter_mut().enumerate() {
            *number = entry(a, b);
        }
    }
    matrix
}

pub fn diagonal(entry: impl Fn(usize) -> f64) -> Matrix {
    of(|a, b| if a == b { entry(a) } else { 0.0 })
}

pub fn is_diagonal(matrix: &Matrix) -> bool {
    *matrix == diagonal(|a| matrix[a][a])
}

pub fn trace(matrix: &Matrix) -> f64 {
    (0..MAX_AXES).map(|a| matrix[a][a]).sum()
}

pub fn sum(left: &Matrix, right: &Matrix) -> Matrix {
    of(|a, b| left[a][b] + right[a][b])
}

pub fn dot(left: &Column, right: &Column) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

pub fn apply(matrix: &Matrix, column: &Column) -> Column {
    from_fn(|a| dot(&matrix[a], column))
}

pub fn transpose(matrix: &Matrix) -> Matrix {
    of(|a, b| matrix[b][a])
}

/// `left right'`.
pub fn times_transpose(left: &Matrix, right: &Matrix) -> Matrix {
    of(|a, b| dot(&left[a], &right[b]))
}

/// The inverse of the Cholesky factor, over the axes whose diagonal entry is not zero.
///
/// It holds NaN or infinity if that block is not positive definite.
pub fn whitener(matrix: &Matrix) -> Matrix {
    let used = || (0..MAX_AXES).filter(|&a| matrix[a][a] != 0.0);
    let (mut lower, mut inverse) = (ZERO, ZERO);
    for a in used() {
        for b in used().take_while(|&b| b <= a) {
            let rest = matrix[a][b] - dot(&lower[a], &lower[b]);
            lower[a][b] = if a == b {
                rest.sqrt()
            } else {
                rest / lower[b][b]
            };
        }
        for b in used().take_while(|&b| b <= a) {
            let known: f64 = (b..a).map(|k| lower[a][k] * inverse[k][b]).sum();
            inverse[a][b] = (f64::from(a == b) - known) / lower[a][a];
        }
    }
    inverse
}

/// The exactly symmetric inverse, over the axes whose diagonal entry is not zero.
pub fn inverse(matrix: &Matrix) -> Matrix {
    if is_diagonal(matrix) {
        return diagonal(|a| {
            if matrix[a][a] == 0.0 {
                0.0
            } else {
                1.0 / matrix[a][a]
            }
        });
    }
    let root = transpose(&whitener(matrix));
    times_transpose(&root, &root)
}

/// The eigenvalues and unit eigenvectors of a symmetric matrix, by Jacobi's rotations.
pub fn eigenpairs(matrix: &Matrix) -> [(f64, Column); MAX_AXES] {
    const SWEEPS: usize = 8;
    let (mut matrix, mut vectors) = (*matrix, diagonal(|_| 1.0));
    for (a, b) in [[(0, 1), (0, 2), (1, 2)]; SWEEPS].into_iter().flatten() {
        if matrix[a][b].abs() <= f64::EPSILON * (matrix[a][a].abs() + matrix[b][b].abs()) {
            continue;
        }
        let gap = (matrix[b][b] - matrix[a][a]) / (2.0 * matrix[a][b]);
        let tangent = gap.signum() / (gap.abs() + (gap * gap + 1.0).sqrt());
        let cosine = (tangent * tangent + 1.0).sqrt().recip();
        let mut turn = diagonal(|k| if k == a || k == b { cosine } else { 1.0 });
        (turn[a][b], turn[b][a]) = (-tangent * cosine, tangent * cosine);
        matrix = times_transpose(&times_transpose(&turn, &matrix), &turn);
        vectors = times_transpose(&turn, &transpose(&vectors));
    }
    from_fn(|a| (matrix[a][a], vectors[a]))
}

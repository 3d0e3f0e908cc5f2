//! The optimum in exact rationals, by fraction-free elimination on the normal equations.

use blindfix_network::{Covariance, Network};
use num_bigint::BigInt;
use num_traits::{Float, ToPrimitive, Zero};

/// Every number of a test is a multiple of 2^-SCALE.
const SCALE: i32 = 160;

fn integer(number: f64) -> BigInt {
    if number == 0.0 {
        return BigInt::ZERO;
    }
    let (mantissa, exponent, sign) = number.integer_decode();
    (BigInt::from(mantissa) * sign) << u32::try_from(i32::from(exponent) + SCALE).unwrap()
}

/// The inverse by cofactors, over the axes that have a variance.
fn weight(covariance: Covariance, axes: usize) -> [[f64; 3]; 3] {
    let is_used = |a: usize| a < axes && covariance.entry(a, a) > 0.0;
    let c = |a: usize, b: usize| match is_used(a % 3) && is_used(b % 3) {
        true => covariance.entry(a % 3, b % 3),
        false => f64::from(a % 3 == b % 3),
    };
    let cofactor = |a, b| c(a + 1, b + 1) * c(a + 2, b + 2) - c(a + 1, b + 2) * c(a + 2, b + 1);
    let determinant: f64 = (0..3).map(|b| c(0, b) * cofactor(0, b)).sum();
    [0, 1, 2].map(|a| {
        [0, 1, 2].map(|b| f64::from(is_used(a) && is_used(b)) * cofactor(a, b) / determinant)
    })
}

/// The optimum, and the inverse of the equations' matrix, over one denominator.
pub struct Exact {
    /// For each state, its row of the inverse and then its optimum.
    rows: Vec<Vec<BigInt>>,
    denominator: BigInt,
    /// The bits that were taken out of each row.
    shifts: Vec<u64>,
}

impl Exact {
    pub fn of(network: &Network) -> Self {
        let mut rows = equations(network);
        let size = rows.len();
        let mut shifts = Vec::new();
        for (index, row) in rows.iter_mut().enumerate() {
            let shift = row[..size]
                .iter()
                .filter_map(BigInt::trailing_zeros)
                .min()
                .unwrap();
            row[..size].iter_mut().for_each(|entry| *entry >>= shift);
            row[size + index] = 1.into();
            row[2 * size] = (&row[2 * size] << (2 * SCALE)) >> shift;
            shifts.push(shift);
        }
        let mut denominator = BigInt::from(1);
        for column in 0..size {
            let pivots = rows[column].clone();
            for (_, row) in rows
                .iter_mut()
                .enumerate()
                .filter(|&(row, _)| row != column)
            {
                let factor = row[column].clone();
                for (entry, pivot) in row.iter_mut().zip(&pivots).skip(column) {
                    if !(entry.is_zero() && pivot.is_zero()) {
                        *entry = (&*entry * &pivots[column] - &factor * pivot) / &denominator;
                    }
                }
            }
            denominator = pivots[column].clone();
        }
        let rows = rows
            .into_iter()
            .map(|mut row| row.split_off(size))
            .collect();
        Self {
            rows,
            denominator,
            shifts,
        }
    }

    fn ratio(&self, numerator: BigInt, exponent: i32) -> f64 {
        ((numerator << 300_u32) / &self.denominator)
            .to_f64()
            .unwrap()
            * 2_f64.powi(exponent - 300)
    }

    /// How far a state is from the sum of these numbers.
    pub fn error(&self, state: usize, numbers: &[f64]) -> f64 {
        let sum: BigInt = numbers.iter().map(|&number| integer(number)).sum();
        let exact = self.rows[state].last().unwrap();
        self.ratio((sum << (2 * SCALE)) * &self.denominator - exact, -3 * SCALE)
            .abs()
    }

    /// For free states: their covariance, plus 1 / n^2 if both are on one axis without an anchor.
    pub fn inverse(&self, row: usize, column: usize) -> f64 {
        self.ratio(
            self.rows[row][column].clone(),
            SCALE - self.shifts[column] as i32,
        )
    }
}

/// Each row is the matrix, room for its inverse, and the right-hand side.
fn equations(network: &Network) -> Vec<Vec<BigInt>> {
    let topology = network.topology();
    let (axes, size) = (topology.axes(), topology.agents() * topology.axes());
    let mut rows = vec![vec![BigInt::ZERO; 2 * size + 1]; size];
    let mut observe = |ends: &[(usize, i32)], value: &[f64], covariance| {
        let weight = weight(covariance, axes);
        for (a, b) in (0..axes).flat_map(|a| (0..axes).map(move |b| (a, b))) {
            for &(agent, sign) in ends {
                let (row, weight) = (&mut rows[agent * axes + a], integer(weight[a][b]) * sign);
                row[2 * size] += &weight * integer(value[b]);
                for &(other, sign) in ends {
                    row[other * axes + b] += &weight * sign;
                }
            }
        }
    };
    for (index, edge) in topology.edges().iter().enumerate() {
        observe(
            &[(edge.from, -1), (edge.to, 1)],
            network.reading(index).as_slice(),
            edge.covariance,
        );
    }
    for (agent, anchor) in topology.anchors() {
        observe(
            &[(agent, 1)],
            network.anchor(agent).unwrap().as_slice(),
            anchor.covariance(),
        );
    }
    for (state, row) in rows.iter_mut().enumerate() {
        let (agent, axis) = (state / axes, state % axes);
        if topology
            .anchor(agent)
            .is_some_and(|anchor| anchor.fixes(axis))
        {
            row.fill(BigInt::ZERO);
            row[state] = 1.into();
            row[2 * size] = integer(network.anchor(agent).unwrap().as_slice()[axis]);
        } else if !topology.axis_is_anchored(axis) {
            // Adding the sum of the states holds it at zero.
            (axis..size)
                .step_by(axes)
                .for_each(|other| row[other] += integer(1.0));
        }
    }
    rows
}

//! The factor's storage, and the solves with it.
//!
//! Plans rest on these solves to the last bit, so their order of operations must not change.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::pattern::Pattern;
use crate::matrix::{self, Column, Matrix};
use crate::vector::largest;

/// Columns are worked on this many at a time, so that each entry fetched is used that often.
pub(super) const LANES: usize = 8;
pub(super) type Lanes = [f64; LANES];

/// A sparse matrix with a column for each of the pattern's axes, as its rows that are not zero.
pub type Load = Vec<(usize, Column)>;

/// The lower triangle of a symmetric matrix, where a pattern has entries.
pub struct Lower {
    pub pattern: Arc<Pattern>,
    pub(super) entries: Vec<f64>,
}

impl Lower {
    pub fn zero(pattern: &Arc<Pattern>) -> Self {
        Self {
            pattern: Arc::clone(pattern),
            entries: vec![0.0; pattern.entries()],
        }
    }

    /// Adds `term(a, b)` to the entry of one point's axis a and another's axis b. They go by their
    /// first rows, and `row` is not above `column`.
    ///
    /// # Panics
    ///
    /// If the pattern lacks those entries, as [`Lower::get`] does.
    pub fn add(&mut self, row: usize, column: usize, term: impl Fn(usize, usize) -> f64) {
        let ((start, stride), width) = (self.pattern.find_block(row, column), self.pattern.width);
        for b in 0..width {
            let entries = &mut self.entries[start + b * stride..][..width];
            (entries.iter_mut().enumerate()).for_each(|(a, entry)| *entry += term(a, b));
        }
    }

    /// The entries of two points, in either order. A point's own are read from the lower triangle.
    pub fn get(&self, row: usize, column: usize) -> impl Fn(usize, usize) -> f64 {
        let (start, stride) = self.pattern.find_block(row.max(column), row.min(column));
        move |a, b| match (row, a) < (column, b) {
            true => self.entries[start + a * stride + b],
            false => self.entries[start + b * stride + a],
        }
    }

    /// A column's rows and entries between its diagonal and the ground, less the first `skipped`.
    pub(super) fn column(&self, column: usize, skipped: usize) -> (&[u32], &[f64]) {
        let (rows, entries) = self.pattern.column(column);
        (&rows[skipped..], &self.entries[entries][skipped..])
    }
}

pub struct Factor {
    /// L, but for the kept points, whose columns hold what the elimination left of the matrix.
    pub lower: Lower,
    /// The diagonal of D, as far as the kept points. It is infinite where a state is fixed.
    pub(super) pivots: Vec<f64>,
}

/// The inner loop: takes multiples of part of a column off each lane.
pub(super) fn subtract(panel: &mut [Lanes], (rows, entries): (&[u32], &[f64]), multiples: Lanes) {
    for (&row, entry) in rows.iter().zip(entries) {
        for (target, multiple) in panel[row as usize].iter_mut().zip(&multiples) {
            *target -= entry * multiple;
        }
    }
}

impl Factor {
    pub fn pattern(&self) -> &Pattern {
        &self.lower.pattern
    }

    fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        let (rows, entries) = self.lower.column(column, 0);
        (rows.iter().zip(entries)).map(|(&row, &entry)| (row as usize, entry))
    }

    /// Replaces a right-hand side by its solution. Kept points count as fixed at zero.
    pub fn solve(&self, x: &mut [f64]) {
        let eliminated = self.pivots.len();
        for column in 0..eliminated {
            let known = x[column];
            for (row, entry) in self.column(column) {
                x[row] -= entry * known;
            }
        }
        x[eliminated..].fill(0.0);
        for column in (0..eliminated).rev() {
            let later: f64 = self.column(column).map(|(row, entry)| entry * x[row]).sum();
            x[column] = x[column] / self.pivots[column] - later;
        }
    }

    /// B' A^-1 B for each load B, by forward solves, which lose no digits to cancellation.
    ///
    /// It is the sum of y' y / D over the rows of Y, with L Y = B, and Y is zero off the paths of
    /// the pattern that start at B's rows.
    pub fn inverse_forms(&self, loads: &[Load]) -> Vec<Matrix> {
        let width = self.pattern().width;
        // Loads that start close together share most of their paths.
        let mut order: Vec<usize> = (0..loads.len()).collect();
        order.sort_by_cached_key(|&load| loads[load].iter().map(|&(row, _)| row).min());
        let mut panel = vec![[0.0; LANES]; self.pattern().size()];
        let mut forms = vec![matrix::ZERO; loads.len()];
        let mut reached = BinaryHeap::new();
        for batch in order.chunks(LANES / width) {
            for (slot, &load) in batch.iter().enumerate() {
                for (row, entries) in &loads[load] {
                    let lanes = &mut panel[*row][slot * width..][..width];
                    (lanes.iter_mut().zip(entries)).for_each(|(lane, entry)| *lane += entry);
                    reached.push(Reverse(*row));
                }
            }
            while let Some(Reverse(column)) = reached.pop() {
                if reached.peek() == Some(&Reverse(column)) {
                    continue;
                }
                let solved = std::mem::take(&mut panel[column]);
                for (&load, y) in batch.iter().zip(solved.chunks(width)) {
                    for (sums, left) in forms[load].iter_mut().zip(y) {
                        for (sum, right) in sums.iter_mut().zip(y) {
                            *sum += left * right / self.pivots[column];
                        }
                    }
                }
                let below = self.lower.column(column, 0);
                subtract(&mut panel, below, solved);
                reached.extend(below.0.first().map(|&parent| Reverse(parent as usize)));
            }
        }
        forms
    }

    /// By Sylvester's law, how many eigenvalues of L D L^T are not positive.
    pub fn non_positive_pivots(&self) -> usize {
        self.pivots.iter().filter(|&&pivot| pivot <= 0.0).count()
    }

    /// A bound on the 2-norm of L D L^T less the matrix given; not finite after a breakdown.
    ///
    /// Entry by entry that difference is within (k + 3) u |L| |D| |L^T|, for sums of k terms and
    /// unit roundoff u (Higham, Accuracy and Stability of Numerical Algorithms, chapters 9 and 10).
    /// The largest row sum bounds the norm, and `EPSILON` is 2 u, which covers this sum's rounding.
    pub fn rounding_bound(&self) -> f64 {
        let mut row_sums = vec![0.0; self.pivots.len()];
        let mut row_lengths = vec![1; self.pivots.len()];
        for (column, pivot) in self.pivots.iter().enumerate() {
            let sizes = self.column(column).map(|(_, entry)| entry.abs());
            let weight = pivot.abs() * (1.0 + sizes.sum::<f64>());
            row_sums[column] += weight;
            for (row, entry) in self.column(column) {
                row_sums[row] += entry.abs() * weight;
                row_lengths[row] += 1;
            }
        }
        let longest_sum: usize = row_lengths.into_iter().max().unwrap_or(0);
        (longest_sum + 3) as f64 * f64::EPSILON * largest(&row_sums)
    }
}

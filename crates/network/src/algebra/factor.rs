//! The factorisation L D L^T of a symmetric matrix with a network's pattern, and what it yields.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::sync::Arc;

use super::pattern::Pattern;
use crate::matrix::{self, Column, Matrix};
use crate::vector::largest;

/// Columns are worked on this many at a time, so that each entry fetched is used that often.
const LANES: usize = 8;
type Lanes = [f64; LANES];

/// How a matrix's diagonal is given, row by row.
pub enum Diagonal {
    Entries(Vec<f64>),
    /// By the sum of each row, when no other entry is positive. Every pivot is then a sum of
    /// positive terms, and keeps its digits (the method of Grassmann, Taksar and Heyman).
    RowSums(Vec<f64>),
    /// For coupled axes: by the sum of each row's entries on each axis. An agent's own block then
    /// comes from its edges that are left, so a strong edge that is gone leaves no rounding in it.
    AxisSums(Vec<Column>),
}

/// A sparse matrix with a column for each of the pattern's axes, as its rows that are not zero.
pub type Load = Vec<(usize, Column)>;

pub struct Factor {
    pub pattern: Arc<Pattern>,
    /// The entries of L, laid out as the pattern's rows are.
    lower: Vec<f64>,
    /// The diagonal of D.
    pivots: Vec<f64>,
}

impl Factor {
    /// Left-looking elimination without pivoting. A zero pivot leaves infinities or NaN.
    ///
    /// `entry` takes an edge, and the axes of the row and the column.
    pub fn new(
        pattern: &Arc<Pattern>,
        mut diagonal: Diagonal,
        entry: &dyn Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let size = pattern.size();
        let lower = vec![0.0; pattern.rows.len()];
        let mut factor = Self {
            pattern: Arc::clone(pattern),
            lower,
            pivots: vec![0.0; size],
        };
        let mut panel = vec![[0.0; LANES]; size];
        // For each panel, the finished columns that reach it next, with their unused entries.
        let mut waiting: Vec<Vec<(usize, Range<usize>)>> = vec![Vec::new(); size.div_ceil(LANES)];
        for first in (0..size).step_by(LANES) {
            let columns = first..size.min(first + LANES);
            for column in columns.clone() {
                for (row, edge) in pattern.neighbours(column).filter(|&(row, _)| row > column) {
                    panel[row][column - first] =
                        entry(edge, pattern.axes[row], pattern.axes[column]);
                }
                if let Diagonal::Entries(entries) = &diagonal {
                    panel[column][column - first] = entries[column];
                }
            }
            let earlier = std::mem::take(&mut waiting[first / LANES]);
            let mut defer = |column: usize, unused: Range<usize>| {
                if !unused.is_empty() {
                    waiting[pattern.rows[unused.start] as usize / LANES].push((column, unused));
                }
            };
            for (column, unused) in earlier {
                defer(column, factor.update(&mut panel, first, column, unused));
            }
            for column in columns {
                factor.finish(&mut panel, column, &mut diagonal);
                defer(
                    column,
                    factor.update(&mut panel, first, column, pattern.column(column)),
                );
            }
        }
        factor
    }

    /// Moves a column, to which all earlier ones have been applied, from the panel into L and D.
    fn finish(&mut self, panel: &mut [Lanes], column: usize, diagonal: &mut Diagonal) {
        let (entries, lane) = (self.pattern.column(column), column % LANES);
        let rows = &self.pattern.rows[entries.clone()];
        let pivot = match diagonal {
            Diagonal::Entries(_) => panel[column][lane],
            Diagonal::RowSums(sums) => {
                sums[column]
                    - rows
                        .iter()
                        .map(|&row| panel[row as usize][lane])
                        .sum::<f64>()
            }
            Diagonal::AxisSums(sums) => {
                let Pattern { agents, axes, .. } = &*self.pattern;
                let mut own = sums[column];
                for row in rows.iter().map(|&row| row as usize) {
                    if agents[row] != agents[column] {
                        own[axes[row]] -= panel[row][lane];
                    }
                }
                for row in self.pattern.own_rows(column) {
                    panel[row][lane] = own[axes[row]];
                }
                own[axes[column]]
            }
        };
        self.pivots[column] = pivot;
        for (&row, entry) in rows.iter().zip(&mut self.lower[entries]) {
            *entry = std::mem::take(&mut panel[row as usize][lane]) / pivot;
            let row = row as usize;
            match diagonal {
                Diagonal::Entries(_) => {}
                Diagonal::RowSums(sums) => sums[row] -= *entry * sums[column],
                Diagonal::AxisSums(sums) => {
                    sums[row] = std::array::from_fn(|b| sums[row][b] - *entry * sums[column][b]);
                }
            }
        }
    }

    /// Applies a finished column to the panel that starts at `first`; returns its entries below it.
    fn update(
        &self,
        panel: &mut [Lanes],
        first: usize,
        column: usize,
        entries: Range<usize>,
    ) -> Range<usize> {
        let mut multiples = [0.0; LANES];
        let mut below = entries.clone();
        for (row, entry) in self
            .entries(entries.clone())
            .take_while(|&(row, _)| row < first + LANES)
        {
            multiples[row - first] = entry * self.pivots[column];
            below.start += 1;
        }
        if below != entries {
            self.subtract(panel, entries, multiples);
        }
        below
    }

    /// The inner loop: takes multiples of part of a column off each lane.
    fn subtract(&self, panel: &mut [Lanes], entries: Range<usize>, multiples: Lanes) {
        for (row, entry) in self.entries(entries) {
            for (target, multiple) in panel[row].iter_mut().zip(&multiples) {
                *target -= entry * multiple;
            }
        }
    }

    fn entries(&self, entries: Range<usize>) -> impl Iterator<Item = (usize, f64)> {
        let rows = self.pattern.rows[entries.clone()].iter();
        rows.zip(&self.lower[entries])
            .map(|(&row, &entry)| (row as usize, entry))
    }

    fn column(&self, column: usize) -> impl Iterator<Item = (usize, f64)> {
        self.entries(self.pattern.column(column))
    }

    /// Replaces a right-hand side by its solution.
    pub fn solve(&self, x: &mut [f64]) {
        for column in 0..x.len() {
            let known = x[column];
            for (row, entry) in self.column(column) {
                x[row] -= entry * known;
            }
        }
        for column in (0..x.len()).rev() {
            let later: f64 = self.column(column).map(|(row, entry)| entry * x[row]).sum();
            x[column] = x[column] / self.pivots[column] - later;
        }
    }

    /// B' A^-1 B for each load B, by forward solves: differences of the inverse's entries cancel.
    ///
    /// It is the sum of y' y / D over the rows of Y, with L Y = B, and Y is zero off the paths of
    /// the pattern that start at B's rows.
    pub fn inverse_forms(&self, loads: &[Load]) -> Vec<Matrix> {
        let width = self.pattern.width;
        // Loads that start close together share most of their paths.
        let mut order: Vec<usize> = (0..loads.len()).collect();
        order.sort_by_cached_key(|&load| loads[load].iter().map(|&(row, _)| row).min());
        let mut panel = vec![[0.0; LANES]; self.pivots.len()];
        let mut forms = vec![matrix::ZERO; loads.len()];
        let mut reached = BinaryHeap::new();
        for batch in order.chunks(LANES / width) {
            for (slot, &load) in batch.iter().enumerate() {
                for (row, entries) in &loads[load] {
                    panel[*row][slot * width..][..width].copy_from_slice(&entries[..width]);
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
                self.subtract(&mut panel, self.pattern.column(column), solved);
                reached.extend(
                    self.column(column)
                        .next()
                        .map(|(parent, _)| Reverse(parent)),
                );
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
        for (column, pivot) in self.pivots.iter().enumerate() {
            let column_sum = 1.0
                + self
                    .column(column)
                    .map(|(_, entry)| entry.abs())
                    .sum::<f64>();
            let weight = pivot.abs() * column_sum;
            row_sums[column] += weight;
            for (row, entry) in self.column(column) {
                row_sums[row] += entry.abs() * weight;
            }
        }
        (self.pattern.longest_row() + 3) as f64 * f64::EPSILON * largest(&row_sums)
    }
}

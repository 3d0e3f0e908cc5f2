//! Elimination in a fixed order of operations, for plans.
//!
//! A pinned daemon makes its own plan and compares it with the launcher's bit for bit, whatever
//! their machines and releases. Dense kernels round differently from one processor to the next.

use super::factor::{Factor, LANES, Lanes, Lower, subtract};

/// How a matrix's diagonal is given, row by row.
pub enum Diagonal {
    Entries(Vec<f64>),
    /// By the sum of each row, when no other entry is positive. Every pivot is then a sum of
    /// positive terms, and keeps its digits (the method of Grassmann, Taksar and Heyman).
    RowSums(Vec<f64>),
}

impl Factor {
    /// Left-looking elimination without pivoting. A zero pivot leaves infinities or NaN.
    ///
    /// The pattern must be for one axis, without padding or kept points.
    pub fn by_columns(lower: Lower, mut diagonal: Diagonal) -> Self {
        let size = lower.pattern.size();
        let pivots = vec![0.0; size];
        let mut factor = Self { lower, pivots };
        let mut lanes = vec![[0.0; LANES]; size];
        // For each group of columns, the finished ones that reach it next, with the entries used.
        let mut waiting: Vec<Vec<(usize, usize)>> = vec![Vec::new(); size.div_ceil(LANES)];
        for first in (0..size).step_by(LANES) {
            let columns = first..size.min(first + LANES);
            for column in columns.clone() {
                let (rows, entries) = factor.lower.column(column, 0);
                for (&row, &entry) in rows.iter().zip(entries) {
                    lanes[row as usize][column - first] = entry;
                }
                if let Diagonal::Entries(entries) = &diagonal {
                    lanes[column][column - first] = entries[column];
                }
            }
            for (column, used) in std::mem::take(&mut waiting[first / LANES]) {
                factor.apply(&mut lanes, first, (column, used), &mut waiting);
            }
            for column in columns {
                factor.finish(&mut lanes, column, &mut diagonal);
                factor.apply(&mut lanes, first, (column, 0), &mut waiting);
            }
        }
        factor
    }

    /// Moves a column, to which all earlier ones have been applied, from its lane into L and D.
    fn finish(&mut self, lanes: &mut [Lanes], column: usize, diagonal: &mut Diagonal) {
        let ((rows, entries), lane) = (self.lower.pattern.column(column), column % LANES);
        let others = rows.iter().map(|&row| lanes[row as usize][lane]);
        let pivot = match diagonal {
            Diagonal::Entries(_) => lanes[column][lane],
            Diagonal::RowSums(sums) => sums[column] - others.sum::<f64>(),
        };
        self.pivots[column] = pivot;
        for (&row, entry) in rows.iter().zip(&mut self.lower.entries[entries]) {
            *entry = std::mem::take(&mut lanes[row as usize][lane]) / pivot;
            if let Diagonal::RowSums(sums) = diagonal {
                sums[row as usize] -= *entry * sums[column];
            }
        }
    }

    /// Applies a finished column to the group that starts at `first`, and queues it for the next.
    fn apply(
        &self,
        lanes: &mut [Lanes],
        first: usize,
        (column, used): (usize, usize),
        waiting: &mut [Vec<(usize, usize)>],
    ) {
        let (rows, entries) = self.lower.column(column, used);
        let within = rows
            .iter()
            .take_while(|&&row| (row as usize) < first + LANES);
        let (mut multiples, mut count) = ([0.0; LANES], 0);
        for (&row, entry) in within.zip(entries) {
            multiples[row as usize - first] = entry * self.pivots[column];
            count += 1;
        }
        if count > 0 {
            subtract(lanes, (rows, entries), multiples);
        }
        if let Some(&next) = rows.get(count) {
            waiting[next as usize / LANES].push((column, used + count));
        }
    }
}

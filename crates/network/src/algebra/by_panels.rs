//! Elimination by row sums, in dense panels.
//!
//! With the ground, each row sums to zero on each axis, and elimination keeps that so. A point's
//! own block is therefore never stored or updated, but summed from its entries that are left. A
//! strong edge that is gone then leaves no rounding in it (Grassmann, Taksar and Heyman's method).

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis, ShapeBuilder, aview1, s};

use super::factor::{Factor, Lower};
use super::pattern::Panel;
use crate::MAX_AXES;

/// A fixed state is tied to the ground by this weight, beside which every other is nothing. Taking
/// its row out beforehand would leave strong ties on both sides of a subtraction.
const RIGID: f64 = 1e150;
const FAR_FIRMER: f64 = 1e3;
const BEYOND_ROUNDING: f64 = 1e-13;

/// Entries as a matrix of so many rows, column by column.
pub(super) fn view(entries: &[f64], height: usize) -> ArrayView2<'_, f64> {
    ArrayView2::from_shape((height, entries.len() / height).f(), entries).expect("whole columns")
}

pub(super) fn view_mut(entries: &mut [f64], height: usize) -> ArrayViewMut2<'_, f64> {
    ArrayViewMut2::from_shape((height, entries.len() / height).f(), entries).expect("whole columns")
}

impl Factor {
    /// Eliminates all but the kept points. `lower` holds the entries between different points and
    /// to the ground. States that are not `free` stay zero.
    pub fn by_panels(mut lower: Lower, free: &[bool]) -> Self {
        let pattern = &*lower.pattern;
        let kept = &pattern.panels[pattern.eliminated().len()];
        let (mut pivots, mut product) = (vec![0.0; kept.columns.start], Vec::new());
        for panel in pattern.eliminated() {
            let (own, rest) = lower.entries[panel.offset..].split_at_mut(panel.entries().len());
            let mut own = view_mut(own, panel.height());
            let pivots = &mut pivots[panel.columns.clone()];
            let free = &free[panel.columns.clone()];
            eliminate(own.view_mut(), pivots, free, pattern.width);

            let below = own.slice(s![pivots.len().., ..]);
            let scaled = times_pivots(below, pivots);
            pattern.for_each_later(panel, |later, columns, places| {
                product.resize(places.len() * columns.len(), 0.0);
                let left = below.slice(s![columns.start.., ..]);
                let right = scaled.slice(s![columns, ..]).reversed_axes();
                let mut target = view_mut(&mut product, places.len());
                general_mat_mul(1.0, &left, &right, 0.0, &mut target);
                let theirs = &mut rest[later.offset - panel.entries().end..];
                for (column, terms) in product.chunks(places.len()).enumerate() {
                    let theirs = &mut theirs[places.of(column) * later.height()..];
                    for (own, place) in places.runs(column) {
                        let pairs = theirs[place..].iter_mut().zip(&terms[own]);
                        pairs.for_each(|(entry, term)| *entry -= term);
                    }
                }
            });
            make_rigid(own, pivots, free);
        }
        Self { lower, pivots }
    }

    /// Eliminates the kept points too, which uses up what was left of their weights.
    pub fn complete(&mut self, free: &[bool]) {
        let pattern = &*self.lower.pattern;
        let kept = &pattern.panels[pattern.eliminated().len()];
        self.pivots.resize(kept.columns.end, 0.0);
        if !kept.columns.is_empty() {
            let mut own = view_mut(&mut self.lower.entries[kept.entries()], kept.height());
            let (pivots, free) = (
                &mut self.pivots[kept.columns.clone()],
                &free[kept.columns.clone()],
            );
            eliminate(own.view_mut(), pivots, free, pattern.width);
            make_rigid(own, pivots, free);
        }
    }

    /// After [`Factor::complete`]: solves count the kept points as fixed again.
    pub fn fix_kept(&mut self) {
        let pattern = &*self.lower.pattern;
        self.pivots
            .truncate(pattern.panels[pattern.eliminated().len()].columns.start);
    }

    /// [`Factor::solve`] in dense panels, which rounds differently.
    pub fn solve_by_panels(&self, x: &mut [f64]) {
        let (pattern, mut local) = (self.pattern(), Vec::new());
        let parts = |panel: &Panel| {
            let rows = &pattern.rows(panel)[..panel.height() - pattern.width];
            let columns = self.lower.entries[panel.entries()].chunks(panel.height());
            (rows, columns.enumerate())
        };
        let panels = || {
            pattern
                .panels
                .iter()
                .filter(|it| it.columns.start < self.pivots.len())
        };
        for panel in panels() {
            let (rows, columns) = parts(panel);
            local.clear();
            local.extend(rows.iter().map(|&row| x[row as usize]));
            for (own, entries) in columns {
                let (known, later) = (local[own], local[own + 1..].iter_mut());
                (later.zip(&entries[own + 1..])).for_each(|(x, entry)| *x -= entry * known);
            }
            (rows.iter().zip(&local)).for_each(|(&row, &value)| x[row as usize] = value);
        }
        x[self.pivots.len()..].fill(0.0);
        for panel in panels().rev() {
            let (rows, columns) = parts(panel);
            local.clear();
            local.extend(rows.iter().map(|&row| x[row as usize]));
            for (own, entries) in columns.rev() {
                let later = aview1(&local[own + 1..]).dot(&aview1(&entries[own + 1..rows.len()]));
                local[own] = local[own] / self.pivots[panel.columns.start + own] - later;
            }
            x[panel.columns.clone()].copy_from_slice(&local[..panel.columns.len()]);
        }
    }
}

/// Makes the ties of the fixed states infinite, now that their columns have been applied.
fn make_rigid(mut panel: ArrayViewMut2<f64>, pivots: &mut [f64], free: &[bool]) {
    for column in (0..free.len()).filter(|&column| !free[column]) {
        panel.column_mut(column).fill(0.0);
        pivots[column] = f64::INFINITY;
    }
}

/// Factorises a panel's columns by halves, so that nearly all the work is in products of matrices.
fn eliminate(panel: ArrayViewMut2<f64>, pivots: &mut [f64], free: &[bool], width: usize) {
    if pivots.len() == width {
        return eliminate_point(panel, pivots, free);
    }
    let half = pivots.len() / width / 2 * width;
    let (mut left, mut right) = panel.split_at(Axis(1), half);
    let (early, late) = pivots.split_at_mut(half);
    eliminate(left.view_mut(), early, &free[..half], width);
    let scaled = times_pivots(left.slice(s![half..half + late.len(), ..]), early);
    let mut right = right.slice_mut(s![half.., ..]);
    let below = left.slice(s![half.., ..]);
    general_mat_mul(-1.0, &below, &scaled.t(), 1.0, &mut right);
    eliminate(right, late, &free[half..], width);
}

fn eliminate_point(mut panel: ArrayViewMut2<f64>, pivots: &mut [f64], free: &[bool]) {
    let width = pivots.len();
    for axis in (0..width).filter(|&axis| !free[axis]) {
        let ground = panel.nrows() - width;
        panel[(ground + axis, axis)] -= RIGID;
    }
    for (a, b) in (0..width).flat_map(|b| (0..b).map(move |a| (a, b))) {
        restore_symmetry(panel.view_mut(), a, b);
    }
    for axis in 0..width {
        let (mut done, mut later) = panel.view_mut().split_at(Axis(1), axis + 1);
        let mut column = done.column_mut(axis);
        let entries = column.as_slice_mut().expect("columns are contiguous");
        let (top, below) = entries.split_at_mut(width);
        let mut own = [0.0; MAX_AXES];
        for other in axis..width {
            own[other] = -below[other..].iter().step_by(width).sum::<f64>();
        }
        pivots[axis] = own[axis];
        top.copy_from_slice(&own[..width]);
        entries.iter_mut().for_each(|entry| *entry /= pivots[axis]);
        for (mut other, own) in later.columns_mut().into_iter().zip(&own[axis + 1..]) {
            other.scaled_add(-own, &column);
        }
    }
}

/// The sums give a point's own entry for two axes twice. Where one axis is held far more firmly
/// than the other, strong ties have cancelled in its ground row, so the other's sum corrects that.
fn restore_symmetry(mut panel: ArrayViewMut2<f64>, a: usize, b: usize) {
    let (width, ground) = (panel.ncols(), panel.nrows() - panel.ncols());
    let firmness = |axis: usize| panel[(ground + axis, axis)].abs();
    let (firm, loose) = if firmness(a) > firmness(b) {
        (a, b)
    } else {
        (b, a)
    };
    if firmness(firm) <= FAR_FIRMER * firmness(loose) {
        return;
    }
    let rows = |axis: usize, column: usize| panel.slice(s![width + axis..;width, column]);
    let (doubtful, trusted) = (rows(firm, loose), rows(loose, firm));
    let gross: f64 = doubtful
        .iter()
        .chain(&trusted)
        .map(|entry| entry.abs())
        .sum();
    let gap = trusted.sum() - doubtful.sum();
    if gap.abs() > BEYOND_ROUNDING * gross {
        panel[(ground + firm, loose)] += gap;
    }
}

/// L D for some rows of L.
fn times_pivots(rows: ArrayView2<f64>, pivots: &[f64]) -> Array2<f64> {
    let mut scaled = Array2::zeros(rows.raw_dim().f());
    for (column, &pivot) in pivots.iter().enumerate() {
        scaled
            .column_mut(column)
            .scaled_add(pivot, &rows.column(column));
    }
    scaled
}

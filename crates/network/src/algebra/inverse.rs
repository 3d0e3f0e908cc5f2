//! Selected inversion: the inverse's entries wherever the factor has one (Takahashi's equations).

use ndarray::linalg::general_mat_mul;
use ndarray::{Array2, ArrayView2, Axis, ShapeBuilder, s};

use super::by_panels::{view, view_mut};
use super::factor::{Factor, Lower};

impl Factor {
    /// The inverse, on the factor's own pattern. Kept points count as fixed.
    ///
    /// Each panel's part follows from the later ones': with H = L21 L11^-1, it is Z21 = -Z22 H below
    /// and Z11 = L11^-T D^-1 L11^-1 - H' Z21 on top.
    pub fn selected_inverse(&self) -> Lower {
        let pattern = self.pattern();
        let (mut inverse, mut gathered) = (Lower::zero(&self.lower.pattern), Vec::new());
        for panel in pattern.eliminated().iter().rev() {
            let lower = view(&self.lower.entries[panel.entries()], panel.height());
            let (top, below) = lower.split_at(Axis(0), panel.columns.len());
            let top = unit_lower_inverse(top);
            let mut followed = Array2::zeros(below.raw_dim().f());
            general_mat_mul(1.0, &below, &top, 0.0, &mut followed);

            let (own, rest) = inverse.entries[panel.offset..].split_at_mut(panel.entries().len());
            let own = view_mut(own, panel.height());
            let (mut own_top, mut own_below) = own.split_at(Axis(0), panel.columns.len());
            pattern.for_each_later(panel, |later, columns, places| {
                let theirs = &rest[later.offset - panel.entries().end..];
                gathered.clear();
                for column in 0..columns.len() {
                    let theirs = &theirs[places.of(column) * later.height()..];
                    for (own, place) in places.runs(0) {
                        gathered.extend_from_slice(&theirs[place..place + own.len()]);
                    }
                }
                let known = view(&gathered, places.len());
                let mut target = own_below.slice_mut(s![columns.start.., ..]);
                let part = followed.slice(s![columns.clone(), ..]);
                general_mat_mul(-1.0, &known, &part, 1.0, &mut target);
                let mirrored = known.slice(s![columns.len().., ..]).reversed_axes();
                let part = followed.slice(s![columns.end.., ..]);
                let mut target = own_below.slice_mut(s![columns, ..]);
                general_mat_mul(-1.0, &mirrored, &part, 1.0, &mut target);
            });

            let mut scaled = top.clone();
            let pivots = &self.pivots[panel.columns.clone()];
            for (mut row, &pivot) in scaled.rows_mut().into_iter().zip(pivots) {
                row /= pivot;
            }
            general_mat_mul(1.0, &top.t(), &scaled, 0.0, &mut own_top);
            general_mat_mul(-1.0, &followed.t(), &own_below, 1.0, &mut own_top);
        }
        inverse
    }
}

/// The inverse of the matrix with ones on its diagonal, these entries below and zeros above.
fn unit_lower_inverse(lower: ArrayView2<f64>) -> Array2<f64> {
    let size = lower.nrows();
    let mut inverse = Array2::eye(size);
    for row in 1..size {
        let (earlier, mut rest) = inverse.view_mut().split_at(Axis(0), row);
        let mut target = rest.row_mut(0);
        for (earlier, &entry) in earlier.rows().into_iter().zip(lower.row(row)) {
            target.scaled_add(-entry, &earlier);
        }
    }
    inverse
}

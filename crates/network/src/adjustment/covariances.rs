//! How accurate the estimates are, which follows from the design alone.

use std::array::from_fn;

use super::equations::{Equations, Factorised, Floating, Term};
use crate::algebra::{Load, Lower};
use crate::matrix::{self, Column, Matrix};
use crate::{Covariance, Design, Error, MAX_AXES};

/// For fewer points than this, forward solves are quicker than selected inversion.
const FEW_POINTS: usize = 32;
/// A difference's covariance is not taken from the inverse if its ends' variances exceed its own
/// this many times: they cancel, and would leave it fewer than eight digits.
pub const MOST_CANCELLATION: f64 = 1e8;

/// A sum of states, as the matrix M in each term `M' x_node`. Each M must treat alike the axes that
/// the weights do.
pub type Combination = Vec<(usize, Matrix)>;

impl Design {
    /// The covariance of each of these points' estimates, if the observations' accuracies are right.
    ///
    /// It is zero on a fixed axis. On an axis without an anchor it is relative to the datum's mean.
    pub fn covariances(&self, points: &[usize]) -> Result<Vec<Covariance>, Error> {
        (points.iter()).try_for_each(|&point| self.check_index(point))?;
        Ok(Equations::new(self)?.covariances(points))
    }

    /// The standard deviation of each of these points' estimates, on the axis where it is largest.
    pub fn standard_deviations(&self, points: &[usize]) -> Result<Vec<f64>, Error> {
        let covariances = self.covariances(points)?.into_iter();
        Ok(covariances.map(|each| each.std_dev(self.axes)).collect())
    }

    /// The covariance of every point's estimate with one point's, both on this axis.
    pub fn covariances_with(&self, point: usize, axis: usize) -> Result<Vec<f64>, Error> {
        self.check_index(point)?;
        let equations = Equations::new(self)?;
        let floating = || (equations.floating.iter()).filter(|part| part.axes.contains(&axis));
        let mut forces = vec![[0.0; MAX_AXES]; equations.fixed.len()];
        forces[point][axis] = 1.0;
        for Floating { datum, .. } in floating().filter(|part| part.points.contains(&point)) {
            (datum.iter()).for_each(|&at| forces[at][axis] -= (datum.len() as f64).recip());
        }
        let mut moves = equations.response(&forces);
        for part in floating() {
            let mean = part.mean(&moves)[axis];
            part.points.iter().for_each(|&at| moves[at][axis] -= mean);
        }
        let points = &moves[..equations.ground()];
        Ok(points.iter().map(|moved| moved[axis]).collect())
    }
}

impl Floating {
    /// Over the datum, on the floating axes; zero on the others.
    fn mean(&self, states: &[Column]) -> Column {
        let sum = |axis: usize| self.datum.iter().map(|&at| states[at][axis]).sum::<f64>();
        from_fn(|axis| match self.axes.contains(&axis) {
            true => sum(axis) / self.datum.len() as f64,
            false => 0.0,
        })
    }
}

impl Equations {
    pub fn covariances(&self, points: &[usize]) -> Vec<Covariance> {
        if points.len() >= FEW_POINTS {
            return self.invert().covariances(points);
        }
        let state = |&point: &usize| vec![(point, matrix::diagonal(|_| 1.0))];
        let states: Vec<Combination> = points.iter().map(state).collect();
        self.about_datum(points, self.covariances_of(&states))
    }

    /// The covariance of the estimate of what each of these terms measures (`A G A'`).
    pub fn term_covariances(&self, terms: &[usize]) -> Vec<Matrix> {
        let difference = |&index: &usize| {
            let ends = self.terms[index].ends().into_iter();
            ends.map(|end| (end.node, matrix::diagonal(|_| end.sign)))
                .collect()
        };
        self.covariances_of(&terms.iter().map(difference).collect::<Vec<_>>())
    }

    /// By forward solves, with the held points at zero.
    pub(super) fn covariances_of(&self, combinations: &[Combination]) -> Vec<Matrix> {
        let mut covariances = vec![matrix::ZERO; combinations.len()];
        for each in self.factors.iter().filter(|_| !combinations.is_empty()) {
            let (pattern, first) = (each.factor.pattern(), each.offsets[0]);
            let rows = |&(node, factors): &(usize, Matrix)| {
                let entries =
                    move |a: usize| from_fn(|b| factors[first + a][(first + b) % MAX_AXES]);
                let top = pattern.row_of(node).into_iter();
                top.flat_map(move |top| (0..pattern.width).map(move |a| (top + a, entries(a))))
            };
            let load = |sum: &Combination| sum.iter().flat_map(rows).collect();
            let loads: Vec<Load> = combinations.iter().map(load).collect();
            for (covariance, form) in covariances
                .iter_mut()
                .zip(each.factor.inverse_forms(&loads))
            {
                each.fill(covariance, |a, b| form[a][b]);
            }
        }
        covariances
    }

    pub(super) fn invert(&self) -> Inverse<'_> {
        let selected = self
            .factors
            .iter()
            .map(|each| each.factor.selected_inverse());
        let mut inverse = Inverse {
            equations: self,
            selected: selected.collect(),
            own: Vec::new(),
        };
        let own = (0..self.fixed.len()).map(|node| inverse.between(node, node));
        inverse.own = own.collect();
        inverse
    }

    /// cov(x - mean) = cov(x) - cov(x, mean) - cov(mean, x) + cov(mean).
    fn about_datum(&self, points: &[usize], held: Vec<Matrix>) -> Vec<Covariance> {
        // Parts are independent of each other, so one solve serves all their means on an axis.
        let with_mean: [Vec<Column>; MAX_AXES] = from_fn(|axis| {
            let mut forces = vec![[0.0; MAX_AXES]; self.fixed.len()];
            let mut parts = self
                .floating
                .iter()
                .filter(|part| part.axes.contains(&axis));
            for Floating { datum, .. } in parts.clone() {
                (datum.iter()).for_each(|&at| forces[at][axis] = (datum.len() as f64).recip());
            }
            parts
                .next()
                .map_or(forces.clone(), |_| self.response(&forces))
        });
        let mut shifts = vec![matrix::ZERO; self.fixed.len()];
        for part in &self.floating {
            let of_means: Matrix = from_fn(|axis| part.mean(&with_mean[axis]));
            for &point in &part.points {
                let cross = |a: usize, b: usize| with_mean[a][point][b];
                shifts[point] = matrix::of(|a, b| of_means[a][b] - (cross(a, b) + cross(b, a)));
            }
        }
        let covariance = |(&point, held): (&usize, Matrix)| {
            let sum = matrix::sum(&held, &shifts[point]);
            let entry = |a: usize, b: usize| match a == b {
                true => sum[a][a].max(0.0),
                false => sum[a.min(b)][a.max(b)],
            };
            Covariance::of_matrix(matrix::of(entry), self.axes)
        };
        points.iter().zip(held).map(covariance).collect()
    }
}

impl Factorised {
    /// Sets the entries on the axes that this factor serves.
    pub(super) fn fill(&self, matrix: &mut Matrix, entry: impl Fn(usize, usize) -> f64) {
        let width = self.factor.pattern().width;
        for first in &self.offsets {
            for (a, row) in matrix[*first..first + width].iter_mut().enumerate() {
                let own = row[*first..first + width].iter_mut().enumerate();
                own.for_each(|(b, number)| *number = entry(a, b));
            }
        }
    }
}

/// The covariances of every point, and of every pair that an observation joins, with the held
/// points at zero.
pub(super) struct Inverse<'a> {
    equations: &'a Equations,
    /// One for each factor.
    selected: Vec<Lower>,
    /// One for each node.
    own: Vec<Matrix>,
}

impl Inverse<'_> {
    pub fn between(&self, first: usize, second: usize) -> Matrix {
        let mut covariance = matrix::ZERO;
        for (each, selected) in self.equations.factors.iter().zip(&self.selected) {
            let pattern = &selected.pattern;
            if let Some((row, column)) = pattern.row_of(first).zip(pattern.row_of(second)) {
                each.fill(&mut covariance, selected.get(row, column));
            }
        }
        covariance
    }

    pub fn covariances(&self, points: &[usize]) -> Vec<Covariance> {
        let held = points.iter().map(|&point| self.own[point]).collect();
        self.equations.about_datum(points, held)
    }

    /// [`Equations::term_covariances`] for every term.
    pub fn term_covariances(&self) -> Vec<Matrix> {
        let mut cancelling = Vec::new();
        let of_term = |(index, term): (usize, &Term)| {
            let own = matrix::sum(&self.own[term.from], &self.own[term.to]);
            if matrix::trace(&term.weight) * matrix::trace(&own) > MOST_CANCELLATION {
                cancelling.push(index);
            }
            let cross = self.between(term.from, term.to);
            matrix::of(|a, b| own[a][b] - (cross[a][b] + cross[b][a]))
        };
        let terms = self.equations.terms.iter().enumerate();
        let mut covariances: Vec<Matrix> = terms.map(of_term).collect();
        for (&index, exact) in (cancelling.iter()).zip(self.equations.term_covariances(&cancelling))
        {
            covariances[index] = exact;
        }
        covariances
    }
}

//! One solution with its residuals, and the test of each observation against the rest.

use std::array::from_fn;
use std::collections::BTreeMap;
use std::ops::Range;

use super::covariances::Combination;
use super::equations::{End, Equations};
use super::refine::{Reals, rounded};
use super::solve::Solution;
use super::{Problem, Value};
use crate::matrix::{self, Column, Matrix};
use crate::vector::largest;
use crate::{Covariance, Error, Statistic, Statistics, Subject, Test, side_by_side};

pub struct Residual {
    pub subject: Subject,
    /// The estimate less the value.
    pub residual: Column,
    pub test: Test,
}

pub struct Tested<V> {
    pub estimates: Vec<V>,
    pub covariances: Vec<Covariance>,
    pub doubt: f64,
    /// Each reading and uncertain anchor, in the subjects' order.
    pub residuals: Vec<Residual>,
    pub statistics: Statistics,
}

impl<V: Value> Problem<V> {
    pub(super) fn tested(&self, rejected: &[Subject]) -> Result<Tested<V>, Error> {
        let mut rejected = rejected.to_vec();
        rejected.sort_unstable();
        let equations = Equations::without(&self.design, &rejected)?;
        let accuracies = || {
            let inverse = equations.invert();
            let covariances = inverse.covariances(&Vec::from_iter(0..equations.ground()));
            (inverse.term_covariances(), covariances)
        };
        let (solution, (explained, covariances)) =
            side_by_side(equations.are_large(), || self.solve(&equations), accuracies);
        let solution = solution?;

        let misfits = &solution.misfits.of_terms;
        let residuals = |terms: Range<usize>| -> Vec<Residual> {
            let residual = |term: usize| {
                let residual = misfits[term].map(|number| 0.0 - number.high);
                self.residual(equations.subjects[term], residual, &explained[term])
            };
            terms.map(residual).collect()
        };
        let (half, all) = (explained.len() / 2, explained.len());
        let (mut residuals, mut rest) = side_by_side(
            equations.are_large(),
            || residuals(0..half),
            || residuals(half..all),
        );
        residuals.append(&mut rest);
        Ok(Tested {
            estimates: self.about_datum(&equations, &solution),
            covariances,
            doubt: solution.doubt,
            statistics: self.statistics(&equations, &solution, &residuals),
            residuals,
        })
    }

    fn residual(&self, subject: Subject, residual: Column, explained: &Matrix) -> Residual {
        let (covariance, residual) = self.on_given_axes(subject, residual);
        // A wild value must not hide behind its own rounding.
        let rounding = self.unit * self.given(subject).0.rounding();
        let is_wild = largest(&residual) > 1e3 * rounding;
        let is_reading = matches!(subject, Subject::Reading(_));
        let rounding = if is_reading && !is_wild {
            rounding
        } else {
            0.0
        };
        let covariance = covariance.matrix(self.design.axes);
        Residual {
            subject,
            residual,
            test: Test::new(&covariance, explained, &residual, rounding),
        }
    }

    /// A subject's covariance, and a residual of it without the axes that an anchor leaves empty.
    pub(super) fn on_given_axes(&self, subject: Subject, residual: Column) -> (Covariance, Column) {
        let covariance = match subject {
            Subject::Reading(index) => self.design.edges[index].covariance,
            Subject::Anchor(point) | Subject::FixedAnchor(point) => {
                (self.design.anchor(point)).map_or(Covariance::ZERO, |anchor| anchor.covariance())
            }
        };
        let is_given = |axis| covariance.entry(axis, axis) != 0.0;
        let given = from_fn(|axis| if is_given(axis) { residual[axis] } else { 0.0 });
        (covariance, given)
    }

    fn statistics(
        &self,
        equations: &Equations,
        solution: &Solution<V>,
        residuals: &[Residual],
    ) -> Statistics {
        let squares: f64 = residuals.iter().map(|one| one.test.squares).sum();
        let omega = squares + solution.misfits.squares_of_blocks(equations);
        let tests = residuals.iter().map(|one| (one.subject, one.test));
        let forces = solution.misfits.forces(equations).0;
        let mut named: Vec<Statistic> = (tests.chain(fixed_anchors(equations, &forces)))
            .filter(|(_, test)| !test.unchecked)
            .map(|(subject, test)| test.of(subject))
            .collect();
        // Without a scale, the rounding of readings that agree exactly would have its outliers too.
        let rounding = 16.0 * self.rounding();
        if !self.has_sigmas && omega <= residuals.len() as f64 * rounding * rounding {
            named.clear();
        }
        Statistics {
            omega,
            freedom: equations.degrees_of_freedom(),
            readings: residuals.len(),
            named,
        }
    }
}

/// How far Omega would fall if each fixed anchor were freed.
///
/// The net force on it would have the covariance of its own weights if its neighbours were fixed.
/// What their estimates take up comes off that, just as for a residual.
fn fixed_anchors(equations: &Equations, forces: &[Reals]) -> Vec<(Subject, Test)> {
    // The force on each anchor's fixed axes as a combination of states, the anchor's own first.
    let mut combinations: BTreeMap<usize, Combination> = BTreeMap::new();
    let mut add = |End {
                       node,
                       other,
                       weight,
                       ..
                   }| {
        let fixed = equations.fixed[node];
        if node != equations.ground() && fixed.contains(&true) {
            let on_fixed = matrix::of(|a, b| if fixed[b] { weight[b][a] } else { 0.0 });
            let force = (combinations.entry(node)).or_insert_with(|| vec![(node, matrix::ZERO)]);
            force[0].1 = matrix::sum(&force[0].1, &on_fixed);
            force.push((other, matrix::of(|a, b| -on_fixed[a][b])));
        }
    };
    equations.for_each_term(|term| term.ends().into_iter().for_each(&mut add));
    let combinations: Vec<Combination> = combinations.into_values().collect();
    let test = |(force, explained): (&Combination, Matrix)| {
        let (point, own) = force[0];
        let own = matrix::of(|a, b| {
            if equations.fixed[point][a] {
                own[a][b]
            } else {
                0.0
            }
        });
        let test = Test::new(&own, &explained, &rounded(&forces[point]), 0.0);
        (Subject::FixedAnchor(point), test)
    };
    let explained = equations.covariances_of(&combinations);
    combinations.iter().zip(explained).map(test).collect()
}

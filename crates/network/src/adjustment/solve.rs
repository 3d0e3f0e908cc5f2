//! The weighted least-squares solution: rough states in the values' own arithmetic, then corrections.

use std::array::from_fn;

use super::equations::{Equations, Term};
use super::forest::{Source, Step, forest};
use super::real::Real;
use super::refine::{Misfits, Reals, refine};
use super::{Problem, Value};
use crate::{Error, MAX_AXES, Subject};

pub struct Solution<V: Value> {
    /// One for each node, with the held points at zero.
    pub states: Vec<[V::Exact; MAX_AXES]>,
    pub misfits: Misfits,
    /// How far a state may be from the optimum.
    pub doubt: f64,
}

impl<V: Value> Problem<V> {
    /// Every point's estimate, without covariances or checks.
    pub fn estimates(&self) -> Result<Vec<V>, Error> {
        let equations = Equations::new(&self.design)?;
        Ok(self.about_datum(&equations, &self.solve(&equations)?))
    }

    pub(super) fn solve(&self, equations: &Equations) -> Result<Solution<V>, Error> {
        let rough = self.rough_states(equations);
        let closure = |value: V, found: [V::Exact; MAX_AXES]| -> Reals {
            let value = value.exact();
            from_fn(|axis| V::real(value[axis] - found[axis]) * self.unit)
        };
        let of_term = |(term, &subject): (&Term, &Subject)| {
            let closure = closure(self.given(subject).0, term.difference(&rough));
            // An anchor has no value on an axis without weight.
            from_fn(|a| {
                if term.weight[a][a] > 0.0 {
                    closure[a]
                } else {
                    Real::default()
                }
            })
        };
        let of_block = |(index, values): (usize, &Vec<V>)| {
            let origin = rough[equations.fixed.len() + index];
            let found = |point: usize| from_fn(|axis| rough[point][axis] - origin[axis]);
            let points = equations.blocks[index].points().iter().zip(values);
            let closures = points.map(|(&point, &value)| closure(value, found(point)));
            closures.chain([Reals::default()]).collect()
        };
        let mut misfits = Misfits {
            of_terms: equations
                .terms
                .iter()
                .zip(&equations.subjects)
                .map(of_term)
                .collect(),
            of_blocks: self.blocks.iter().enumerate().map(of_block).collect(),
        };
        let (corrections, doubt) = refine(equations, &mut misfits, self.rounding())
            .ok_or_else(|| self.design.ill_conditioned("solve in floating point"))?;
        let corrected = |(rough, correction): (&[V::Exact; MAX_AXES], Reals)| {
            from_fn(|axis| rough[axis] + V::nearest(correction[axis] * self.unit.recip()))
        };
        Ok(Solution {
            states: rough.iter().zip(corrections).map(corrected).collect(),
            misfits,
            doubt,
        })
    }

    /// Values added up outwards from the anchors, so that only the loops' closures are left to solve.
    /// After the nodes comes each block's origin, which is zero on the axes that it anchors.
    fn rough_states(&self, equations: &Equations) -> Vec<[V::Exact; MAX_AXES]> {
        let on_axis = |axis: usize| {
            let mut states = vec![V::Exact::default(); equations.fixed.len() + self.blocks.len()];
            if axis >= equations.axes {
                return states;
            }
            for (point, _) in self
                .design
                .anchors()
                .filter(|&(at, _)| equations.fixed[at][axis])
            {
                states[point] = self.given(Subject::FixedAnchor(point)).0.exact()[axis];
            }
            for Step { branch, forwards } in forest(equations, axis) {
                let value = match branch.source {
                    Source::Term(index) => self.given(equations.subjects[index]).0,
                    Source::Block(index, own) => self.blocks[index][own],
                };
                let (from, to, value) = (branch.from, branch.to, value.exact()[axis]);
                match forwards {
                    true => states[to] = states[from] + value,
                    false => states[from] = states[to] - value,
                }
            }
            states
        };
        let by_axis: [Vec<V::Exact>; MAX_AXES] = from_fn(on_axis);
        (0..by_axis[0].len())
            .map(|node| from_fn(|axis| by_axis[axis][node]))
            .collect()
    }

    /// The points' estimates, with each floating part shifted to its datum.
    pub(super) fn about_datum(&self, equations: &Equations, solution: &Solution<V>) -> Vec<V> {
        let mut states = solution.states[..equations.ground()].to_vec();
        for part in &equations.floating {
            for &axis in &part.axes {
                let in_datum = part.datum.iter().map(|&at| V::real(states[at][axis]));
                let sum = in_datum.fold(Real::default(), |sum, state| sum + state);
                let mean = V::nearest(sum.divided_by(part.datum.len() as f64));
                (part.points.iter()).for_each(|&at| states[at][axis] = states[at][axis] - mean);
            }
        }
        let estimate = |state| V::of_exact(equations.axes, state);
        states.into_iter().map(estimate).collect()
    }
}

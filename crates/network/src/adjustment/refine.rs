//! Iterative refinement: exact misfits, and corrections from the factor.

use std::array::from_fn;

use super::Block;
use super::equations::{End, Equations, Term};
use super::real::Real;
use crate::matrix::{self, Column};
use crate::vector::largest;
use crate::{MAX_AXES, Squares};

/// Each pass reaches edges about 1e15 times weaker, and weights span at most 1e120.
const PASSES: usize = 10;
/// Refining stops when the doubt is this small beside the smallest sigma, and within
/// [`SOME_ROUNDINGS`] of the values.
const NEGLIGIBLE: f64 = 1e-12;
const SOME_ROUNDINGS: f64 = 16.0;
/// The most doubt that is accepted in a solution, relative to the closures or the values.
const SETTLED: f64 = 1e-9;

pub type Reals = [Real; MAX_AXES];

/// What was observed less what the states make of it, to more digits than the states hold.
pub struct Misfits {
    pub of_terms: Vec<Reals>,
    /// For each block, one for each of its points and then the ground's, which is zero.
    pub of_blocks: Vec<Vec<Reals>>,
}

/// The corrections that leave the least misfits, and their doubt; `None` if they do not settle.
pub fn refine(
    equations: &Equations,
    misfits: &mut Misfits,
    rounding: f64,
) -> Option<(Vec<Reals>, f64)> {
    let closures = misfits
        .of_terms
        .iter()
        .chain(misfits.of_blocks.iter().flatten());
    let closures = sizes(closures.map(|closure| closure.map(|number| number.high)));
    let mut strongest: f64 = 0.0;
    equations.for_each_term(|term| strongest = strongest.max(matrix::trace(&term.weight)));
    let goal = (SOME_ROUNDINGS * rounding).min(NEGLIGIBLE / strongest.sqrt());

    let mut total = vec![Reals::default(); equations.fixed.len()];
    let mut doubt = [0.0; MAX_AXES];
    for pass in 1..=PASSES {
        let (net, gross) = misfits.forces(equations);
        let net: Vec<Column> = net.iter().map(rounded).collect();
        let correction = equations.response(&net);
        doubt = sizes(correction.iter().copied());
        let correction: Vec<Reals> = correction.iter().map(|at| at.map(Real::from)).collect();
        misfits.explain(equations, &correction);
        for (sum, &step) in total
            .as_flattened_mut()
            .iter_mut()
            .zip(correction.as_flattened())
        {
            *sum = *sum + step;
        }
        if largest(&doubt) <= goal || pass == PASSES {
            // The largest error that rounding could have hidden from that correction.
            let hidden = |(net, gross): (&Column, &Column)| {
                from_fn(|a| f64::EPSILON * (net[a].abs() + f64::EPSILON * gross[a]))
            };
            let hidden: Vec<Column> = net.iter().zip(&gross).map(hidden).collect();
            let hidden = sizes(equations.response(&hidden).into_iter());
            doubt = from_fn(|axis| doubt[axis] + hidden[axis]);
            if largest(&doubt) <= goal {
                break;
            }
        }
    }
    let is_settled = |axes: std::ops::Range<usize>| {
        let scale = largest(&closures[axes.clone()]).max(rounding / f64::EPSILON);
        largest(&doubt[axes]) <= SETTLED * scale
    };
    (equations.are_definite() && equations.axis_groups().all(is_settled))
        .then(|| (total, largest(&doubt)))
}

pub fn rounded(reals: &Reals) -> Column {
    reals.map(|number| number.high)
}

impl Misfits {
    /// Those of observations that fitted exactly before the nodes were shifted.
    pub fn of_shifts(equations: &Equations, shifts: &[Reals]) -> Self {
        let of_block =
            |block: &std::sync::Arc<Block>| vec![Reals::default(); block.points().len() + 1];
        let mut misfits = Self {
            of_terms: vec![Reals::default(); equations.terms.len()],
            of_blocks: equations.blocks.iter().map(of_block).collect(),
        };
        misfits.explain(equations, shifts);
        misfits
    }

    /// The net force on each node, and the sum of the sizes of the forces that make it up.
    pub fn forces(&self, equations: &Equations) -> (Vec<Reals>, Vec<Column>) {
        let mut net = vec![Reals::default(); equations.fixed.len()];
        let mut gross = vec![[0.0; MAX_AXES]; net.len()];
        let mut add = |node: usize, pull: Reals| {
            for (axis, pull) in pull.into_iter().enumerate() {
                net[node][axis] = net[node][axis] + pull;
                gross[node][axis] += pull.high.abs();
            }
        };
        for (term, misfit) in equations.terms.iter().zip(&self.of_terms) {
            pulls(term, misfit).for_each(|(node, pull)| add(node, pull));
        }
        for (block, misfits) in equations.blocks.iter().zip(&self.of_blocks) {
            for term in block.terms() {
                let on_points = pulls(&term, &term.difference(misfits))
                    .filter_map(|(own, pull)| Some((*block.points().get(own)?, pull)));
                on_points.for_each(|(node, pull)| add(node, pull));
            }
        }
        (net, gross)
    }

    /// The weighted sum of squares of all the misfits.
    pub fn squares(&self, equations: &Equations) -> Squares {
        let of_term = |(term, misfit): (&Term, &Reals)| {
            matrix::dot(
                &rounded(misfit),
                &matrix::apply(&term.weight, &rounded(misfit)),
            )
        };
        let of_terms: f64 = equations
            .terms
            .iter()
            .zip(&self.of_terms)
            .map(of_term)
            .sum();
        Squares {
            omega: of_terms + self.squares_of_blocks(equations),
            degrees_of_freedom: equations.degrees_of_freedom(),
        }
    }

    /// The blocks' part of that.
    pub fn squares_of_blocks(&self, equations: &Equations) -> f64 {
        let mut sum = Real::default();
        for (block, misfits) in equations.blocks.iter().zip(&self.of_blocks) {
            for (&force, misfit) in block
                .forces(misfits)
                .as_flattened()
                .iter()
                .zip(misfits.as_flattened())
            {
                sum = sum + force * misfit.high + force * misfit.low;
            }
        }
        sum.high.max(0.0)
    }

    /// Takes off the misfits what these changes of the states explain.
    fn explain(&mut self, equations: &Equations, changes: &[Reals]) {
        for (misfit, term) in self.of_terms.iter_mut().zip(&equations.terms) {
            let explained = term.difference(changes);
            *misfit = from_fn(|axis| misfit[axis] - explained[axis]);
        }
        for (misfits, block) in self.of_blocks.iter_mut().zip(&equations.blocks) {
            for (misfit, &point) in misfits.iter_mut().zip(block.points()) {
                *misfit = from_fn(|axis| misfit[axis] - changes[point][axis]);
            }
        }
    }
}

impl Block {
    /// The force of these misfits on each of its own points, and then on the ground.
    pub(super) fn forces(&self, misfits: &[Reals]) -> Vec<Reals> {
        let mut forces = vec![Reals::default(); misfits.len()];
        for (own, pull) in self
            .terms()
            .flat_map(|term| pulls(&term, &term.difference(misfits)))
        {
            forces[own] = from_fn(|axis| forces[own][axis] + pull[axis]);
        }
        forces
    }
}

/// How hard a term with this misfit pulls on each of its nodes.
#[inline]
fn pulls(term: &Term, misfit: &Reals) -> impl Iterator<Item = (usize, Reals)> + use<> {
    let on = |End {
                  node, sign, weight, ..
              }| {
        let mut pull = Reals::default();
        for (pull, weights) in pull.iter_mut().zip(&weight) {
            *pull = Real::dot(misfit, weights, sign);
        }
        (node, pull)
    };
    let [from, to] = term.ends();
    [on(from), on(to)].into_iter()
}

/// The largest absolute value on each axis; NaN if there is one.
fn sizes(columns: impl Iterator<Item = Column>) -> Column {
    let larger = |most: Column, next: Column| from_fn(|axis| largest(&[most[axis], next[axis]]));
    columns.fold([0.0; MAX_AXES], larger)
}

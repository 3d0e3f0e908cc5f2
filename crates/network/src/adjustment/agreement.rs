//! How well the blocks of a problem agree with each other, and at which points they do not.

use ndarray::{Array2, ArrayView2, s};

use super::covariances::{Combination, Inverse, MOST_CANCELLATION};
use super::equations::{End, Equations};
use super::refine::Reals;
use super::{Block, Problem, Value};
use crate::matrix::{self, Matrix};
use crate::{Error, Squares, Test, Vector};

/// The adjustment of blocks. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub struct Agreement<V = Vector> {
    /// One for each point.
    pub estimates: Vec<V>,
    /// How far an estimate may be from the optimum of the blocks.
    pub doubt: f64,
    /// How well everything fits together.
    pub squares: Squares,
    /// For each point of each block: how far Omega would fall if the block's point were another one.
    pub tests: Vec<Vec<Test>>,
}

impl<V: Value> Problem<V> {
    /// Adjusts, and tests each point of each block against the rest.
    pub fn agreement(&self) -> Result<Agreement<V>, Error> {
        let equations = Equations::new(&self.design)?;
        let solution = self.solve(&equations)?;
        let inverse = equations.invert();
        let blocks = equations.blocks.iter().zip(&solution.misfits.of_blocks);
        Ok(Agreement {
            tests: blocks
                .map(|(block, misfits)| tests(&equations, &inverse, block, misfits))
                .collect(),
            estimates: self.about_datum(&equations, &solution),
            doubt: solution.doubt,
            squares: solution.misfits.squares(&equations),
        })
    }
}

/// With S the block's weights and G its points' covariance, its forces have the covariance S - S G S.
fn tests(equations: &Equations, inverse: &Inverse, block: &Block, misfits: &[Reals]) -> Vec<Test> {
    let (points, axes) = (block.points(), equations.axes);
    let rows = |own: usize| own * axes..(own + 1) * axes;
    let add = |dense: &mut Array2<f64>, own: usize, other: usize, sign: f64, entries: &Matrix| {
        let mut part = dense.slice_mut(s![rows(own), rows(other)]);
        part.indexed_iter_mut()
            .for_each(|((a, b), entry)| *entry += sign * entries[a][b]);
    };
    let mut weights = Array2::zeros((points.len() * axes, points.len() * axes));
    let mut covariances = weights.clone();
    for End {
        node,
        other,
        weight,
        ..
    } in block.terms().flat_map(|term| term.ends())
    {
        if node < points.len() {
            add(&mut weights, node, node, 1.0, &weight);
            let column = if other < points.len() { other } else { node };
            add(
                &mut covariances,
                node,
                column,
                1.0,
                &inverse.between(points[node], points[column]),
            );
            if column != node {
                add(&mut weights, node, other, -1.0, &weight);
            }
        }
    }
    let small = |part: ArrayView2<f64>| matrix::of(|a, b| part.get((a, b)).copied().unwrap_or(0.0));
    let own = |dense: &Array2<f64>, own: usize| small(dense.slice(s![rows(own), rows(own)]));
    let followed = weights.dot(&covariances);
    let mut explained: Vec<Matrix> = (0..points.len())
        .map(|at| {
            small(
                followed
                    .slice(s![rows(at), ..])
                    .dot(&weights.slice(s![rows(at), ..]).t())
                    .view(),
            )
        })
        .collect();

    let cancels = |&at: &usize| {
        matrix::trace(&own(&weights, at)) * matrix::trace(&own(&covariances, at))
            > MOST_CANCELLATION
    };
    let cancelling: Vec<usize> = (0..points.len()).filter(cancels).collect();
    let force = |&at: &usize| -> Combination {
        let on = |other: usize| small(weights.slice(s![rows(at), rows(other)]).reversed_axes());
        (0..points.len())
            .map(|other| (points[other], on(other)))
            .collect()
    };
    for some in cancelling.chunks(64) {
        let exact = equations.covariances_of(&some.iter().map(force).collect::<Vec<_>>());
        some.iter()
            .zip(exact)
            .for_each(|(&at, exact)| explained[at] = exact);
    }

    let forces = block.forces(misfits);
    let test = |at: usize| {
        Test::new(
            &own(&weights, at),
            &explained[at],
            &forces[at].map(|force| force.high),
            0.0,
        )
    };
    (0..points.len()).map(test).collect()
}

//! A network reduced onto some of its points (Helmert blocking).

use std::array::from_fn;
use std::sync::Arc;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::equations::Equations;
use super::real::Real;
use super::refine::{Misfits, Reals, refine};
use super::{Block, Observation, Problem, Value};
use crate::matrix::{self, Column, Matrix};
use crate::{AnchorAccuracy, Covariance, Design, Error, MAX_AXES, Squares, Vector};

/// Random vectors alone miss the worst direction of a block's error by ten orders.
const POWER_STEPS: usize = 4;

/// All that a network says of some of its points, which are numbered from 0 here. Beside anything
/// else that is known of them, it counts exactly as the whole network would.
#[derive(Clone, Debug, PartialEq)]
pub struct Reduced<V = Vector> {
    /// One for each connected part that says something of them, with its values.
    pub blocks: Vec<(Arc<Block>, Vec<V>)>,
    /// The points that are fixed on some axes. That is no part of the blocks.
    pub fixed: Vec<(usize, AnchorAccuracy, V)>,
}

/// A network's equations, factorised as far as the kept points. They hold no values.
pub struct Elimination(Equations);

impl<V: Value> Problem<V> {
    /// Eliminates all but the `kept` points, which must differ. Also gives how well the network fits
    /// alone, without the fixed values of those. It fails unless the values are within `doubt`.
    pub fn reduced(&self, kept: &[usize], doubt: f64) -> Result<(Reduced<V>, Squares), Error> {
        let (reduced, squares, _) = self.reduction(kept, doubt)?;
        Ok((reduced, squares))
    }

    /// The same, and the elimination itself.
    pub fn reduction(
        &self,
        kept: &[usize],
        doubt: f64,
    ) -> Result<(Reduced<V>, Squares, Elimination), Error> {
        let (alone, fixed) = self.without_fixed_values(kept)?;
        let mut equations = Equations::keeping(&alone.design)?;
        let mut blocks = Vec::new();
        for part in alone.design.parts() {
            let is_in_part = |&own: &usize| part.points.binary_search(&kept[own]).is_ok();
            let points: Vec<usize> = (0..kept.len()).filter(is_in_part).collect();
            let says_something = points.len() > 1 || part.floats[..equations.axes].contains(&false);
            if !points.is_empty() && says_something {
                blocks.push(equations.block(kept, points, part.floats)?);
            }
        }
        let solution = equations.completed(|whole| alone.solve(whole))?;
        if solution.doubt > doubt.max(self.rounding()) {
            return Err(self.design.ill_conditioned("reach the tolerance"));
        }
        let estimates = alone.about_datum(&equations, &solution);
        let squares = solution.misfits.squares(&equations);
        let with_values = |block: Block| {
            let values = block
                .points()
                .iter()
                .map(|&own| estimates[kept[own]])
                .collect();
            (block.into(), values)
        };
        let blocks = blocks.into_iter().map(with_values).collect();
        Ok((Reduced { blocks, fixed }, squares, Elimination(equations)))
    }

    #[expect(clippy::type_complexity, reason = "it is a field of Reduced")]
    fn without_fixed_values(
        &self,
        kept: &[usize],
    ) -> Result<(Self, Vec<(usize, AnchorAccuracy, V)>), Error> {
        let (mut alone, mut all_fixed) = (self.clone(), Vec::new());
        alone.set_datum(kept)?;
        if alone.design.datum.len() < kept.len() {
            return Err(Error::new("a point cannot be kept twice"));
        }
        for (own, &point) in kept.iter().enumerate() {
            if let Some((anchor, value)) = self.design.anchors[point].zip(self.anchor(point)) {
                let (fixed, uncertain) = anchor.split(self.design.axes);
                all_fixed.extend(fixed.map(|fixed| (own, fixed, value)));
                alone.design.anchors[point] = uncertain;
            }
        }
        Ok((alone, all_fixed))
    }

    /// Adds what another network says of some points, whose numbers here are `points`. An axis that
    /// is fixed already keeps its value.
    pub fn add_reduced(&mut self, reduced: &Reduced<V>, points: &[usize]) -> Result<(), Error> {
        let unknown = || Error::new("a reduced network names a point that it was not reduced onto");
        for (block, values) in &reduced.blocks {
            let block = block.renumbered(points).ok_or_else(unknown)??;
            self.add(Observation::Block(block.into(), values.clone()), None)?;
        }
        for &(own, accuracy, value) in &reduced.fixed {
            self.fix(*points.get(own).ok_or_else(unknown)?, accuracy, value)?;
        }
        Ok(())
    }

    /// Fixes a point on the axes that `fixed` gives, beside whatever its anchor says already.
    fn fix(&mut self, point: usize, fixed: AnchorAccuracy, value: V) -> Result<(), Error> {
        self.design.check_index(point)?;
        let axes = self.design.axes;
        let (Some(mut own), Some((own_value, mut line))) =
            (self.design.anchors[point], self.anchors[point])
        else {
            return self.add(Observation::Anchor(point, fixed, value), None);
        };
        let keeps: [bool; MAX_AXES] = from_fn(|axis| own.fixes(axis) || !fixed.gives(axis));
        let given: Vec<bool> = (0..axes)
            .map(|axis| own.gives(axis) || fixed.gives(axis))
            .collect();
        let mut given_after = given.clone();
        if (0..axes).any(|axis| own.gives(axis) && !keeps[axis]) {
            // An uncertain value of an axis that is fixed elsewhere is still an observation.
            let weight = own.covariance().weight(axes);
            let floats: Vec<bool> = (0..axes).map(|axis| weight[axis][axis] == 0.0).collect();
            let weights = weight[..axes]
                .iter()
                .flat_map(|row| &row[..axes])
                .copied()
                .collect();
            let block = Block::new(vec![point], &floats, weights)?;
            self.add(Observation::Block(block.into(), vec![own_value]), None)?;
            // The fixed value that is tested from now on is not on that line.
            line = line.filter(|_| (0..axes).any(|axis| own.fixes(axis)));
            given_after = (0..axes)
                .map(|axis| own.fixes(axis) || fixed.gives(axis))
                .collect();
            own = AnchorAccuracy::new(&given, Covariance::ZERO).map_err(Error::new)?;
        }
        let merged = AnchorAccuracy::new(&given_after, own.covariance()).map_err(Error::new)?;
        let (own_value, value) = (own_value.exact(), value.exact());
        let value = from_fn(|axis| {
            if keeps[axis] {
                own_value[axis]
            } else {
                value[axis]
            }
        });
        self.anchors[point] = Some((V::of_exact(axes, value), line));
        self.design.set_anchor(point, merged)
    }

    /// By what part of their size the weights of `reduced` may differ from this network's true ones
    /// on the `kept` points, in any direction. It is found by power steps on that difference.
    pub fn weight_error(
        &self,
        kept: &[usize],
        reduced: &Reduced<V>,
        Elimination(exact): &Elimination,
    ) -> Result<f64, Error> {
        let mut design = Design::new(vec![String::new(); kept.len()].into(), exact.axes);
        design.blocks = reduced
            .blocks
            .iter()
            .map(|(block, _)| block.clone())
            .collect();
        let sent = Equations::new(&design)?;

        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut forces: Vec<Column> = (0..=kept.len())
            .map(|_| from_fn(|_| rng.random_range(-1.0..1.0)))
            .collect();
        let (mut moves, mut error) = (sent.response(&forces), 0.0);
        for _ in 0..POWER_STEPS {
            let size = energy(&forces, &moves).sqrt();
            if !size.is_normal() {
                break;
            }
            let real = |moved: &Column| moved.map(|number| Real::from(number / size));
            let shifts: Vec<Reals> = moves.iter().map(real).collect();
            let mut all = vec![Reals::default(); exact.fixed.len()];
            kept.iter()
                .zip(&shifts)
                .for_each(|(&point, &shift)| all[point] = shift);
            let mut strained = Misfits::of_shifts(exact, &all);
            let rounding = f64::EPSILON * crate::vector::largest(moves.as_flattened()) / size;
            refine(exact, &mut strained, rounding)
                .ok_or_else(|| self.design.ill_conditioned("reduce"))?;
            let (true_forces, of_blocks) = (
                strained.forces(exact).0,
                Misfits::of_shifts(&sent, &shifts).forces(&sent).0,
            );
            for (own, &point) in kept.iter().enumerate() {
                forces[own] =
                    from_fn(|axis| (true_forces[point][axis] - of_blocks[own][axis]).high);
            }
            moves = sent.response(&forces);
            error = energy(&forces, &moves).sqrt();
        }
        Ok(error)
    }
}

fn energy(forces: &[Column], moves: &[Column]) -> f64 {
    let each = forces.iter().zip(moves);
    each.map(|(force, moved)| matrix::dot(force, moved))
        .sum::<f64>()
        .abs()
}

impl Equations {
    /// What the elimination left of the weights between some of the kept points.
    fn block(
        &self,
        kept: &[usize],
        points: Vec<usize>,
        floats: [bool; MAX_AXES],
    ) -> Result<Block, Error> {
        let mut weights = Vec::new();
        for (index, &to) in points.iter().enumerate() {
            let earlier = points[..index].iter().map(|&own| kept[own]);
            for from in earlier.chain([self.ground()]) {
                let weight = self.weight_left(from, kept[to]);
                weights.extend(weight[..self.axes].iter().flat_map(|row| &row[..self.axes]));
            }
        }
        Block::new(points, &floats[..self.axes], weights)
    }

    fn weight_left(&self, from: usize, to: usize) -> Matrix {
        let mut weight = matrix::ZERO;
        for each in &self.factors {
            let (lower, pattern) = (&each.factor.lower, each.factor.pattern());
            let [row, column] =
                [from, to].map(|node| pattern.row_of(node).unwrap_or(pattern.size()));
            let entry = lower.get(row, column);
            each.fill(&mut weight, |a, b| 0.0 - entry(a, b));
        }
        weight
    }
}

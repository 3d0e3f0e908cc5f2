//! An observation of several points together, such as a network reduced onto some of its points.

use super::equations::Term;
use crate::vector::check_axes;
use crate::{Error, MAX_AXES};

/// No weight within the limits on sigmas and readings comes near this.
const MAX_WEIGHT: f64 = 1e80;

/// The weight matrix of several points' states, stored as the elimination keeps it.
///
/// Plain entries would lose a weak tie in the rounding of a strong one. So it holds the entries
/// between different points, and each row's sum on each axis. A point's own block follows.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    points: Vec<usize>,
    axes: usize,
    floats: [bool; MAX_AXES],
    weights: Vec<f64>,
}

impl Block {
    /// `weights` holds, for each point in turn, one matrix of `axes` by `axes`, row by row, for each
    /// earlier point and then one more. The former are the entries in the earlier point's rows and
    /// this one's columns, negated; the last has the sum of this point's column b on axis a.
    ///
    /// On an axis that `floats` only differences count, and those sums must be zero.
    pub fn new(points: Vec<usize>, floats: &[bool], weights: Vec<f64>) -> Result<Self, Error> {
        let axes = floats.len();
        check_axes(axes)?;
        let mut distinct = points.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let refuse = |cause| Err(Error::new(format!("a block of weights {cause}")));
        if points.is_empty() || distinct.len() < points.len() {
            return refuse("must name one or more points, each once");
        } else if weights.len() != points.len() * (points.len() + 1) / 2 * axes * axes {
            return refuse("has too few or too many numbers for its points");
        } else if !weights.iter().all(|weight| weight.abs() <= MAX_WEIGHT) {
            return refuse("holds a number that is not finite, or far too large");
        }
        let floats = std::array::from_fn(|axis| floats.get(axis) == Some(&true));
        let block = Self {
            points,
            axes,
            floats,
            weights,
        };
        let is_tied =
            |term: Term| (0..axes).any(|a| floats[a] && term.weight[a] != [0.0; MAX_AXES]);
        let ground = block.points.len();
        if block
            .terms()
            .filter(|term| term.from == ground)
            .any(is_tied)
        {
            return refuse("is tied down on an axis on which it is said to float");
        }
        Ok(block)
    }

    /// The points that it observes.
    pub fn points(&self) -> &[usize] {
        &self.points
    }

    /// The axes on which only the points' differences are observed.
    pub fn floats(&self) -> [bool; MAX_AXES] {
        self.floats
    }

    /// As [`Block::new`] takes them.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The same weights, with each point p called `numbers[p]`; `None` if there is no such number.
    pub(super) fn renumbered(&self, numbers: &[usize]) -> Option<Result<Self, Error>> {
        let points: Option<_> = self
            .points
            .iter()
            .map(|&point| numbers.get(point).copied())
            .collect();
        Some(Self::new(
            points?,
            &self.floats[..self.axes],
            self.weights.clone(),
        ))
    }

    /// How many axes each point has.
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// How many numbers it observes.
    pub(super) fn rank(&self) -> usize {
        self.points.len() * self.axes - self.floats.iter().filter(|&&floats| floats).count()
    }

    /// The block as differences between its own points, counted from 0, and from the ground, which
    /// comes after them. Their weights need not be symmetric or positive.
    pub(super) fn terms(&self) -> impl Iterator<Item = Term> {
        let (ground, axes) = (self.points.len(), self.axes);
        let pairs =
            (0..ground).flat_map(move |to| (0..to).chain([ground]).map(move |from| (from, to)));
        let weights = self.weights.chunks(axes * axes);
        pairs.zip(weights).map(move |((from, to), entries)| {
            let weight = match *entries {
                [xx] => [[xx, 0.0, 0.0], [0.0; 3], [0.0; 3]],
                [xx, xy, yx, yy] => [[xx, xy, 0.0], [yx, yy, 0.0], [0.0; 3]],
                [xx, xy, xz, yx, yy, yz, zx, zy, zz] => [[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]],
                _ => unreachable!("a block has one to three axes"),
            };
            Term { from, to, weight }
        })
    }
}

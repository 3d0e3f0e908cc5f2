//! A network reduced onto some of its points (Helmert blocking).

use std::sync::Arc;

use super::equations::Equations;
use super::{Block, Observation, Problem};
use crate::matrix::{self, Matrix};
use crate::{Error, MAX_AXES, Part};

impl Problem {
    /// Eliminates all but the `kept` points. In an adjustment of those, with anything else that is
    /// known of them, the result counts exactly as this whole problem would.
    ///
    /// It has one block for each connected part with a kept point, and an anchor for each kept point
    /// that is fixed on some axis. Points keep their numbers.
    pub fn reduced(&self, kept: &[usize]) -> Result<Vec<Observation>, Error> {
        let mut alone = self.clone();
        alone.set_datum(kept)?;
        let kept = alone.design.datum.clone();
        let mut observations = Vec::new();
        for &point in &kept {
            let (Some(anchor), Some((value, _))) =
                (self.design.anchors[point], self.anchors[point])
            else {
                continue;
            };
            let (fixed, uncertain) = anchor.split(self.design.axes);
            observations.extend(fixed.map(|fixed| Observation::Anchor(point, fixed, value)));
            alone.design.anchors[point] = uncertain;
        }
        let estimates = alone.estimates()?;
        let equations = Equations::keeping(&alone.design, &kept)?;
        for Part { mut points, floats } in alone.design.parts() {
            points.retain(|point| kept.binary_search(point).is_ok());
            if !points.is_empty() {
                let values = points.iter().map(|&point| estimates[point]).collect();
                let block = equations.block(points, floats)?;
                observations.push(Observation::Block(Arc::new(block), values));
            }
        }
        Ok(observations)
    }
}

impl Equations {
    /// What the elimination left of the weights between the kept points of one part.
    fn block(&self, points: Vec<usize>, floats: [bool; MAX_AXES]) -> Result<Block, Error> {
        let mut weights = Vec::new();
        for (own, &to) in points.iter().enumerate() {
            for &from in points[..own].iter().chain([&self.ground()]) {
                let weight = self.weight_left(from, to);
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
            each.fill(&mut weight, |a, b| 0.0 - lower.get(row + a, column + b));
        }
        weight
    }
}

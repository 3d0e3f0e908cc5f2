//! The messages of areas, to and from their wire form. The protocol checks the points' numbers.

use blindfix_network::{Block, Covariance, Reduced, Squares, Vector, Words};
use blindfix_protocol::Estimate;
use blindfix_protocol::hub::{AreaAnswer, AreaSubmission, MovedAnchor, PointTest, Tie};

use super::fields::{bytes_of, covariance, each, is_size, name, words};
use super::pb;
use crate::Malformed;

fn wire_form(reduced: Reduced<Words>, axes: usize) -> (Vec<pb::Block>, Vec<pb::FixedPoint>) {
    let blocks = reduced.blocks.iter().map(|(block, values)| pb::Block {
        points: block.points().iter().map(|&point| point as u32).collect(),
        floats: block.floats()[..axes].to_vec(),
        words: values
            .iter()
            .flat_map(|value| bytes_of(value, axes))
            .collect(),
        weights: block.weights().to_vec(),
    });
    let fixed = reduced
        .fixed
        .iter()
        .map(|&(point, accuracy, words)| pb::FixedPoint {
            point: point as u32,
            anchor: Some(pb::Anchor::new(MovedAnchor { words, accuracy }, axes)),
        });
    (blocks.collect(), fixed.collect())
}

fn reduced(
    blocks: Vec<pb::Block>,
    fixed: Vec<pb::FixedPoint>,
    axes: usize,
) -> Result<Reduced<Words>, Malformed> {
    let block = |wire: pb::Block| {
        let values = wire.words.chunks(16 * axes).map(|bytes| words(bytes, axes));
        let points = wire.points.iter().map(|&point| point as usize).collect();
        let block = Block::new(points, &wire.floats, wire.weights);
        let block = block
            .map_err(|_| Malformed("weights that do not fit their points, or are not finite"))?;
        Ok((block.into(), values.collect::<Result<_, _>>()?))
    };
    let fixed_point = |wire: pb::FixedPoint| {
        let anchor = wire
            .anchor
            .ok_or(Malformed("a fixed point without a value"))?
            .checked(axes)?;
        Ok((wire.point as usize, anchor.accuracy, anchor.words))
    };
    Ok(Reduced {
        blocks: each(blocks, block)?,
        fixed: each(fixed, fixed_point)?,
    })
}

impl pb::Area {
    pub(super) fn new(own: AreaSubmission, axes: usize) -> Self {
        let tie = |tie: Tie| pb::Tie {
            point: tie.point as u32,
            area: tie.area,
            key: u64::from_le_bytes(tie.key),
            words: bytes_of(&tie.words, axes),
        };
        let (blocks, fixed) = wire_form(own.reduced, axes);
        Self {
            number: own.number,
            key: u64::from_le_bytes(own.key),
            exports: own.exports,
            points: own.points,
            ties: own.ties.into_iter().map(tie).collect(),
            blocks,
            fixed,
            weight_error: own.weight_error,
        }
    }

    pub(super) fn checked(self, axes: usize) -> Result<AreaSubmission, Malformed> {
        let tie = |tie: pb::Tie| {
            Ok(Tie {
                point: tie.point as usize,
                area: name(tie.area)?,
                key: tie.key.to_le_bytes(),
                words: words(&tie.words, axes)?,
            })
        };
        Ok(AreaSubmission {
            number: self.number,
            key: self.key.to_le_bytes(),
            exports: self.exports,
            points: each(self.points, name)?,
            ties: each(self.ties, tie)?,
            reduced: reduced(self.blocks, self.fixed, axes)?,
            weight_error: self.weight_error,
        })
    }
}

impl pb::AreaAnswer {
    pub(super) fn new(number: u64, answer: AreaAnswer, axes: usize) -> Self {
        let estimate =
            |moved: &Option<Words>| moved.map_or_else(Vec::new, |words| bytes_of(&words, axes));
        let test = |test: &PointTest| pb::PointTest {
            point: test.point as u32,
            statistic: test.statistic,
            freedom: test.freedom as u32,
            suspect: test.suspect,
        };
        let untied = answer.untied.into_iter().map(|(point, area)| pb::Untied {
            point: point as u32,
            area,
        });
        let (blocks, fixed) = wire_form(answer.others, axes);
        Self {
            number,
            estimates: answer.estimates.iter().map(estimate).collect(),
            blocks,
            fixed,
            sum_of_squares: answer.agreement.omega,
            degrees_of_freedom: answer.agreement.degrees_of_freedom as u32,
            weight_error: answer.weight_error,
            tests: answer.tests.iter().map(test).collect(),
            untied: untied.collect(),
        }
    }

    pub(super) fn checked(self, axes: usize) -> Result<AreaAnswer, Malformed> {
        let statistics = self.tests.iter().map(|test| test.statistic);
        if !statistics
            .chain([self.sum_of_squares, self.weight_error])
            .all(is_size)
        {
            return Err(Malformed("a sum of squares that is negative or not finite"));
        }
        let estimate =
            |bytes: Vec<u8>| (!bytes.is_empty()).then(|| words(&bytes, axes)).transpose();
        let test = |test: &pb::PointTest| PointTest {
            point: test.point as usize,
            statistic: test.statistic,
            freedom: test.freedom as usize,
            suspect: test.suspect,
        };
        Ok(AreaAnswer {
            estimates: each(self.estimates, estimate)?,
            others: reduced(self.blocks, self.fixed, axes)?,
            agreement: Squares {
                omega: self.sum_of_squares,
                degrees_of_freedom: self.degrees_of_freedom as usize,
            },
            weight_error: self.weight_error,
            tests: self.tests.iter().map(test).collect(),
            untied: each(self.untied, |one| Ok((one.point as usize, name(one.area)?)))?,
        })
    }
}

impl pb::ExportedPoint {
    pub(super) fn new((name, estimate): (String, Estimate), axes: usize) -> Self {
        let accuracy = Covariance::of_rows(&estimate.covariance).map(|own| own.upper(axes));
        Self {
            name,
            value: estimate.value,
            // One number would be read as a sigma.
            accuracy: if axes == 1 {
                vec![estimate.std_dev]
            } else {
                accuracy.unwrap_or_default()
            },
            precision: estimate.precision.unwrap_or_default(),
        }
    }

    pub(super) fn checked(self, axes: usize) -> Result<(String, Estimate), Malformed> {
        if self.value.len() != axes || Vector::new(&self.value).is_err() || !is_size(self.precision)
        {
            return Err(Malformed(
                "an estimate that is not finite, or for other axes",
            ));
        }
        let covariance = covariance(&self.accuracy, axes)?.rows(axes);
        Ok((
            name(self.name)?,
            Estimate::with_covariance(self.value, covariance, Some(self.precision)),
        ))
    }
}

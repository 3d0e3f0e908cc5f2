//! The input of an adjustment.

use std::sync::Arc;

use super::{Block, Value, Words};
use crate::vector::check_axes;
use crate::{AnchorAccuracy, Design, Edge, Error, Subject, Vector};

/// Something that was measured. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub enum Observation<V = Vector> {
    /// `x_to - x_from`.
    Difference(Edge, V),
    /// A point's own state, on some or all axes, fixed or uncertain. A point has at most one.
    Anchor(usize, AnchorAccuracy, V),
    /// The states of a block's points, in its order.
    Block(Arc<Block>, Vec<V>),
}

/// Points, and observations of them with their values.
#[derive(Clone, Debug)]
pub struct Problem<V = Vector> {
    pub(super) design: Design,
    pub(super) readings: Vec<(V, Option<u64>)>,
    /// One for each point.
    pub(super) anchors: Vec<Option<(V, Option<u64>)>>,
    pub(super) blocks: Vec<Vec<V>>,
    /// What 1 in a value stands for.
    pub(super) unit: f64,
    pub(super) has_sigmas: bool,
}

impl Problem {
    /// Points with these names, and no observations yet.
    pub fn new(names: impl Into<Arc<[String]>>, axes: usize) -> Result<Self, Error> {
        Self::empty(names.into(), axes, 1.0)
    }
}

impl Problem<Words> {
    /// The same for values that are counted in a `unit`, which is a power of two.
    pub fn in_words(
        names: impl Into<Arc<[String]>>,
        axes: usize,
        unit: f64,
    ) -> Result<Self, Error> {
        Self::empty(names.into(), axes, unit)
    }
}

impl<V: Value> Problem<V> {
    fn empty(names: Arc<[String]>, axes: usize, unit: f64) -> Result<Self, Error> {
        check_axes(axes)?;
        Ok(Self {
            anchors: vec![None; names.len()],
            design: Design::new(names, axes),
            readings: Vec::new(),
            blocks: Vec::new(),
            unit,
            has_sigmas: true,
        })
    }

    /// Adds an observation. The checks give its `line`, if it came from a file or a list.
    pub fn add(&mut self, observation: Observation<V>, line: Option<u64>) -> Result<(), Error> {
        match observation {
            Observation::Difference(edge, value) => {
                self.design.add_edge(edge)?;
                self.readings.push((value, line));
            }
            Observation::Anchor(point, accuracy, value) => {
                if self.anchors.get(point).is_some_and(Option::is_some) {
                    let name = &self.design.names[point];
                    return Err(Error::new(format!("{name:?} has two anchors; merge them")));
                }
                self.design.set_anchor(point, accuracy)?;
                self.anchors[point] = Some((value, line));
            }
            Observation::Block(block, values) => {
                (block.points().iter()).try_for_each(|&point| self.design.check_index(point))?;
                if block.axes() != self.design.axes || values.len() != block.points().len() {
                    return Err(Error::new("a block needs a value for each point and axis"));
                }
                self.design.blocks.push(block);
                self.blocks.push(values);
            }
        }
        Ok(())
    }

    /// Makes the mean of these points the origin of their part, on the axes that it has no anchor on.
    pub fn set_datum(&mut self, points: &[usize]) -> Result<(), Error> {
        (points.iter()).try_for_each(|&point| self.design.check_index(point))?;
        self.design.datum = points.to_vec();
        self.design.datum.sort_unstable();
        self.design.datum.dedup();
        Ok(())
    }

    /// Says whether the accuracies were given. If not, the checks use the test that needs no scale.
    pub fn set_has_sigmas(&mut self, has_sigmas: bool) {
        self.has_sigmas = has_sigmas;
    }

    /// All but the values.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The same, for a caller that is done with the values.
    pub fn into_design(self) -> Design {
        self.design
    }

    /// The values of the design's edges, in their order.
    pub fn readings(&self) -> impl ExactSizeIterator<Item = V> {
        self.readings.iter().map(|&(value, _)| value)
    }

    /// The value of this point's anchor; 0 on the axes that it does not give.
    pub fn anchor(&self, point: usize) -> Option<V> {
        Some(self.anchors[point]?.0)
    }

    /// Where a reading or an anchor stands in its file or list.
    pub fn line(&self, subject: Subject) -> Option<u64> {
        self.given(subject).1
    }

    /// A reading's or an anchor's value, and its line.
    pub(super) fn given(&self, subject: Subject) -> (V, Option<u64>) {
        match subject {
            Subject::Reading(index) => self.readings[index],
            Subject::Anchor(point) | Subject::FixedAnchor(point) => {
                self.anchors[point].expect("only an anchor is tested as one")
            }
        }
    }

    /// The largest rounding of any value.
    pub(super) fn rounding(&self) -> f64 {
        let given = self.readings.iter().chain(self.anchors.iter().flatten());
        let values = given
            .map(|(value, _)| value)
            .chain(self.blocks.iter().flatten());
        self.unit * values.map(V::rounding).fold(0.0, f64::max)
    }
}

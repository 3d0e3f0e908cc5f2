//! What was measured between which points, and how accurately, without any value.

use std::sync::Arc;

use crate::islands::connected_parts;
use crate::{AnchorAccuracy, Block, Covariance, Error, MAX_AXES, Subject};

/// A measured pair of points. Its reading is `x_to - x_from`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// The index of the point measured from.
    pub from: usize,
    /// The index of the point measured to.
    pub to: usize,
    /// The accuracy of the reading.
    pub covariance: Covariance,
}

impl Edge {
    /// The reading's standard deviation, on the axis where it is largest.
    pub fn sigma(&self) -> f64 {
        self.covariance.std_dev(MAX_AXES)
    }
}

/// Points and their observations' accuracies, from which the estimates' accuracies follow.
///
/// Points are numbered from 0. One pair may have several edges. Where a connected part has no anchor
/// on some axis, the mean of its points, or of those of them in the datum, is the origin.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    pub(crate) axes: usize,
    pub(crate) names: Arc<[String]>,
    pub(crate) edges: Vec<Edge>,
    pub(crate) anchors: Vec<Option<AnchorAccuracy>>,
    pub(crate) blocks: Vec<Arc<Block>>,
    /// Rising.
    pub(crate) datum: Vec<usize>,
}

/// Points that observations join.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// Rising.
    pub points: Vec<usize>,
    /// The axes on which nothing anchors them.
    pub floats: [bool; MAX_AXES],
}

impl Design {
    /// Points with no observations yet.
    pub(crate) fn new(names: Arc<[String]>, axes: usize) -> Self {
        Self {
            axes,
            anchors: vec![None; names.len()],
            names,
            edges: Vec::new(),
            blocks: Vec::new(),
            datum: Vec::new(),
        }
    }

    /// How many numbers each state has.
    pub fn axes(&self) -> usize {
        self.axes
    }

    /// Every point's name, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The differences, in the order of [`Subject::Reading`].
    pub fn edges(&self) -> &[Edge] {
        &self.edges
    }

    /// Which axes this point's anchor gives, and how accurately.
    pub fn anchor(&self, point: usize) -> Option<&AnchorAccuracy> {
        self.anchors[point].as_ref()
    }

    /// Every anchor, in order.
    pub fn anchors(&self) -> impl Iterator<Item = (usize, &AnchorAccuracy)> {
        (0..self.names.len()).filter_map(|point| Some((point, self.anchor(point)?)))
    }

    /// The connected parts, in the order of their earliest points.
    pub fn parts(&self) -> Vec<Part> {
        self.parts_without(&[])
    }

    pub(crate) fn parts_without(&self, rejected: &[Subject]) -> Vec<Part> {
        let mut anchored = vec![[false; MAX_AXES]; self.names.len()];
        for (point, anchor) in self.anchors_without(rejected) {
            anchored[point] = std::array::from_fn(|axis| anchor.gives(axis));
        }
        for block in &self.blocks {
            let first = &mut anchored[block.points()[0]];
            *first = std::array::from_fn(|axis| first[axis] || !block.floats()[axis]);
        }
        let ends = self.edges_without(rejected).map(|(_, e)| (e.from, e.to));
        let in_blocks = (self.blocks.iter())
            .flat_map(|block| block.points().windows(2).map(|pair| (pair[0], pair[1])));
        let part = |points: Vec<usize>| Part {
            floats: std::array::from_fn(|axis| {
                axis < self.axes && !points.iter().any(|&point| anchored[point][axis])
            }),
            points,
        };
        let parts = connected_parts(self.names.len(), ends.chain(in_blocks));
        parts.into_iter().map(part).collect()
    }

    /// `rejected` must be sorted, here and below.
    pub(crate) fn edges_without<'a>(
        &'a self,
        rejected: &'a [Subject],
    ) -> impl Iterator<Item = (usize, &'a Edge)> {
        let is_left = |&(index, _): &_| rejected.binary_search(&Subject::Reading(index)).is_err();
        self.edges.iter().enumerate().filter(is_left)
    }

    pub(crate) fn anchors_without<'a>(
        &'a self,
        rejected: &'a [Subject],
    ) -> impl Iterator<Item = (usize, &'a AnchorAccuracy)> {
        let is_left = |&(point, _): &_| rejected.binary_search(&Subject::Anchor(point)).is_err();
        self.anchors().filter(is_left)
    }

    /// The points that a reading goes from and to, or an anchor's point twice.
    pub(crate) fn ends(&self, subject: Subject) -> (usize, usize) {
        match subject {
            Subject::Reading(index) => (self.edges[index].from, self.edges[index].to),
            Subject::Anchor(point) | Subject::FixedAnchor(point) => (point, point),
        }
    }

    pub(crate) fn check_index(&self, point: usize) -> Result<(), Error> {
        let count = self.names.len();
        if point < count {
            return Ok(());
        }
        Err(Error::new(format!(
            "there is no point number {point}: the {count} points count from 0"
        )))
    }

    pub(crate) fn add_edge(&mut self, edge: Edge) -> Result<(), Error> {
        self.check_index(edge.from.max(edge.to))?;
        if edge.from == edge.to {
            let cause = "joins a point to itself; correct a name, or remove it";
            return Err(self.edge_error(edge.from, edge.to, cause));
        }
        edge.covariance.check(self.axes).map_err(|cause| {
            let cause = format!("has a {} that {cause}", edge.covariance.noun());
            self.edge_error(edge.from, edge.to, &cause)
        })?;
        self.edges.push(edge);
        Ok(())
    }

    pub(crate) fn set_anchor(&mut self, point: usize, anchor: AnchorAccuracy) -> Result<(), Error> {
        self.check_index(point)?;
        if !anchor.fits(self.axes) {
            return Err(Error::new(format!(
                "the anchor {:?} is not for {}-D readings; describe each of their axes",
                self.names[point], self.axes
            )));
        }
        self.anchors[point] = Some(anchor);
        Ok(())
    }

    pub(crate) fn edge_error(&self, from: usize, to: usize, cause: &str) -> Error {
        let (from, to) = (&self.names[from], &self.names[to]);
        Error::new(format!("the edge from {from:?} to {to:?} {cause}"))
    }

    /// Blames the accuracies that lie furthest apart for what could not be done, such as "solve".
    pub fn ill_conditioned(&self, task: &str) -> Error {
        let anchors = self.anchors().filter(|(_, anchor)| anchor.is_uncertain());
        let anchors = anchors.map(|(point, anchor)| (point, point, anchor.covariance()));
        let edges = self.edges.iter().map(|e| (e.from, e.to, e.covariance));
        let mut sigmas: Vec<(f64, usize, usize)> = (edges.chain(anchors))
            .map(|(from, to, covariance)| (covariance.std_dev(self.axes), from, to))
            .collect();
        sigmas.sort_by(|a, b| a.0.total_cmp(&b.0));
        let describe = |&(sigma, from, to): &(f64, usize, usize)| match from == to {
            true => format!("{sigma:.1e} at the anchor {:?}", self.names[to]),
            false => format!(
                "{sigma:.1e} from {:?} to {:?}",
                self.names[from], self.names[to]
            ),
        };
        let range = match (sigmas.first(), sigmas.last()) {
            (Some(least), Some(most)) => {
                format!(
                    ": its sigmas range from {} up to {}",
                    describe(least),
                    describe(most)
                )
            }
            _ => String::new(),
        };
        Error::new(format!(
            "the network is too ill-conditioned to {task}{range}; correct a sigma or covariance \
             that is far too large or too small, or merge points that are rigidly tied"
        ))
    }
}

//! Problems from rows as they are written. Unlike a network, they may fall into parts without anchors.

use std::collections::HashMap;

use super::{Observation, Problem};
use crate::merge::MergedRows;
use crate::network::place_anchors;
use crate::{Edge, Error, Record, Records, Subject};

impl Problem {
    /// Every row, unmerged, and the anchors of the points that they name, in order of first appearance.
    pub fn from_records(edges: &Records, anchors: Option<&Records>) -> Result<Self, Error> {
        let Some(axes) = edges.axes() else {
            return Err(
                (edges.source).error("there are no edges; add a row for each measured pair")
            );
        };
        let merged = MergedRows::new(edges, axes)?;
        let mut points = Self::new(merged.names.clone(), axes)?;
        points.has_sigmas = edges.records.iter().any(|row| row.covariance.is_some());
        let mut problem = points.with_rows(&edges.records, &[])?;
        if let Some(table) = anchors {
            for (point, accuracy, own) in
                place_anchors(table, &merged, Some(axes), &mut Vec::new())?
            {
                problem.add(
                    Observation::Anchor(point, accuracy, own.value),
                    Some(own.line),
                )?;
            }
        }
        Ok(problem)
    }

    /// The same points with these observations alone. Rows that name other points are passed over.
    pub fn with_rows(&self, readings: &[Record], anchors: &[Record]) -> Result<Self, Error> {
        let points: HashMap<&String, usize> = self.design.names.iter().zip(0..).collect();
        let point = |row: &Record, end: usize| points.get(row.names.get(end)?).copied();
        let mut problem = Self::new(self.design.names.clone(), self.design.axes)?;
        problem.has_sigmas = self.has_sigmas;
        for row in readings {
            if let (Some(from), Some(to), Some(value)) = (point(row, 0), point(row, 1), row.value) {
                let covariance = row
                    .reading_covariance(self.design.axes)
                    .map_err(Error::new)?;
                let edge = Edge {
                    from,
                    to,
                    covariance,
                };
                problem.add(Observation::Difference(edge, value), Some(row.line))?;
            }
        }
        for row in anchors {
            if let Some((point, value)) = point(row, 0).zip(row.value) {
                let accuracy = row.anchor_accuracy().map_err(Error::new)?;
                problem.add(Observation::Anchor(point, accuracy, value), Some(row.line))?;
            }
        }
        Ok(problem)
    }

    /// The same points with only some of the readings and anchors, which are numbered anew.
    /// Every anchor goes by [`Subject::Anchor`] here, even a fixed one.
    #[must_use]
    pub fn select(&self, keeps: impl Fn(Subject) -> bool) -> Self {
        let mut selected = self.clone();
        let all = self.design.edges.iter().zip(&self.readings).enumerate();
        (selected.design.edges, selected.readings) = all
            .filter(|&(index, _)| keeps(Subject::Reading(index)))
            .map(|(_, (&edge, &reading))| (edge, reading))
            .unzip();
        for point in (0..self.anchors.len()).filter(|&point| !keeps(Subject::Anchor(point))) {
            (selected.design.anchors[point], selected.anchors[point]) = (None, None);
        }
        selected
    }

    /// Whether the accuracies were given. If not, every reading's sigma is taken to be 1.
    pub fn has_sigmas(&self) -> bool {
        self.has_sigmas
    }
}

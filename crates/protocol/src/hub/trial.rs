//! A table of readings, dealt out to the agents of a trial.

use blindfix_network::{AnchorAccuracy, Covariance, Error, MAX_AXES, Part, Problem, Vector};

use super::record::{AgentOutcome, EpochRecord};
use super::timeline::{Batch, OwnAnchor, Sighting, TimedReading};
use crate::estimate::Estimate;

/// What each agent of a trial holds for one run, and how its results are given.
///
/// A row belongs to its `from` agent, which sends its accuracy, and each agent confirms those who
/// measured it. On an axis without an anchor, the earliest agent of the largest part gives zero.
#[derive(Clone, Debug)]
pub struct Trial {
    /// One for each point of the problem.
    pub batches: Vec<Batch>,
    /// The part whose earliest agent gives zero, with the axes on which it does.
    pub floating: Option<Part>,
    problem: Problem,
}

impl Trial {
    /// `floats` says which axes no anchor of the whole trial gives. On the others, a part whose
    /// anchors are absent from this `problem` gets no result.
    pub fn new(problem: Problem, floats: [bool; MAX_AXES]) -> Result<Self, Error> {
        let (design, time) = (problem.design(), 0);
        let (names, axes) = (design.names(), design.axes());
        let mut batches = vec![Batch::default(); names.len()];
        for (edge, value) in design.edges().iter().zip(problem.readings()) {
            let (neighbour, covariance) = (names[edge.to].clone(), Some(edge.covariance));
            (batches[edge.from].readings).push(TimedReading {
                neighbour,
                time,
                value,
                covariance,
            });
            let neighbour = names[edge.from].clone();
            batches[edge.to]
                .sightings
                .push(Sighting { neighbour, time });
        }
        let floats: [bool; MAX_AXES] = std::array::from_fn(|axis| axis < axes && floats[axis]);
        let mut parts = design.parts();
        parts.retain(|part| {
            part.floats == floats && floats.contains(&true) && part.points.len() > 1
        });
        let floating = parts.into_iter().rev().max_by_key(|part| part.points.len());
        let held = floating.as_ref().map(|part| part.points[0]);
        for (point, batch) in batches.iter_mut().enumerate() {
            let own = design.anchor(point);
            let gives = |axis: usize| {
                own.is_some_and(|own| own.gives(axis)) || floats[axis] && held == Some(point)
            };
            let given: Vec<bool> = (0..axes).map(gives).collect();
            if given.contains(&true) {
                let covariance = own.map_or(Covariance::ZERO, AnchorAccuracy::covariance);
                batch.anchors.push(OwnAnchor {
                    value: problem
                        .anchor(point)
                        .map_or_else(|| Vector::new(&[0.0; MAX_AXES][..axes]), Ok)?,
                    accuracy: AnchorAccuracy::new(&given, covariance).map_err(Error::new)?,
                    time: None,
                });
            }
        }
        Ok(Self {
            batches,
            floating,
            problem,
        })
    }

    /// Gives the floating part's estimates and covariances about its mean, as the other protocols do.
    /// The record's agents must be the problem's points, and all of them export. `known` spares
    /// working out every point's covariance again.
    pub fn about_mean(
        &self,
        record: &mut EpochRecord,
        known: Option<&[Covariance]>,
    ) -> Result<(), Error> {
        let Some(Part { points, floats }) = &self.floating else {
            return Ok(());
        };
        let value = |&point: &usize| match record.agents.get(point) {
            Some((_, AgentOutcome::Exported(estimate))) => Some(estimate.value.clone()),
            _ => None,
        };
        let values: Option<Vec<Vec<f64>>> = points.iter().map(value).collect();
        let values = values
            .ok_or_else(|| Error::new("an agent gave no estimate, so their mean is not known"))?;
        let covariances = match known {
            Some(all) => points.iter().map(|&point| all[point]).collect(),
            None => self.problem.design().covariances(points)?,
        };
        let mean = |axis: usize| match floats[axis] {
            true => values.iter().map(|value| value[axis]).sum::<f64>() / points.len() as f64,
            false => 0.0,
        };
        let mean: Vec<f64> = (0..self.problem.design().axes()).map(mean).collect();
        for ((&point, value), covariance) in points.iter().zip(&values).zip(covariances) {
            if let AgentOutcome::Exported(estimate) = &mut record.agents[point].1 {
                let value = value
                    .iter()
                    .zip(&mean)
                    .map(|(own, mean)| own - mean)
                    .collect();
                *estimate = Estimate::with_covariance(
                    value,
                    covariance.rows(mean.len()),
                    estimate.precision,
                );
            }
        }
        Ok(())
    }
}

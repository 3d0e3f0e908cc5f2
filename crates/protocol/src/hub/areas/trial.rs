//! One table of readings, split into areas for a trial.

use std::collections::HashMap;

use blindfix_network::{
    AnchorAccuracy, Covariance, Edge, Error, Finding, Fit, MAX_AXES, Observation, Problem, Sigmas,
    Squares, Subject, Vector,
};

use super::area::AreaResult;
use super::shared::SharedPoints;
use crate::estimate::Estimate;

/// The areas of a trial. A point is shared if two areas have it, and an anchor goes to the first
/// area that has its point. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub struct AreasTrial {
    /// The table itself, with the point that is held as its datum.
    pub whole: Problem,
    /// In the order of their first rows.
    pub areas: Vec<TrialArea>,
    /// Who shares what.
    pub shared: SharedPoints,
    /// The first shared point, if some axis has no anchor. It is held at zero there.
    pub held: Option<usize>,
}

/// One area of a trial.
#[derive(Clone, Debug)]
pub struct TrialArea {
    /// Its name.
    pub name: String,
    /// Its own readings and anchors.
    pub problem: Problem,
    /// The number in the whole table of each of its points.
    pub points: Vec<usize>,
    /// The same for each of its readings.
    pub readings: Vec<usize>,
}

impl AreasTrial {
    /// `owners` names the area of each of the whole problem's readings.
    pub fn new(mut whole: Problem, owners: &[String]) -> Result<Self, Error> {
        let (design, values) = (whole.design(), Vec::from_iter(whole.readings()));
        let (names, axes) = (design.names(), design.axes());
        if owners.len() != values.len() {
            return Err(Error::new("each reading needs the name of one area"));
        }
        let (mut rows, mut numbers) = (Vec::<(&String, Vec<usize>)>::new(), HashMap::new());
        for (reading, owner) in owners.iter().enumerate() {
            let number = *numbers.entry(owner).or_insert(rows.len());
            rows.extend((number == rows.len()).then(|| (owner, Vec::new())));
            rows[number].1.push(reading);
        }
        // For each point, the areas that have it with its number in each.
        let mut copies: Vec<Vec<(usize, usize)>> = vec![Vec::new(); names.len()];
        let mut areas = Vec::new();
        for (area, (name, readings)) in rows.into_iter().enumerate() {
            let mut points = Vec::new();
            let mut own = |point: usize| match copies[point].last() {
                Some(&(last, own)) if last == area => own,
                _ => {
                    copies[point].push((area, points.len()));
                    points.push(point);
                    points.len() - 1
                }
            };
            let edges = readings.iter().map(|&reading| design.edges()[reading]);
            let edges: Vec<Edge> = edges
                .map(|edge| Edge {
                    from: own(edge.from),
                    to: own(edge.to),
                    ..edge
                })
                .collect();
            let mut problem = Problem::new(
                Vec::from_iter(points.iter().map(|&point| names[point].clone())),
                axes,
            )?;
            for (edge, &reading) in edges.into_iter().zip(&readings) {
                problem.add(
                    Observation::Difference(edge, values[reading]),
                    whole.line(Subject::Reading(reading)),
                )?;
            }
            problem.set_has_sigmas(whole.has_sigmas());
            areas.push(TrialArea {
                name: name.clone(),
                problem,
                points,
                readings,
            });
        }

        let floats: Vec<bool> = (0..axes)
            .map(|axis| !design.anchors().any(|(_, anchor)| anchor.gives(axis)))
            .collect();
        let mut points = areas.iter().flat_map(|area| &area.points).copied();
        let Some(first) = points.find(|&point| copies[point].len() > 1) else {
            return Err(Error::new(
                "no two areas have a point in common; check the column of areas, or use `blindfix adjust`",
            ));
        };
        let held = floats.contains(&true).then_some(first);
        for (point, copies) in copies.iter().enumerate() {
            let own = design.anchor(point);
            let gives = |axis: usize| {
                own.is_some_and(|own| own.gives(axis)) || floats[axis] && held == Some(point)
            };
            let given: Vec<bool> = (0..axes).map(gives).collect();
            if let Some(&(area, number)) = copies.first().filter(|_| given.contains(&true)) {
                let covariance = own.map_or(Covariance::ZERO, AnchorAccuracy::covariance);
                let accuracy = AnchorAccuracy::new(&given, covariance).map_err(Error::new)?;
                let value = whole
                    .anchor(point)
                    .map_or_else(|| Vector::new(&[0.0; MAX_AXES][..axes]), Ok)?;
                let line = own.and_then(|_| whole.line(Subject::Anchor(point)));
                areas[area]
                    .problem
                    .add(Observation::Anchor(number, accuracy, value), line)?;
            }
        }
        let shared = names
            .iter()
            .zip(&copies)
            .filter(|(_, copies)| copies.len() > 1);
        let pairs = shared.flat_map(|(name, copies)| {
            copies
                .iter()
                .map(|&(area, _)| (name.clone(), areas[area].name.clone()))
        });
        let shared = SharedPoints::new(pairs);
        shared.weights(axes)?;
        whole.set_datum(held.as_slice())?;
        Ok(Self {
            whole,
            shared,
            areas,
            held,
        })
    }

    /// The areas' names, in order.
    pub fn names(&self) -> Vec<String> {
        self.areas.iter().map(|area| area.name.clone()).collect()
    }

    /// Every point's estimate, and the whole network's checks, from one result for each area.
    pub fn gather(
        &self,
        results: Vec<AreaResult>,
        agreement: Squares,
    ) -> (Vec<Option<Estimate>>, Fit) {
        let mut estimates = vec![None; self.whole.design().names().len()];
        let (mut squares, mut suspects, mut residuals) = (agreement, Vec::new(), Vec::new());
        for (area, result) in self.areas.iter().zip(results) {
            for (&point, estimate) in area.points.iter().zip(result.estimates) {
                estimates[point] = estimates[point].take().or(estimate);
            }
            squares.omega += result.alone.omega;
            squares.degrees_of_freedom += result.alone.degrees_of_freedom;
            let in_whole = |mut finding: Finding| {
                finding.subject = match finding.subject {
                    Subject::Reading(own) => Subject::Reading(area.readings[own]),
                    Subject::Anchor(own) => Subject::Anchor(area.points[own]),
                    Subject::FixedAnchor(own) => Subject::FixedAnchor(area.points[own]),
                };
                finding
            };
            suspects.extend(result.fit.suspects.into_iter().map(in_whole));
            residuals.extend(result.fit.residuals.into_iter().map(in_whole));
        }
        residuals.sort_by_key(|one| one.subject);
        // Each holder of a shared point tests its fixed value, but only one knows its line.
        suspects.retain(|one| one.line.is_some());
        suspects.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
        let sigmas = match squares.variance_factor() {
            _ if !self.whole.has_sigmas() => Sigmas::NotGiven,
            Some(factor) if suspects.is_empty() && squares.is_too_high() => {
                Sigmas::TooSmall(factor.sqrt())
            }
            _ => Sigmas::Plausible,
        };
        (
            estimates,
            Fit::restored(squares, sigmas, suspects, residuals),
        )
    }
}

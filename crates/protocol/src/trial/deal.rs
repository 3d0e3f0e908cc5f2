//! One run of a trial: what each agent is handed, and what only the trial can add to the record.

use std::collections::HashSet;

use blindfix_network::{Adjustment, Covariance, Error, Fit, MAX_AXES, Problem, Subject};

use super::HubPlan;
use crate::census::Exclusion;
use crate::hub::{AgentOutcome, Batch, EpochRecord, Trial};

/// The rows of one run, dealt out. `Debug` leaves out the values.
#[derive(Clone, Debug)]
pub struct Deal {
    rows: Problem,
    floats: [bool; MAX_AXES],
    trial: Trial,
    /// For each agent, why it will get no estimate.
    excluded: Vec<Option<Exclusion>>,
    /// Of every agent, if the check has worked them out.
    covariances: Option<Vec<Covariance>>,
}

impl HubPlan {
    /// Deals out `rows`, whose points are the plan's agents.
    pub fn deal(&self, rows: Problem) -> Result<Deal, Error> {
        Deal::new(rows, self.floats())
    }
}

impl Deal {
    fn new(rows: Problem, floats: [bool; MAX_AXES]) -> Result<Self, Error> {
        let trial = Trial::new(rows.clone(), floats)?;
        let mut excluded = vec![None; trial.batches.len()];
        for part in rows.design().parts() {
            let why = match part.points.len() {
                _ if !part.floats.contains(&true) || trial.floating.as_ref() == Some(&part) => {
                    continue;
                }
                1 => Exclusion::Alone,
                _ if part.floats == floats => Exclusion::NotLargest,
                _ => Exclusion::NoAnchor,
            };
            part.points
                .iter()
                .for_each(|&point| excluded[point] = Some(why));
        }
        Ok(Self {
            rows,
            floats,
            trial,
            excluded,
            covariances: None,
        })
    }

    /// What each agent holds.
    pub fn batches(&self) -> &[Batch] {
        &self.trial.batches
    }

    /// The agents whose mean is the origin, if some axis has no anchor.
    pub fn origin(&self) -> Option<&[usize]> {
        Some(&self.trial.floating.as_ref()?.points)
    }

    /// Checks the rows that the result will rest on, as they are written. What is rejected is no
    /// longer dealt out.
    pub fn check(&mut self, reject_blunders: bool) -> Result<Fit, Error> {
        let Adjustment {
            fit, covariances, ..
        } = self.counted().adjust(reject_blunders)?;
        if !fit.rejected.is_empty() {
            let readings = (0..self.rows.design().edges().len()).map(Subject::Reading);
            let counted: Vec<Subject> = readings.filter(|&reading| self.counts(reading)).collect();
            let rejected = fit.rejected.iter().map(|one| match one.subject {
                Subject::Reading(index) => counted[index],
                anchor => anchor,
            });
            let rejected: HashSet<Subject> = rejected.collect();
            *self = Self::new(
                self.rows.select(|subject| !rejected.contains(&subject)),
                self.floats,
            )?;
        }
        self.covariances = Some(covariances);
        Ok(fit)
    }

    /// Turns the record of a run on these batches into the trial's: about the mean on an axis without
    /// an anchor, and with no trace of the agent that gave zero.
    pub fn complete(&self, mut record: EpochRecord) -> Result<EpochRecord, Error> {
        if record.failure.is_some() {
            return Ok(record);
        }
        self.trial
            .about_mean(&mut record, self.covariances.as_deref())?;
        for ((_, outcome), why) in record.agents.iter_mut().zip(&self.excluded) {
            if let (AgentOutcome::LeftOut(said), Some(why)) = (outcome, why) {
                *said = why.to_string();
            }
        }
        record.design = Some(self.counted().into_design());
        // The hub cannot know that sigmas of 1 stand for none.
        record.fit = record.fit.filter(|_| self.rows.has_sigmas());
        if let Some(fit) = record.fit.as_mut().filter(|_| self.covariances.is_some()) {
            // The check of the rows has the same ones, with their lines.
            fit.residuals.clear();
        }
        Ok(record)
    }

    fn counted(&self) -> Problem {
        self.rows.select(|subject| self.counts(subject))
    }

    fn counts(&self, subject: Subject) -> bool {
        let point = match subject {
            Subject::Reading(index) => self.rows.design().edges()[index].from,
            Subject::Anchor(point) | Subject::FixedAnchor(point) => point,
        };
        self.excluded[point].is_none()
    }
}

//! A run's result, by the agents' names.

use std::collections::BTreeMap;

use blindfix_protocol::hub::{AgentOutcome, EpochRecord};
use blindfix_protocol::{LeftOut, Outcome};

use crate::{Estimate, Fit, Sigmas};

/// What a run, or an epoch of tracking, delivered to this program. `Debug` leaves out the values.
#[derive(Clone)]
pub struct Solution {
    estimates: Vec<(String, Estimate)>,
    kept: Vec<String>,
    left_out: Vec<LeftOut>,
    uncounted: Vec<(String, String, &'static str)>,
    suspect_points: Vec<String>,
    fit: Option<Fit>,
    run: Option<String>,
}

impl Solution {
    pub(crate) fn of(outcome: Outcome) -> Self {
        let names = outcome.plan.topology().names();
        let estimates = names.iter().zip(outcome.estimates);
        Self {
            estimates: estimates
                .filter_map(|(name, estimate)| Some((name.clone(), estimate?)))
                .collect(),
            kept: outcome
                .kept
                .iter()
                .map(|&agent| names[agent].clone())
                .collect(),
            left_out: outcome.left_out,
            uncounted: Vec::new(),
            suspect_points: Vec::new(),
            fit: outcome.fit,
            run: outcome.run,
        }
    }

    pub(crate) fn of_points(names: &[String], estimates: Vec<Option<Estimate>>, fit: Fit) -> Self {
        let estimates = names
            .iter()
            .zip(estimates)
            .filter_map(|(name, own)| Some((name.clone(), own?)));
        Self {
            estimates: estimates.collect(),
            ..Self::of_hub(EpochRecord {
                fit: Some(fit),
                ..EpochRecord::default()
            })
        }
    }

    pub(crate) fn of_hub(record: EpochRecord) -> Self {
        let (mut estimates, mut kept, mut left_out) = (Vec::new(), Vec::new(), Vec::new());
        for (agent, outcome) in record.agents {
            match (outcome.why_not().map(str::to_owned), outcome) {
                (Some(why), _) => left_out.push(LeftOut { agent, why }),
                (None, AgentOutcome::Exported(estimate)) => estimates.push((agent, estimate)),
                (None, _) => kept.push(agent),
            }
        }
        let (mut fit, mut suspect_points) = (record.fit, Vec::new());
        if let Some(areas) = record.areas {
            estimates = areas.exported();
            let suspects = areas.suspects.into_iter().map(|test| test.point);
            suspect_points = suspects.collect();
            fit = Some(Fit::restored(
                areas.agreement,
                Sigmas::Plausible,
                Vec::new(),
                Vec::new(),
            ));
        }
        let uncounted = record
            .uncounted
            .into_iter()
            .map(|(from, to, why)| (from, to, why.reason()));
        Self {
            estimates,
            kept,
            left_out,
            uncounted: uncounted.collect(),
            suspect_points,
            fit,
            run: None,
        }
    }

    /// The estimates that were revealed, and that their owners hand over.
    pub fn estimates(&self) -> BTreeMap<&str, &Estimate> {
        let all = self.estimates.iter();
        all.map(|(name, estimate)| (name.as_str(), estimate))
            .collect()
    }

    /// The agents that learned an estimate and keep it to themselves.
    pub fn kept(&self) -> Vec<&str> {
        self.kept.iter().map(String::as_str).collect()
    }

    /// The agents that the run did without, each with the reason.
    pub fn left_out(&self) -> BTreeMap<&str, &str> {
        let all = self.left_out.iter();
        all.map(|gone| (gone.agent.as_str(), gone.why.as_str()))
            .collect()
    }

    /// Under `hub`: the readings that did not count, by who measured whom, each with the reason.
    pub fn uncounted(&self) -> BTreeMap<(&str, &str), &str> {
        let all = self.uncounted.iter();
        all.map(|(from, to, why)| ((from.as_str(), to.as_str()), *why))
            .collect()
    }

    /// For the operator of areas: the shared points that look wrong, the worst first. Its
    /// [`fit`](Self::fit) is how well the areas agree.
    pub fn suspect_points(&self) -> &[String] {
        &self.suspect_points
    }

    /// What the hub's check found, or the agents' own if [`DirectOptions`](crate::DirectOptions)
    /// asked for one.
    pub fn fit(&self) -> Option<&Fit> {
        self.fit.as_ref()
    }

    /// The identifier in the daemons' logs and result files. A simulation has none, nor has a hub.
    pub fn run(&self) -> Option<&str> {
        self.run.as_deref()
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solution")
            .field("estimates", &self.estimates())
            .field("left_out", &self.left_out())
            .finish_non_exhaustive()
    }
}

//! A run's result, by the agents' names.

use std::collections::BTreeMap;

use blindfix_protocol::Outcome;

use crate::{Estimate, Fit};

/// What a run, or an epoch of tracking, delivered to this program. `Debug` leaves out the values.
#[derive(Clone)]
pub struct Solution(pub(crate) Outcome);

impl Solution {
    /// The estimates that were revealed, and that their owners hand over.
    pub fn estimates(&self) -> BTreeMap<&str, &Estimate> {
        let named = self.0.plan.topology().names().iter().zip(&self.0.estimates);
        named
            .filter_map(|(name, estimate)| Some((name.as_str(), estimate.as_ref()?)))
            .collect()
    }

    /// The agents that learned an estimate and keep it to themselves.
    pub fn kept(&self) -> Vec<&str> {
        let topology = self.0.plan.topology();
        self.0
            .kept
            .iter()
            .map(|&agent| topology.name(agent))
            .collect()
    }

    /// The agents that the run did without, each with the reason.
    pub fn left_out(&self) -> BTreeMap<&str, &str> {
        let all = self.0.left_out.iter();
        all.map(|gone| (gone.agent.as_str(), gone.why.as_str()))
            .collect()
    }

    /// What the agents' own check found, if [`DirectOptions`](crate::DirectOptions) asked for one.
    pub fn fit(&self) -> Option<&Fit> {
        self.0.fit.as_ref()
    }

    /// The identifier in the daemons' logs and result files. A simulation has none.
    pub fn run(&self) -> Option<&str> {
        self.0.run.as_deref()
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

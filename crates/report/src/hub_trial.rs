//! What a trial of `hub` shows. Every agent has its estimate, but the user may have asked for one only.

use blindfix_network::{Error, Topology};
use blindfix_protocol::HubPlan;
use blindfix_protocol::hub::EpochRecord;
use serde_json::json;

use crate::description::Setting;
use crate::epoch::EpochSummary;
use crate::summary::Summary;
use crate::text::printable;

impl Summary {
    /// A run of `plan`.
    pub fn of_hub_trial(
        record: EpochRecord,
        plan: &HubPlan,
        setting: Setting,
        seconds: f64,
    ) -> Result<Self, Error> {
        let mut summary = Self::of_hub(record, &plan.deployed_terms(), setting, seconds)?;
        summary.show_only(plan.shown);
        Ok(summary)
    }

    /// What can be said of `plan` before it runs.
    pub fn before_hub_trial(plan: &HubPlan) -> Result<Self, Error> {
        let names = plan.names().to_vec();
        let mut summary = Self::before_hub(names.clone(), &plan.deployed_terms(), Setting::Trial)?;
        summary.topology = Topology::for_showing(names, plan.terms.axes, Some(&plan.design))?;
        summary.show_only(plan.shown);
        Ok(summary)
    }

    fn show_only(&mut self, shown: Option<usize>) {
        let Some(agent) = shown else { return };
        self.shown = shown;
        let all = self.estimates.iter_mut().enumerate();
        all.filter(|(other, _)| *other != agent)
            .for_each(|(_, estimate)| *estimate = None);
        let fields = self.description.fields.iter_mut();
        fields
            .filter(|(name, _)| *name == "reveal")
            .for_each(|(_, value)| *value = json!("leader"));
        let line = format!(
            "only the estimate of {}, though every agent learns its own; --reveal all shows them",
            printable(self.name(agent))
        );
        self.description.lines.push(("Shown", line));
    }
}

impl EpochSummary {
    /// An epoch of a replay under `plan`.
    pub fn of_hub_trial(label: String, record: EpochRecord, plan: &HubPlan) -> Result<Self, Error> {
        let mut epoch = Self::of_hub(Some(label), record, &plan.deployed_terms(), Setting::Trial)?;
        epoch.summary.show_only(plan.shown);
        Ok(epoch)
    }
}

//! The options that mean nothing on a hub graph.

use std::time::Duration;

use blindfix_protocol::{Choices, Refusal};

use super::HubLauncher;

impl HubLauncher {
    /// Refuses what would otherwise do nothing, unnoticed. A tolerance or a time between epochs may
    /// only repeat the graph's.
    pub fn check_choices(&self, choices: &Choices, every: Option<Duration>) -> Result<(), Refusal> {
        choices.check_for_hub_graph(&self.terms())?;
        match every.zip(self.period()) {
            Some((every, period)) if every != period => Err(Refusal::NotForHub {
                option: "--every",
                place: "on a hub graph",
                why: "the agents send by their own clocks, at the period in the graph",
            }),
            _ => Ok(()),
        }
    }
}

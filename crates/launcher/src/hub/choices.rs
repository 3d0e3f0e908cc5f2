//! The options that mean nothing on a hub graph, each with the reason.

use std::time::Duration;

use blindfix_network::Error;
use blindfix_protocol::{Choices, Protocol};

use super::HubLauncher;

impl HubLauncher {
    /// Refuses what would otherwise do nothing, unnoticed. A tolerance or a time between epochs may
    /// only repeat the graph's.
    pub fn check_choices(&self, choices: &Choices, every: Option<Duration>) -> Result<(), Error> {
        let Choices {
            protocol,
            key_size,
            tolerance,
            reveal,
            max_steps,
            collusion,
            min_agents,
            check,
            reject_blunders: _,
            reset,
            scale,
            k_iter,
            rounds,
            alpha,
            stop_below,
        } = choices;
        let is_of_mesh = |protocol| match protocol {
            Protocol::Sealed | Protocol::Paper | Protocol::Direct => true,
        };
        let is_other_period = every
            .zip(self.period())
            .is_some_and(|(every, period)| every != period);
        let no_steps = "the hub solves in one pass, with no steps or rounds";
        let options = [
            (
                "--protocol",
                protocol.is_some_and(is_of_mesh),
                "it allows only hub",
            ),
            (
                "--every",
                is_other_period,
                "the agents send by their own clocks, at the period in the graph",
            ),
            (
                "--tolerance",
                tolerance.is_some_and(|own| own != self.graph.tolerance),
                "every owner has pinned the tolerance in the graph",
            ),
            (
                "--reveal",
                reveal.is_some(),
                "every agent learns its own estimate, and the hub only those whose owners joined with --tell-launcher",
            ),
            ("--check", *check, "the hub always checks the readings"),
            ("--key-bits", key_size.is_some(), "there is no Paillier key"),
            (
                "--collusion",
                collusion.is_some(),
                "an agent's pad holds against any number of parties that it has not confirmed",
            ),
            (
                "--min-agents",
                min_agents.is_some(),
                "the hub adjusts whoever is there",
            ),
            ("--max-steps", max_steps.is_some(), no_steps),
            ("--reset", reset.is_some(), no_steps),
            ("--scale", scale.is_some(), no_steps),
            ("--k-iter", k_iter.is_some(), no_steps),
            ("--rounds", rounds.is_some(), no_steps),
            ("--alpha", alpha.is_some(), no_steps),
            ("--stop-below", stop_below.is_some(), no_steps),
        ];
        match options.into_iter().find(|(_, is_given, _)| *is_given) {
            Some((option, _, why)) => Err(Error::new(format!(
                "{option} means nothing on a hub graph: {why}; leave it out"
            ))),
            None => Ok(()),
        }
    }
}

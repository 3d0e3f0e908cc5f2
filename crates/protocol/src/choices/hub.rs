//! The options under `hub`, and for each that means nothing there the reason.

use blindfix_network::Problem;

use super::Choices;
use crate::hub::{AreasTrial, HubTerms};
use crate::options::Protocol;
use crate::refusal::Refusal;
use crate::reveal::Reveal;
use crate::trial::HubPlan;

/// An option, whether it was given, and why it must not be.
type Meaningless = (&'static str, bool, &'static str);

impl Choices {
    /// Plans a trial of `hub`. `rows` must have its largest value and its smallest sigma, and `bound`
    /// is the user's, if any.
    pub fn plan_hub(
        &self,
        rows: &Problem,
        leader: usize,
        bound: Option<f64>,
    ) -> Result<HubPlan, Refusal> {
        if let Some(other) = self.protocol.filter(|&own| own != Protocol::Hub) {
            self.refuse_foreign(other)?;
        }
        self.refuse_under_hub("under hub", &[])?;
        let shown = (self.hub().reveal == Reveal::Leader).then_some(leader);
        HubPlan::new(rows, self.tolerance, bound, self.period, shown)
    }

    /// Plans a trial of areas. `owners` names the area of each of the readings.
    pub fn plan_areas(
        &self,
        rows: Problem,
        owners: &[String],
        bound: Option<f64>,
    ) -> Result<(HubPlan, AreasTrial), Refusal> {
        self.check_for_areas()?;
        let plan = HubPlan::new(&rows, self.tolerance, bound, None, None)?;
        Ok((plan, AreasTrial::new(rows, owners)?))
    }

    /// Refuses what areas cannot do.
    pub fn check_for_areas(&self) -> Result<(), Refusal> {
        let options = [
            (
                "--protocol",
                self.protocol.is_some_and(|own| own != Protocol::Hub),
                "they run on hub",
            ),
            (
                "--reject-blunders",
                self.reject_blunders,
                "the hub sees no reading, so each owner is told its own suspects, and mends its files",
            ),
        ];
        self.refuse_under_hub("for areas", &options)
    }

    /// Refuses what would do nothing on a hub graph with these terms, which an option may only repeat.
    pub fn check_for_hub_graph(&self, terms: &HubTerms) -> Result<(), Refusal> {
        let options = [
            (
                "--protocol",
                self.protocol.is_some_and(|own| own != Protocol::Hub),
                "it allows only hub",
            ),
            (
                "--tolerance",
                self.tolerance.is_some_and(|own| own != terms.tolerance),
                "every owner has pinned the tolerance in the graph",
            ),
            (
                "--reveal",
                self.reveal.is_some(),
                "every agent learns its own estimate, and the hub only those whose owners joined with --tell-launcher",
            ),
        ];
        self.refuse_under_hub("on a hub graph", &options)
    }

    fn refuse_under_hub(&self, place: &'static str, more: &[Meaningless]) -> Result<(), Refusal> {
        // Without `..`, so that a new option cannot be forgotten.
        let Self {
            protocol: _,
            tolerance: _,
            reveal: _,
            reject_blunders: _,
            period: _,
            key_size,
            max_steps,
            collusion,
            min_agents,
            check,
            reset,
            scale,
            k_iter,
            rounds,
            alpha,
            stop_below,
        } = self;
        let no_steps = "the hub solves in one pass, with no steps or rounds";
        let options = [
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
        match more
            .iter()
            .chain(&options)
            .find(|(_, is_given, _)| *is_given)
        {
            Some(&(option, _, why)) => Err(Refusal::NotForHub { option, place, why }),
            None => Ok(()),
        }
    }
}

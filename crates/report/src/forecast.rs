//! What a run would cost and guarantee.

use blindfix_network::Error;
use blindfix_protocol::{Outcome, Plan};
use serde::Serialize;

use crate::json::{Terms, pretty};
use crate::number::{count, rough};
use crate::summary::{Setting, Summary};
use crate::table::labelled;
use crate::text::printable;

/// A plan, for someone who is deciding whether to run it.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// The run as it would end, without its time and its estimates.
    run: Summary,
    /// Steps in each round but the last.
    round_length: u32,
    /// Fresh encryptions, by all agents together.
    encryptions: u64,
    /// The standard deviation that the leader's estimate will have.
    leader_std_dev: f64,
    /// For `paper`, how noisy a reset leaves the states.
    reset: Option<ResetForecast>,
}

/// Standard deviations after a reset, if the leader had reached the optimum. An overall one is the
/// root of the mean variance of all agents.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct ResetForecast {
    /// The leader's, under the planned weight.
    pub leader_std_dev: f64,
    /// The overall one, under the planned weight.
    pub overall_std_dev: f64,
    /// The overall one at the optimum, for comparison.
    pub optimal_overall_std_dev: f64,
    /// The weight with the least total variance.
    pub best_weight: f64,
    /// The overall one under that weight.
    pub best_overall_std_dev: f64,
}

#[derive(Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    terms: Terms<'a>,
    round_length: u32,
    encryptions: u64,
    leader_std_dev: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    after_reset: Option<ResetForecast>,
}

impl Forecast {
    /// What can be said of a run from its plan alone.
    pub fn new(plan: Plan, reset: Option<ResetForecast>) -> Result<Self, Error> {
        let (schedule, traffic, leader) = (plan.schedule(), plan.traffic(), plan.tree().root());
        let leader_std_dev = plan.topology().standard_deviations(&[leader])?[0];
        let mut outcome = Outcome::new(plan);
        (outcome.messages, outcome.bytes) = (traffic.messages, traffic.bytes);
        Ok(Self {
            run: Summary::new(outcome, Setting::Launched, 0.0),
            round_length: schedule.round_length.min(schedule.steps),
            encryptions: traffic.encryptions,
            leader_std_dev,
            reset,
        })
    }

    /// A few labelled lines, ending in a newline.
    pub fn text(&self) -> String {
        let run = &self.run;
        let leader = printable(run.name(run.leader()));
        let mut facts = run.terms();
        let traffic = ("Traffic", run.traffic());
        if run.description().iterates {
            let steps = count(self.round_length.into(), "step");
            let encryptions = count(self.encryptions, "fresh encryption");
            facts.extend([
                ("Round", format!("up to {steps}")),
                traffic,
                ("Work", format!("{encryptions}, besides the steps")),
            ]);
        } else {
            facts.push(traffic);
        }
        let std_dev = rough(self.leader_std_dev);
        facts.push((
            "Leader",
            format!("{leader}, with a standard deviation of {std_dev}"),
        ));
        if let Some(reset) = &self.reset {
            let noise = format!(
                "leaves a standard deviation of {} at the leader and {} overall; the optimum has {} and {}",
                rough(reset.leader_std_dev),
                rough(reset.overall_std_dev),
                rough(self.leader_std_dev),
                rough(reset.optimal_overall_std_dev),
            );
            let best = format!(
                "--reset {} leaves the least overall, {}",
                reset.best_weight,
                rough(reset.best_overall_std_dev)
            );
            facts.extend([("Reset", noise), ("Best reset", best)]);
        }
        labelled(&facts)
    }

    /// One JSON object, ending in a newline. Its `estimates` are empty.
    pub fn json(&self) -> String {
        pretty(&Document {
            terms: self.run.json_terms(),
            round_length: self.round_length,
            encryptions: self.encryptions,
            leader_std_dev: self.leader_std_dev,
            after_reset: self.reset,
        })
    }
}

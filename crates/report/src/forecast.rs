//! What a run would cost and guarantee.

use std::collections::BTreeSet;

use blindfix_network::Error;
use blindfix_protocol::hub::{AreasTrial, Batch, HubTerms};
use blindfix_protocol::{DirectOptions, HubPlan, Options, Outcome, Plan, Protocol, SealedOptions};
use serde::Serialize;

use crate::description::Setting;
use crate::json::{ByName, Terms, pretty};
use crate::number::{count, rough, size};
use crate::summary::Summary;
use crate::table::labelled;
use crate::text::printable;

/// A plan, for someone who is deciding whether to run it.
#[derive(Clone, Debug)]
pub struct Forecast {
    /// The run as it would end, without its time and its estimates.
    run: Summary,
    protocol: Protocol,
    /// With the standard deviation that its estimate will have. A hub graph says neither.
    leader: Option<(usize, f64)>,
    /// Steps in each round but the last.
    round_length: u32,
    /// Fresh encryptions, by all agents together.
    encryptions: u64,
    /// For `paper`, how noisy a reset leaves the states.
    reset: Option<ResetForecast>,
    /// What `sealed` and `direct` would each cost, if the plan is for one of them; or else `hub`.
    costs: Vec<(Protocol, Cost)>,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
enum Cost {
    Planned {
        steps: u32,
        messages: u64,
        bytes: u64,
    },
    Refused {
        refused: String,
    },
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
    leader_std_dev: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    after_reset: Option<ResetForecast>,
    costs: ByName<'a, &'a Cost>,
}

impl Forecast {
    /// What can be said of a run from its plan alone.
    pub fn new(plan: Plan, reset: Option<ResetForecast>) -> Result<Self, Error> {
        let (schedule, traffic, leader) = (plan.schedule(), plan.traffic(), plan.tree().root());
        let leader_std_dev = plan.topology().design().standard_deviations(&[leader])?[0];
        let (costs, protocol) = (costs(&plan), plan.protocol());
        let mut outcome = Outcome::new(plan);
        (outcome.messages, outcome.bytes) = (traffic.messages, traffic.bytes);
        Ok(Self {
            run: Summary::new(outcome, Setting::Launched, 0.0),
            protocol,
            leader: Some((leader, leader_std_dev)),
            round_length: schedule.round_length.min(schedule.steps),
            encryptions: traffic.encryptions,
            reset,
            costs,
        })
    }

    /// The same for a trial of `hub` whose agents hold these `batches`.
    pub fn of_hub_trial(plan: &HubPlan, batches: &[Batch], leader: usize) -> Result<Self, Error> {
        let vectors = |batch: &Batch| {
            let measured: BTreeSet<_> = batch.readings.iter().map(|one| &one.neighbour).collect();
            let confirmed: BTreeSet<_> = batch.neighbours().collect();
            // The last is the estimate that comes back.
            measured.len() + confirmed.len() + batch.anchors.len() + 1
        };
        let words = plan.terms.axes * batches.iter().map(vectors).sum::<usize>();
        let std_dev = plan.design.standard_deviations(&[leader])?[0];
        let run = Summary::before_hub_trial(plan)?;
        Ok(Self::of_hub(
            run,
            batches.len(),
            Some((leader, std_dev)),
            16 * words as u64,
        ))
    }

    /// The same for a trial of areas. Nearly all its traffic is weights, as many down as up.
    pub fn of_areas_trial(plan: &HubPlan, trial: &AreasTrial) -> Result<Self, Error> {
        let run = Summary::before_areas_trial(plan, trial, Setting::Trial)?;
        let bytes = 2 * 8 * trial.shared.weights(plan.terms.axes)? as u64;
        Ok(Self::of_hub(run, trial.areas.len(), None, bytes))
    }

    /// What can be said of a run or an epoch on a hub graph, which has no edges.
    pub fn of_hub_graph(names: Vec<String>, terms: &HubTerms) -> Result<Self, Error> {
        let (agents, run) = (
            names.len(),
            Summary::before_hub(names, terms, Setting::Launched)?,
        );
        Ok(Self::of_hub(run, agents, None, 0))
    }

    fn of_hub(mut run: Summary, agents: usize, leader: Option<(usize, f64)>, bytes: u64) -> Self {
        let messages = 2 * agents as u64;
        (
            run.description.effort.messages,
            run.description.effort.bytes,
        ) = (messages, bytes);
        let cost = Cost::Planned {
            steps: 0,
            messages,
            bytes,
        };
        Self {
            run,
            protocol: Protocol::Hub,
            leader,
            round_length: 0,
            encryptions: 0,
            reset: None,
            costs: vec![(Protocol::Hub, cost)],
        }
    }

    /// A few labelled lines, ending in a newline.
    pub fn text(&self) -> String {
        let run = &self.run;
        let mut facts = run.terms();
        let traffic = ("Traffic", run.description.traffic());
        let iterates = match self.protocol {
            Protocol::Sealed | Protocol::Paper => true,
            Protocol::Direct | Protocol::Hub => false,
        };
        if iterates {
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
        if let Some((leader, std_dev)) = self.leader {
            let label = if run.leader().is_some() {
                "Leader"
            } else {
                "Agent"
            };
            let (leader, std_dev) = (printable(run.name(leader)), rough(std_dev));
            facts.push((
                label,
                format!("{leader}, with a standard deviation of {std_dev}"),
            ));
        }
        if let Some((reset, (_, leader_std_dev))) = self.reset.zip(self.leader) {
            let noise = format!(
                "leaves a standard deviation of {} at the leader and {} overall; the optimum has {} and {}",
                rough(reset.leader_std_dev),
                rough(reset.overall_std_dev),
                rough(leader_std_dev),
                rough(reset.optimal_overall_std_dev),
            );
            let best = format!(
                "--reset {} leaves the least overall, {}",
                reset.best_weight,
                rough(reset.best_overall_std_dev)
            );
            facts.extend([("Reset", noise), ("Best reset", best)]);
        }
        let planned = self.protocol;
        for (other, cost) in self.costs.iter().filter(|(other, _)| *other != planned) {
            facts.push((
                "Instead",
                match cost {
                    Cost::Refused { refused } => {
                        format!("--protocol {other} is refused: {}", printable(refused))
                    }
                    &Cost::Planned {
                        steps,
                        messages,
                        bytes,
                    } => {
                        let course = if steps == 0 {
                            "one pass".to_owned()
                        } else {
                            count(steps.into(), "step")
                        };
                        format!(
                            "--protocol {other} takes {course}, {} and {}",
                            count(messages, "message"),
                            size(bytes)
                        )
                    }
                },
            ));
        }
        labelled(&facts)
    }

    /// One JSON object, ending in a newline. Its `estimates` are empty.
    pub fn json(&self) -> String {
        pretty(&Document {
            terms: self.run.json_terms(),
            round_length: self.round_length,
            encryptions: self.encryptions,
            leader_std_dev: self.leader.map(|(_, std_dev)| std_dev),
            after_reset: self.reset,
            costs: ByName(
                self.costs
                    .iter()
                    .map(|(protocol, cost)| (protocol.name(), cost))
                    .collect(),
            ),
        })
    }
}

/// The two protocols that guarantee a tolerance, each planned for the same one and the same audience.
fn costs(plan: &Plan) -> Vec<(Protocol, Cost)> {
    let Some(tolerance) = plan.tolerance() else {
        return Vec::new();
    };
    let (mut sealed, mut direct) = (SealedOptions::default(), DirectOptions::default());
    (sealed.tolerance, sealed.reveal) = (tolerance, plan.reveal());
    (direct.tolerance, direct.reveal) = (tolerance, plan.reveal());
    let cost = |plan: &Plan| Cost::Planned {
        steps: plan.schedule().steps,
        messages: plan.traffic().messages,
        bytes: plan.traffic().bytes,
    };
    let of = |(protocol, options): (Protocol, Options)| {
        if protocol == plan.protocol() {
            return (protocol, cost(plan));
        }
        match Plan::new(
            plan.topology().clone(),
            plan.tree().root(),
            plan.bound(),
            &options,
        ) {
            Ok(other) => (protocol, cost(&other)),
            Err(refusal) => (
                protocol,
                Cost::Refused {
                    refused: refusal.to_string(),
                },
            ),
        }
    };
    [
        (Protocol::Sealed, sealed.into()),
        (Protocol::Direct, direct.into()),
    ]
    .map(of)
    .into()
}

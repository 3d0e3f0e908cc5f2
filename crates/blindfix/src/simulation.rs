//! Every agent of a network in one process.

use std::collections::BTreeMap;

use blindfix_protocol::{Choices, HubPlan, Options, TrialPlan};

use crate::{Error, Estimate, Failure, Network, Solution};

/// A run of the daemons' own state machines in this process. See the [crate] page for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation<'a> {
    network: &'a Network,
    leader: Option<String>,
    bound: Option<f64>,
    choices: Choices,
    tolerance: Option<f64>,
    plain: bool,
}

impl<'a> Simulation<'a> {
    /// An encrypted run with the default [`Options`], led by the first agent. Unless other options
    /// are given, a network that `sealed` cannot do is solved by `direct`.
    pub fn new(network: &'a Network) -> Self {
        Self {
            network,
            leader: None,
            bound: None,
            choices: Choices::default(),
            tolerance: None,
            plain: false,
        }
    }

    /// Chooses the agent that holds the key or, under `hub`, whose estimate is returned.
    pub fn leader(self, name: impl Into<String>) -> Self {
        Self {
            leader: Some(name.into()),
            ..self
        }
    }

    /// Sets the public limit on every reading and anchor value, instead of the next power of two.
    pub fn bound(self, bound: f64) -> Self {
        Self {
            bound: Some(bound),
            ..self
        }
    }

    /// Chooses the protocol and its settings. A tolerance that is left at its default is that of the
    /// command's trials: the smaller of 1e-6 and a hundredth of the smallest sigma.
    pub fn options(self, options: impl Into<Options>) -> Self {
        Self {
            choices: options.into().into(),
            ..self
        }
    }

    /// Asks for exactly this tolerance, even if it is 1e-6. It overrules the options.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// Skips the encryption, which is far faster.
    pub fn plain(self) -> Self {
        Self {
            plain: true,
            ..self
        }
    }

    /// Runs, and returns the estimates that were revealed, by the agent's name.
    pub fn run(&self) -> Result<BTreeMap<String, Estimate>, Error> {
        let solution = self.solve()?;
        let estimates = solution.estimates().into_iter();
        Ok(estimates
            .map(|(name, estimate)| (name.to_owned(), estimate.clone()))
            .collect())
    }

    /// The same run, with all that it delivers, or with the agent that stopped it.
    pub fn solve(&self) -> Result<Solution, Failure> {
        let network = &self.network.inner;
        let leader = network.topology().find_leader(self.leader.as_deref())?;
        let choices = Choices {
            tolerance: self.tolerance.or(self.choices.tolerance),
            ..self.choices.clone()
        };
        if let Some(areas) = &self.network.areas {
            let (plan, trial) = choices.plan_areas(network.problem()?, areas, self.bound)?;
            let (record, results) = blindfix_sim::run_areas(&plan.terms, &trial)?;
            let (estimates, fit) = trial.gather(results, record.agreement);
            return Ok(Solution::of_points(plan.names(), estimates, fit));
        }
        let plan = match choices.plan_trial(network, leader, self.bound)?.plan {
            TrialPlan::Mesh(plan) => plan,
            TrialPlan::Hub(plan) => return self.solve_by_hub(&plan),
        };
        let simulate = if self.plain {
            blindfix_sim::plain
        } else {
            blindfix_sim::encrypted
        };
        Ok(Solution::of(simulate(network, &plan, |_| ())?))
    }

    fn solve_by_hub(&self, plan: &HubPlan) -> Result<Solution, Failure> {
        let mut record = blindfix_sim::hub(&self.network.inner, plan)?;
        if let Some(shown) = plan.shown {
            record.agents = vec![record.agents.swap_remove(shown)];
        }
        Ok(Solution::of_hub(record))
    }
}

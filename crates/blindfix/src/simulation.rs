//! Every agent of a network in one process.

use std::collections::BTreeMap;

use blindfix_protocol::{Options, Plan};

use crate::{Error, Estimate, Failure, Network, Solution};

/// A run of the daemons' own state machines in this process. See the [crate] page for an example.
#[derive(Clone, Debug)]
#[must_use]
pub struct Simulation<'a> {
    network: &'a Network,
    leader: Option<String>,
    bound: Option<f64>,
    options: Option<Options>,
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
            options: None,
            plain: false,
        }
    }

    /// Chooses the agent that holds the key.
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

    /// Chooses the protocol and its settings.
    pub fn options(self, options: impl Into<Options>) -> Self {
        Self {
            options: Some(options.into()),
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
        let topology = network.topology();
        let leader = topology.find_leader(self.leader.as_deref())?;
        let bound = network.checked_bound(self.bound)?;
        let plan = match &self.options {
            Some(options) => Plan::new(topology.clone(), leader, bound, options)?,
            None => Plan::or_direct(topology.clone(), leader, bound, &Options::default())?.0,
        };
        let simulate = if self.plain {
            blindfix_sim::plain
        } else {
            blindfix_sim::encrypted
        };
        Ok(Solution(simulate(network, &plan, |_| ())?))
    }
}

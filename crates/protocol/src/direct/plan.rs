//! Plans `direct`, for the census in which nothing is absent and one end holds each reading.

use std::sync::Arc;

use super::options::DirectOptions;
use super::sum::messages_for;
use super::terms::{DirectTerms, Rules};
use crate::census::{Attendance, Census, Holders};
use crate::plan_input::PlanInput;
use crate::refusal::Refusal;
use crate::traffic::Traffic;

/// The terms and the cost of a `direct` run.
#[derive(Clone, Debug)]
pub struct DirectPlan {
    /// What every agent holds alike.
    pub rules: Arc<Rules>,
    pub(crate) traffic: Traffic,
}

impl DirectPlan {
    pub(crate) fn new(input: &PlanInput, options: &DirectOptions) -> Result<Self, Refusal> {
        let topology = &input.topology;
        let rules = Rules::new(
            Arc::clone(topology),
            input.tree.root(),
            input.bound,
            options.clone(),
        )?;
        let attendance = |agent| match topology.is_anchor(agent) {
            true => Attendance::Anchored,
            false => Attendance::Present,
        };
        let census = Census {
            agents: (0..topology.agents()).map(attendance).collect(),
            edges: vec![
                Holders {
                    from: true,
                    to: false
                };
                topology.edges().len()
            ],
        };
        let partition = rules
            .partition(&census)
            .map_err(|fault| blindfix_network::Error::new(fault.to_string()))?;
        Refusal::unless(
            !partition.parts().is_empty(),
            "--min-agents",
            "at most the number of agents that are joined",
        )?;

        let mut traffic = Traffic::default();
        let mut send = |words: usize| {
            traffic.messages += messages_for(words) as u64;
            traffic.bytes += 16 * words as u64;
        };
        for part in partition
            .parts()
            .iter()
            .filter(|part| !part.revealed().is_empty())
        {
            // The solver refuses now what the agents would refuse later.
            part.solver()?;
            for &member in &part.tree().order()[1..] {
                send(part.revealed().len() * topology.axes() + 1);
                send(part.words_of_subtree(member).len());
            }
        }
        Ok(Self {
            rules: rules.into(),
            traffic,
        })
    }

    /// A graph cannot say whether its sigmas were given or are the default.
    pub(crate) fn warning(&self) -> Option<String> {
        let mut edges = self.rules.topology().edges().iter();
        (self.rules.options().check && edges.all(|edge| edge.covariance.sigma() == Some(1.0))).then(|| {
            "every sigma is 1, as in a graph that was made without any; --check means nothing unless they are the readings' true standard deviations".to_owned()
        })
    }

    pub(crate) fn brief(&self, agent: usize) -> DirectTerms {
        DirectTerms {
            agent,
            rules: Arc::clone(&self.rules),
        }
    }
}

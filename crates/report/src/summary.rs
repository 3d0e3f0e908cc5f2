//! What a finished run has to show to one reader.

use std::collections::HashSet;

use blindfix_network::{Fit, Subject, Topology, Vector};
use blindfix_protocol::{Estimate, Outcome};

/// A finished run, holding only what its reader is entitled to see.
#[derive(Clone, Debug)]
pub struct Summary {
    /// The plan, the traffic, and the estimates that were delivered to this reader.
    pub outcome: Outcome,
    /// Where the agents ran.
    pub setting: Setting,
    /// Wall-clock time.
    pub seconds: f64,
    /// Every agent's centralised solution, which only a trial can know.
    pub optimum: Option<Vec<Vector>>,
    /// The checks of the unmerged rows, which only a trial can make.
    pub row_fit: Option<Fit>,
}

/// Where the agents ran, which decides what this program could see.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Setting {
    /// Daemons elsewhere; the launcher had public data only.
    Launched,
    /// Real daemons, but this program was given every reading.
    Trial,
    /// Every agent in this process, with encryption.
    Simulated,
    /// Every agent in this process, without encryption.
    SimulatedPlain,
}

impl Setting {
    pub(crate) fn is_simulation(self) -> bool {
        matches!(self, Self::Simulated | Self::SimulatedPlain)
    }
}

// The fields are public, so these tolerate an index that the topology does not have.
impl Summary {
    /// A run of which nothing is known but its outcome.
    pub fn new(outcome: Outcome, setting: Setting, seconds: f64) -> Self {
        Self {
            outcome,
            setting,
            seconds,
            optimum: None,
            row_fit: None,
        }
    }

    /// The checks that are shown: those of the rows if there are any, or else the agents' own.
    pub(crate) fn fit(&self) -> Option<&Fit> {
        self.row_fit.as_ref().or(self.outcome.fit.as_ref())
    }

    /// The agents' own checks, if a trial has both.
    pub(crate) fn private_fit(&self) -> Option<&Fit> {
        self.row_fit.as_ref().and(self.outcome.fit.as_ref())
    }

    pub(crate) fn topology(&self) -> &Topology {
        self.outcome.plan.topology()
    }

    pub(crate) fn leader(&self) -> usize {
        self.outcome.plan.tree().root()
    }

    /// The estimates that were delivered, in agent order.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (usize, &Estimate)> {
        let all = self.outcome.estimates.iter().enumerate();
        all.filter_map(|(agent, estimate)| Some((agent, estimate.as_ref()?)))
    }

    pub(crate) fn kept(&self) -> Vec<&str> {
        self.outcome
            .kept
            .iter()
            .map(|&agent| self.name(agent))
            .collect()
    }

    pub(crate) fn left_out(&self) -> Vec<&str> {
        self.outcome
            .left_out
            .iter()
            .map(|gone| gone.agent.as_str())
            .collect()
    }

    /// The agents that were solved for. Under `direct` the topology also has those left out.
    pub(crate) fn solved_agents(&self) -> Vec<usize> {
        let left_out: HashSet<&str> = self.left_out().into_iter().collect();
        let agents = 0..self.topology().agents();
        agents
            .filter(|&agent| !left_out.contains(self.name(agent)))
            .collect()
    }

    /// The ends of the edges that count in the result.
    pub(crate) fn solved_edges(&self) -> Vec<(usize, usize)> {
        let unused: HashSet<usize> = self.outcome.unused_edges.iter().copied().collect();
        let agents = self.solved_agents();
        let is_solved = |agent| agents.binary_search(&agent).is_ok();
        let edges = self.topology().edges().iter().enumerate();
        edges
            .filter(|(index, edge)| {
                !unused.contains(index) && is_solved(edge.from) && is_solved(edge.to)
            })
            .map(|(_, edge)| (edge.from, edge.to))
            .collect()
    }

    /// The anchors that count in the result.
    pub(crate) fn solved_anchors(&self) -> Vec<&str> {
        let rejected = self.outcome.fit.iter().flat_map(|fit| &fit.rejected);
        let is_kept = |agent| {
            rejected
                .clone()
                .all(|one| one.subject != Subject::Anchor(agent))
        };
        let agents = self.solved_agents().into_iter();
        agents
            .filter(|&agent| self.is_anchor(agent) && is_kept(agent))
            .map(|agent| self.name(agent))
            .collect()
    }

    pub(crate) fn optimum_of(&self, agent: usize) -> Option<&[f64]> {
        Some(self.optimum.as_ref()?.get(agent)?.as_slice())
    }

    pub(crate) fn name(&self, agent: usize) -> &str {
        let names = self.topology().names();
        names.get(agent).map_or("(unknown)", String::as_str)
    }

    pub(crate) fn is_anchor(&self, agent: usize) -> bool {
        agent < self.topology().agents() && self.topology().is_anchor(agent)
    }

    /// The column names of the axes, as in an anchors file.
    pub(crate) fn axis_names(&self) -> &'static [&'static str] {
        match self.topology().axes() {
            1 => &["value"],
            2 => &["x", "y"],
            _ => &["x", "y", "z"],
        }
    }

    /// Whether one standard deviation says too little of some estimate.
    pub(crate) fn has_uneven_axes(&self) -> bool {
        let topology = self.topology();
        let edges = topology.edges().iter().map(|edge| edge.covariance);
        let mut all = edges.chain(topology.anchors().map(|(_, anchor)| anchor.covariance()));
        all.any(|covariance| covariance.sigma().is_none())
            || topology.anchors().any(|(_, anchor)| anchor.is_partial())
    }
}

/// One of `numbers`, or NaN if there is no such axis.
pub(crate) fn component(numbers: &[f64], axis: usize) -> f64 {
    numbers.get(axis).copied().unwrap_or(f64::NAN)
}

/// One entry of an estimate's covariance, or NaN.
pub(crate) fn covariance(estimate: &Estimate, a: usize, b: usize) -> f64 {
    let row = estimate.covariance.get(a);
    row.map_or(f64::NAN, |row| component(row, b))
}

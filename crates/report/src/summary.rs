//! What a result has to show to one reader.

use std::collections::HashSet;

use blindfix_network::{Design, Fit, Subject, Topology, Vector};
use blindfix_protocol::{Estimate, LeftOut};

use crate::caption::Caption;
use crate::description::Description;
use crate::hub::HubRemarks;
use crate::number::count;

/// Points, their estimates and a fit, with how they were got. It holds only what its reader is
/// entitled to see.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) description: Description,
    /// The points, which are their anchors, and between which there are readings.
    pub(crate) topology: Topology,
    /// For each point, its estimate if that was delivered to this reader.
    pub(crate) estimates: Vec<Option<Estimate>>,
    /// The points whose mean is the origin on axes without an anchor; all, if this is empty. Sorted.
    pub(crate) datum: Vec<usize>,
    /// The agents that learned an estimate and keep it to themselves.
    pub(crate) kept: Vec<usize>,
    pub(crate) left_out: Vec<LeftOut>,
    /// The edges that the estimates do not rest on.
    pub(crate) unused_edges: Vec<usize>,
    /// The identifier in the daemons' logs and result files.
    pub(crate) run: Option<String>,
    /// Whether one standard deviation says too little of some estimate.
    pub(crate) has_uneven_axes: bool,
    pub(crate) hub: Option<HubRemarks>,
    /// The agent that stands for the leader in a trial of `hub` that shows only one estimate.
    pub(crate) shown: Option<usize>,
    /// What its reader should be told at once, beside what the fit says.
    pub(crate) warnings: Vec<String>,
    /// What the agents' own check found, if they made one.
    pub agents_fit: Option<Fit>,
    /// Wall-clock time.
    pub seconds: f64,
    /// Every agent's centralised solution, which only a trial can know.
    pub optimum: Option<Vec<Vector>>,
    /// The checks of the unmerged rows, which only a holder of them all can make.
    pub row_fit: Option<Fit>,
    /// What it is of.
    pub caption: Caption,
}

// These tolerate an index that the topology does not have.
impl Summary {
    /// A result in which nothing was checked, kept or left out.
    pub(crate) fn described(
        description: Description,
        topology: Topology,
        estimates: Vec<Option<Estimate>>,
        seconds: f64,
    ) -> Self {
        Self {
            description,
            has_uneven_axes: is_uneven(topology.design()),
            hub: None,
            shown: None,
            warnings: Vec::new(),
            topology,
            estimates,
            datum: Vec::new(),
            kept: Vec::new(),
            left_out: Vec::new(),
            unused_edges: Vec::new(),
            run: None,
            agents_fit: None,
            seconds,
            optimum: None,
            row_fit: None,
            caption: Caption::default(),
        }
    }

    /// What its reader should be told at once, beside what the fit says.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The checks that are shown: those of the rows if there are any, or else the agents' own.
    pub(crate) fn fit(&self) -> Option<&Fit> {
        self.row_fit.as_ref().or(self.agents_fit.as_ref())
    }

    /// The agents' own checks, if a trial has both.
    pub(crate) fn private_fit(&self) -> Option<&Fit> {
        self.row_fit.as_ref().and(self.agents_fit.as_ref())
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.topology
    }

    pub(crate) fn leader(&self) -> Option<usize> {
        self.description.tree.map(|tree| tree.leader)
    }

    pub(crate) fn is_leader(&self, agent: usize) -> bool {
        self.leader() == Some(agent)
    }

    /// So many agents, or points.
    pub(crate) fn counted(&self, number: usize) -> String {
        count(number as u64, self.description.noun)
    }

    /// The estimates that were delivered, in agent order.
    pub(crate) fn estimates(&self) -> impl Iterator<Item = (usize, &Estimate)> {
        let all = self.estimates.iter().enumerate();
        all.filter_map(|(agent, estimate)| Some((agent, estimate.as_ref()?)))
    }

    pub(crate) fn kept(&self) -> Vec<&str> {
        self.kept.iter().map(|&agent| self.name(agent)).collect()
    }

    pub(crate) fn left_out(&self) -> Vec<&str> {
        self.left_out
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
        let unused: HashSet<usize> = self.unused_edges.iter().copied().collect();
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
        let rejected = self.agents_fit.iter().flat_map(|fit| &fit.rejected);
        let is_kept = |agent| {
            rejected
                .clone()
                .all(|one| !matches!(one.subject, Subject::Anchor(_)) || one.to != self.name(agent))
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
}

/// Whether some accuracy differs between the axes.
pub(crate) fn is_uneven(design: &Design) -> bool {
    let edges = design.edges().iter().map(|edge| edge.covariance);
    let mut all = edges.chain(design.anchors().map(|(_, anchor)| anchor.covariance()));
    all.any(|covariance| covariance.sigma().is_none())
        || design.anchors().any(|(_, anchor)| anchor.is_partial())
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

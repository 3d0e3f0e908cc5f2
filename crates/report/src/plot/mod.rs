//! Each agent's deviation from the optimum, step by step: figure 2 of the paper, for any network.

mod figure;
mod lines;

use std::fmt;

/// The course of a simulated run. Its `Debug` output leaves out the deviations.
#[derive(Clone)]
pub struct Trajectories {
    /// The heading of the figure.
    pub title: String,
    /// The agent drawn in colour.
    pub leader: usize,
    /// Distances from the optimum, indexed by point and then by agent. They may be exactly zero.
    pub deviations: Vec<Vec<f64>>,
    /// The step count at each point. A reset adds a second point at the same step.
    pub steps: Vec<u32>,
    /// The steps at which a reset took place.
    pub resets: Vec<u32>,
    /// The guaranteed distance at the end of the run, if there is one.
    pub tolerance: Option<f64>,
}

impl Trajectories {
    /// The figure as an SVG document. A large run is thinned out, and a note on the figure says how.
    pub fn svg(&self) -> String {
        figure::draw(self)
    }
}

impl fmt::Debug for Trajectories {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Trajectories")
            .field("title", &self.title)
            .field("leader", &self.leader)
            .field("points", &self.steps.len())
            .finish_non_exhaustive()
    }
}

//! The result of a run, whoever drove it.

use blindfix_network::Fit;

use crate::census::LeftOut;
use crate::direct::Conclusion;
use crate::estimate::Estimate;
use crate::plan::Plan;

/// What a finished run leaves with its launcher or its simulator.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The plan that ran. Agents are numbered as in its topology.
    pub plan: Plan,
    /// The identifier in the daemons' logs and result files. A simulation has none.
    pub run: Option<String>,
    /// Steps taken.
    pub steps: u32,
    /// Rounds taken.
    pub rounds: u32,
    /// Messages between agents.
    pub messages: u64,
    /// Their size before TLS; 0 for a simulation, which serialises nothing.
    pub bytes: u64,
    /// For each agent, its estimate if it learned one and handed it over.
    pub estimates: Vec<Option<Estimate>>,
    /// The agents that learned an estimate and keep it to themselves.
    pub kept: Vec<usize>,
    /// The agents that the run did without.
    pub left_out: Vec<LeftOut>,
    /// The edges that the estimates do not rest on: unmeasured, rejected, or of an agent left out.
    pub unused_edges: Vec<usize>,
    /// What the agents' own check found, if they made one.
    pub fit: Option<Fit>,
}

impl Outcome {
    /// What can be said of a run of `plan` before it begins: the planned steps, and no estimates.
    pub fn new(plan: Plan) -> Self {
        let schedule = plan.schedule();
        Self {
            run: None,
            steps: schedule.steps,
            rounds: schedule.rounds(),
            messages: 0,
            bytes: 0,
            estimates: vec![None; plan.topology().agents()],
            kept: Vec::new(),
            left_out: Vec::new(),
            unused_edges: Vec::new(),
            fit: None,
            plan,
        }
    }

    /// Takes over what the launcher's side of `direct` has found.
    pub fn conclude(&mut self, conclusion: Conclusion) {
        self.left_out = conclusion.census.left_out();
        (self.unused_edges, self.fit) = (conclusion.unused_edges, conclusion.fit);
    }
}

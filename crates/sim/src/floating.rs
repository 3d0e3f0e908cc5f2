//! The paper's iteration and resets in floating point: the yardstick for the integer run.

use blindfix_network::Network;
use blindfix_protocol::{PaperPlan, Plan};

/// Every agent's estimate on the first axis after each step and each reset, in the order of
/// [`crate::trace`]. It shares no arithmetic with the agents, so the two check each other.
pub fn floating_point_run(network: &Network, plan: &Plan, paper: &PaperPlan) -> Vec<Vec<f64>> {
    let (topology, tree, schedule) = (plan.topology(), plan.tree(), plan.schedule());
    let reading = |edge| network.reading(edge).as_slice()[0];

    // How far each agent lies above the leader, going by the tree's readings: minus the paper's d.
    let mut offsets = vec![0.0; topology.agents()];
    for &agent in tree.order() {
        for link in topology
            .links(agent)
            .iter()
            .filter(|link| tree.parent(link.agent) == Some(agent))
        {
            let sign = if topology.edges()[link.edge].from == agent {
                1.0
            } else {
                -1.0
            };
            offsets[link.agent] = offsets[agent] + sign * reading(link.edge);
        }
    }

    let mut points = Vec::new();
    let mut states = vec![0.0; topology.agents()];
    for step in 0..schedule.steps {
        if step > 0 && step % schedule.round_length == 0 {
            let (leader, followers) = (states[tree.root()], (topology.agents() - 1) as f64);
            let sum = offsets.iter().map(|offset| leader + offset).sum::<f64>();
            let excess = sum / (followers * followers + paper.reset_weight);
            states = offsets
                .iter()
                .map(|offset| leader - followers * excess + offset)
                .collect();
            states[tree.root()] = leader - paper.reset_weight * excess;
            points.push(states.clone());
        }
        let before = states.clone();
        for (index, edge) in topology.edges().iter().enumerate() {
            let residual = before[edge.to] - before[edge.from] - reading(index);
            let pull = paper.alpha * residual / (edge.sigma() * edge.sigma());
            states[edge.to] -= pull;
            states[edge.from] += pull;
        }
        points.push(states.clone());
    }
    points
}

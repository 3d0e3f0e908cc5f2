//! Why a network needs many steps.

use blindfix_network::{Covariance, Topology};

use super::options::SealedOptions;
use super::plan::SealedPlan;
use crate::plan_input::PlanInput;

/// From here on the user is told the cause, and that `direct` is quicker.
const MANY_STEPS: u32 = 500;

/// A warning about `plan`, if it is a slow one.
pub(crate) fn slowness(input: &PlanInput, plan: &SealedPlan) -> Option<String> {
    let steps = plan.placement.schedule.steps;
    (steps > MANY_STEPS).then(|| {
        let cause = odd_link(input, plan).unwrap_or_else(|| {
            let depth = input.tree.height();
            format!("the network is thin or unevenly weighted (its farthest agent is {depth} links from the leader)")
        });
        format!("sealed needs {steps} steps, because {cause}; --protocol direct is much quicker")
    })
}

/// The most or the least accurate link, if an ordinary one in its place would halve the steps.
fn odd_link(input: &PlanInput, plan: &SealedPlan) -> Option<String> {
    let topology = &input.topology;
    let sigma = |edge: usize| topology.edges()[edge].sigma();
    let mut by_sigma: Vec<usize> = (0..topology.edges().len()).collect();
    by_sigma.sort_by(|&a, &b| sigma(a).total_cmp(&sigma(b)));
    let usual = sigma(by_sigma[by_sigma.len() / 2]);
    let options = SealedOptions {
        tolerance: plan.tolerance,
        max_steps: plan.placement.schedule.steps / 2,
        ..SealedOptions::default()
    };
    let is_the_cause = |&edge: &usize| {
        let mended = with_sigma(topology, edge, usual).map(|topology| PlanInput {
            topology: topology.into(),
            ..input.clone()
        });
        mended.is_some_and(|mended| SealedPlan::new(&mended, &options).is_ok())
    };
    let extremes = [*by_sigma.first()?, *by_sigma.last()?];
    let edge = extremes
        .into_iter()
        .filter(|&edge| sigma(edge) != usual)
        .find(is_the_cause)?;
    let (ratio, more) = match sigma(edge) < usual {
        true => (usual / sigma(edge), "more"),
        false => (sigma(edge) / usual, "less"),
    };
    let [from, to] =
        [topology.edges()[edge].from, topology.edges()[edge].to].map(|end| topology.name(end));
    Some(format!(
        "the link between {from:?} and {to:?} is {ratio:.0} times {more} accurate than most"
    ))
}

fn with_sigma(topology: &Topology, edge: usize, sigma: f64) -> Option<Topology> {
    let mut edges = topology.edges().to_vec();
    edges[edge].covariance = Covariance::of_sigma(sigma);
    let anchors: Vec<usize> = (0..topology.agents())
        .filter(|&agent| topology.is_anchor(agent))
        .collect();
    Topology::new(topology.names().to_vec(), edges, &anchors, topology.axes()).ok()
}

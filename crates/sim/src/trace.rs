//! Every agent's estimate at every step, which only a plain simulation can see.

use blindfix_network::{Network, Vector};
use blindfix_protocol::{Integer, Outcome, Plan, Protocol, Residues, Scheme, Snapshot};

use crate::simulator::{Error, Simulator};

/// All agents after a step, or after a reset.
pub struct Point<'a> {
    /// Steps taken so far.
    pub step: u32,
    plan: &'a Plan,
    modulus: &'a Integer,
    snapshots: Vec<&'a Snapshot<Integer>>,
}

impl Point<'_> {
    /// Each agent's estimate on one axis.
    pub fn estimates(&self, axis: usize) -> Vec<f64> {
        let Self {
            plan,
            modulus,
            snapshots,
            ..
        } = self;
        let leader = plan.tree().root();
        let leader_pad = snapshots[plan.topology().links(leader)[0].agent]
            .leader_pad
            .get(axis);
        let estimate = |(agent, snapshot): (usize, &&Snapshot<Integer>)| {
            let state = &snapshot.state[axis];
            match leader_pad.filter(|_| agent == leader) {
                Some(pad) => (state - pad).centred(modulus).ratio(&snapshot.scale),
                None => state.centred(modulus).ratio(&snapshot.scale),
            }
        };
        let mut estimates: Vec<f64> = snapshots.iter().enumerate().map(estimate).collect();
        let leaves_mean_to_opening = match plan.protocol() {
            Protocol::Sealed => true,
            Protocol::Paper | Protocol::Direct | Protocol::Hub => false,
        };
        if leaves_mean_to_opening && !plan.topology().has_anchors() {
            let mean = estimates.iter().sum::<f64>() / estimates.len() as f64;
            estimates.iter_mut().for_each(|estimate| *estimate -= mean);
        }
        estimates
    }
}

/// Runs `plan` on plain integers and shows `visit` each point in turn, from the first step on.
pub fn trace(
    network: &Network,
    plan: &Plan,
    mut visit: impl FnMut(Point<'_>),
) -> Result<Outcome, Error> {
    let mut simulator = Simulator::plain(network, plan)?.traced();
    let residues = Residues::standing_in_for(plan.key_size());
    while simulator.next_phase(&mut |sent| sent)? {
        let traces = simulator.take_traces();
        for (index, first) in traces[0].iter().enumerate() {
            visit(Point {
                step: first.step,
                plan,
                modulus: residues.modulus(),
                snapshots: traces.iter().map(|trace| &trace[index]).collect(),
            });
        }
    }
    Ok(simulator.outcome())
}

/// For each point from the start of the run: its step, and each agent's distance from the optimum
/// on its worst axis. A reset adds a second point for the same step.
pub fn deviations(network: &Network, plan: &Plan) -> Result<Vec<(u32, Vec<f64>)>, Error> {
    let optimum = network.optimum()?;
    let at_start = |(agent, best): (usize, &Vector)| match plan.topology().is_anchor(agent) {
        true => 0.0,
        false => best.largest(),
    };
    let mut points = vec![(0, optimum.iter().enumerate().map(at_start).collect())];
    trace(network, plan, |point| {
        let estimates: Vec<_> = (0..plan.topology().axes())
            .map(|axis| point.estimates(axis))
            .collect();
        let distance = |(agent, best): (usize, &Vector)| {
            let axes = estimates.iter().zip(best.as_slice());
            axes.map(|(estimates, best)| (estimates[agent] - best).abs())
                .fold(0.0, f64::max)
        };
        points.push((
            point.step,
            optimum.iter().enumerate().map(distance).collect(),
        ));
    })?;
    Ok(points)
}

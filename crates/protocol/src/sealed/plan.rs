//! Plans `sealed`: integer coefficients, and a number of steps that guarantees the tolerance.
//!
//! The tolerance is spent as follows: half on stopping after finitely many steps, a quarter on
//! rounding the weights, an eighth on the final `f64`, and under 1% on all other rounding.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use blindfix_network::Topology;
use blindfix_paillier::Integer;

use super::options::SealedOptions;
use super::terms::{GUARD_BITS, LeaderRow, SealedTerms};
use super::tuning::Tuning;
use super::weights::integer_weights;
use crate::iterative::{Place, Placement};
use crate::plan_input::PlanInput;
use crate::refusal::{Refusal, check_tolerance};
use crate::reveal::Reveal;
use crate::schedule::Schedule;
use crate::traffic::Traffic;

/// A padded value wraps around the modulus with a probability below two to minus this.
const WRAP_BITS: u32 = 64;
/// The output is resolved this much more finely than the tolerance.
const OUTPUT_BITS: u32 = 8;
/// The least resolution of the weights.
const WEIGHT_BITS: u32 = 8;

/// The coefficients and the guarantee of a `sealed` run.
#[derive(Clone, Debug)]
pub struct SealedPlan {
    /// Every estimate lies this near to the least-squares solution, on each axis.
    pub tolerance: f64,
    /// Who learns an estimate.
    pub reveal: Reveal,
    /// In the long run each step multiplies the error by this.
    pub rate: f64,
    /// The bits of plaintext space that each step uses up (B).
    pub shift: u32,
    pub(crate) placement: Placement,
    gains: Vec<Integer>,
    momentum: Integer,
    fraction: u32,
    guard: u32,
    largest_estimate: f64,
}

impl SealedPlan {
    pub(crate) fn new(input: &PlanInput, options: &SealedOptions) -> Result<Self, Refusal> {
        let (topology, bound, key_size) = (&*input.topology, input.bound, input.key_size);
        topology
            .check_scalar()
            .map_err(|what| Refusal::Unsupported("sealed", what))?;
        let tolerance = options.tolerance;
        check_tolerance(tolerance, bound)?;

        let leverage = leverage(topology);
        let worst = leverage * bound;
        let reduction = 2.0 * leverage * (bound / tolerance);
        let sigmas: Vec<f64> = topology.edges().iter().map(|edge| edge.sigma()).collect();
        let weights = integer_weights(&sigmas, bits_for(reduction).max(WEIGHT_BITS));
        let tuning = Tuning::new(topology, &weights)?;
        let (shift, steps) = (tuning.shift, tuning.steps_to_reduce(reduction));
        let steps = u32::try_from(steps)
            .ok()
            .filter(|&steps| steps <= options.max_steps)
            .ok_or(Refusal::TooManySteps {
                needed: steps,
                limit: options.max_steps,
            })?;

        // A reset is off by one unit. That grows by at most the leverage times the steps to come,
        // and there are fewer resets than steps.
        let transient = 2.0 + 2.0 * f64::from(steps);
        let guard = GUARD_BITS.max(bits_for(2.0 * leverage * transient * transient));
        let fraction = bits_for(1.0 / tolerance) + OUTPUT_BITS + guard;
        // A tolerance above 1 cuts whole bits too: a step or two, opened finely, would spell out
        // the neighbours' readings.
        let guard = guard + libm::log2(tolerance).floor().max(0.0) as u32;
        let whole = bits_for(2.0 * topology.agents() as f64 * (bound + worst * transient));
        let reserved = 1 + WRAP_BITS + fraction + whole;
        let round_length = key_size.bits().saturating_sub(reserved) / shift;
        if round_length == 0 {
            return Err(Refusal::RoundTooShort {
                needed: reserved + shift,
                key_bits: key_size.bits(),
            });
        }

        let schedule = Schedule {
            steps,
            round_length,
        };
        Ok(Self {
            tolerance,
            reveal: options.reveal,
            rate: tuning.rate(),
            shift,
            placement: Placement::new(input, schedule, weights, options.reveal)?,
            momentum: tuning.momentum(),
            gains: tuning.gains,
            fraction,
            guard,
            largest_estimate: bound + worst + tolerance,
        })
    }

    pub(crate) fn brief(&self, input: &PlanInput, agent: usize) -> (Place, SealedTerms) {
        let (topology, leader) = (&input.topology, input.tree.root());
        let links = topology.links(leader);
        let leader_row = links
            .binary_search_by_key(&agent, |link| link.agent)
            .ok()
            .map(|position| LeaderRow {
                gain: self.gains[leader].clone(),
                weights: links
                    .iter()
                    .map(|link| self.placement.weights[link.edge].clone())
                    .collect(),
                position,
            });
        let terms = SealedTerms {
            gain: self.gains[agent].clone(),
            momentum: self.momentum.clone(),
            shift: self.shift,
            fraction: self.fraction,
            guard: self.guard,
            anchored: topology.has_anchors(),
            reveal: self.reveal,
            tolerance: self.tolerance,
            largest_estimate: self.largest_estimate,
            leader_row,
        };
        (self.placement.place(input, agent), terms)
    }

    pub(crate) fn warning(&self) -> Option<String> {
        (self.placement.schedule.steps == 0)
            .then(|| "every agent is an anchor, so there is nothing to estimate".to_owned())
    }

    pub(crate) fn traffic(&self, input: &PlanInput) -> Traffic {
        let (topology, tree) = (&input.topology, &input.tree);
        let (leader, axes) = (tree.root(), topology.axes() as u64);
        let (followers, resets) = (topology.agents() as u64 - 1, self.placement.resets());
        let unknowns = || (0..topology.agents()).filter(|&agent| !topology.is_anchor(agent));
        let hops: u64 = unknowns().map(|agent| tree.depth(agent) as u64).sum();
        let askers = unknowns().filter(|&agent| agent != leader).count() as u64;
        let mean_free = u64::from(!topology.has_anchors());
        let own = u64::from(!topology.is_anchor(leader));

        let mut traffic = self.placement.traffic(input);
        let mut send = |messages, each| traffic.add_ciphertexts(messages, each, input.key_size);
        send(4 * (topology.links(leader).len() as u64 - 1), 0); // the seed
        send(2 * hops * resets, 2 * axes);
        send(followers * mean_free, axes); // the sum of all states
        send(own, 0); // the opening pad
        if self.reveal == Reveal::All {
            send(followers * mean_free + hops, axes);
            send(hops, 0);
            traffic.encryptions += axes * askers;
        }
        // In a reset each of two values is padded, encrypted afresh, and unpadded.
        traffic.encryptions += axes * resets * (6 * askers + 2 * own);
        traffic
    }
}

/// The bits needed to count up to `number`.
fn bits_for(number: f64) -> u32 {
    libm::log2(number).ceil().max(0.0) as u32
}

/// How many times the bound the first error can be, on any agent.
///
/// The error's energy is at most that of the readings and anchors, and by Cauchy-Schwarz two
/// agents' errors differ by at most its root times the root of the resistance between them.
fn leverage(topology: &Topology) -> f64 {
    let conductance: f64 = topology
        .edges()
        .iter()
        .map(|edge| 1.0 / (edge.sigma() * edge.sigma()))
        .sum();
    let resistance = 2.0 * farthest_variance(topology);
    let sources = if topology.has_anchors() { 3.0 } else { 1.0 };
    sources * (conductance * resistance).sqrt()
}

/// The largest variance gathered along a best path from the first agent (Dijkstra).
fn farthest_variance(topology: &Topology) -> f64 {
    let mut reached = vec![false; topology.agents()];
    let mut farthest = 0.0;
    // Non-negative floats sort as their bits do.
    let mut frontier = BinaryHeap::from([Reverse((0.0_f64.to_bits(), 0))]);
    while let Some(Reverse((variance, agent))) = frontier.pop() {
        if std::mem::replace(&mut reached[agent], true) {
            continue;
        }
        farthest = f64::from_bits(variance);
        for link in topology
            .links(agent)
            .iter()
            .filter(|link| !reached[link.agent])
        {
            let sigma = topology.edges()[link.edge].sigma();
            let variance = farthest + sigma * sigma;
            frontier.push(Reverse((variance.to_bits(), link.agent)));
        }
    }
    farthest
}

//! Plans `paper`: the step size, the rounded matrix, and the error and overflow bounds of section IV-A.

use blindfix_network::Topology;
use blindfix_paillier::{Integer, KeySize};

use super::options::{PaperOptions, ResetWeight};
use super::terms::{Growth, MOST_STEPS, PaperTerms};
use crate::iterative::{Place, Placement};
use crate::plan_input::PlanInput;
use crate::refusal::{Refusal, is_positive};
use crate::reveal::Reveal;
use crate::schedule::Schedule;
use crate::traffic::Traffic;

/// The largest scale that an `f64` holds exactly, rounded down to a power of ten.
const LARGEST_SCALE: u64 = 1_000_000_000_000_000;

/// The coefficients and bounds of a `paper` run.
#[derive(Clone, Debug)]
pub struct PaperPlan {
    /// The scaling factor (s).
    pub scale: u64,
    /// The step size.
    pub alpha: f64,
    /// The reset's weight (w).
    pub reset_weight: f64,
    pub(crate) placement: Placement,
    own_weights: Vec<Integer>,
    stop_below: Option<f64>,
    growth: Growth,
    /// The infinity norm of A, which is above 1 unless the step size is small.
    matrix_norm: f64,
    /// A public limit on the infinity norm of b.
    drive_norm: f64,
    /// The most entries in a row of A (ν).
    row_entries: f64,
}

impl PaperPlan {
    pub(crate) fn new(input: &PlanInput, options: &PaperOptions) -> Result<Self, Refusal> {
        let (topology, tree, bound) = (&*input.topology, &input.tree, input.bound);
        topology
            .check_scalar()
            .map_err(|what| Refusal::Unsupported("paper", what))?;
        if topology.has_anchors() {
            return Err(Refusal::PaperHasNoAnchors);
        }
        let agents = topology.agents();
        let reset_weight = match options.reset {
            ResetWeight::Soft => 0.0,
            ResetWeight::Hard => (agents - 1) as f64,
            ResetWeight::Custom(weight) => weight,
        };
        let schedule = checked_schedule(options, reset_weight)?;

        let precisions: Vec<f64> = topology
            .edges()
            .iter()
            .map(|edge| libm::pow(edge.sigma(), -2.0))
            .collect();
        let spectrum = topology.spectrum(&precisions, &vec![1.0; agents])?;
        let limit = 2.0 / spectrum.high;
        let alpha = match options.alpha {
            Some(alpha) if alpha > 0.0 && alpha < limit => alpha,
            Some(alpha) => return Err(Refusal::Alpha { alpha, limit }),
            None => 2.0 / (spectrum.low + spectrum.high),
        };

        let scale = options.scale as f64;
        let links = |agent| topology.links(agent).iter();
        let pulls: Vec<f64> = (0..agents)
            .map(|agent| alpha * links(agent).map(|link| precisions[link.edge]).sum::<f64>())
            .collect();
        let weights: Vec<Integer> = precisions
            .iter()
            .map(|w| nearest(scale * (alpha * w)))
            .collect();
        let own_weights: Vec<Integer> = pulls
            .iter()
            .map(|pull| nearest(scale * (1.0 - pull)))
            .collect();
        let row_norm = |agent: usize| {
            &own_weights[agent].abs()
                + &links(agent)
                    .map(|link| &weights[link.edge])
                    .sum::<Integer>()
        };
        let strongest = pulls.iter().copied().fold(0.0, f64::max);
        let drive_norm = strongest * bound;
        let growth = Growth {
            norm: (0..agents).map(row_norm).max().unwrap_or_default(),
            drive: above(scale * scale * drive_norm),
            spread: &above(scale * bound) * &Integer::from(tree.height() as u64),
        };
        let plan = Self {
            scale: options.scale,
            alpha,
            reset_weight,
            stop_below: options.stop_below,
            matrix_norm: (1.0 - strongest).abs() + strongest,
            drive_norm,
            row_entries: (0..agents)
                .map(|agent| links(agent).len() + 1)
                .max()
                .unwrap_or(1) as f64,
            placement: Placement::new(input, schedule, weights, Reveal::Leader)?,
            own_weights,
            growth,
        };
        plan.check_overflow(agents, bound, input.key_size)?;
        Ok(plan)
    }

    /// The paper's condition s^(k+1)·(x̄ + δ(k)) < q/2, with x̄ taken from the public bound.
    fn check_overflow(&self, agents: usize, bound: f64, key_size: KeySize) -> Result<(), Refusal> {
        let scale = self.scale as f64;
        let norm = above(scale * self.matrix_norm + self.row_entries / 2.0);
        let growth = Growth {
            norm,
            ..self.growth.clone()
        };
        // Room for a reset from any estimate that the readings can explain, so that the k_iter we
        // advise also passes the leader's own check before each round.
        let start = match self.placement.schedule.rounds() {
            1 => Integer::default(),
            _ => &above(4.0 * scale * bound * agents as f64) + &growth.spread,
        };
        let k_iter = self.placement.schedule.round_length;
        let half_modulus = Integer::power_of_two(key_size.bits() - 2);
        match growth.safe_steps(self.scale, start, &half_modulus, k_iter) {
            safe if safe == k_iter => Ok(()),
            largest => Err(Refusal::Overflow {
                k_iter,
                key_bits: key_size.bits(),
                largest,
            }),
        }
    }

    /// The paper's δ(k): how far rounding can move any state from the floating-point iteration
    /// in the first `steps` steps of the first round.
    pub fn delta(&self, steps: u32) -> f64 {
        let scale = self.scale as f64;
        let drive_error = 0.5 / (scale * scale);
        let log_excess = (self.row_entries / (2.0 * scale * self.matrix_norm)).ln_1p();
        // The paper's difference of two powers, arranged so that it does not cancel for a large s.
        let term = |j: f64| {
            let excess = (j * log_excess).exp_m1();
            self.matrix_norm.powf(j) * (excess * (self.drive_norm + drive_error) + drive_error)
        };
        (0..steps).map(f64::from).map(term).sum()
    }

    /// A warning about the edges whose weights were rounded to zero, if there are any.
    pub(crate) fn warning(&self, topology: &Topology) -> Option<String> {
        let mut lost = topology
            .edges()
            .iter()
            .zip(&self.placement.weights)
            .filter(|(_, weight)| weight.is_zero());
        let (first, _) = lost.next()?;
        Some(format!(
            "at scale {} rounding turns the weight of {} of {} edges into zero, the first between {:?} and {:?}; raise --scale",
            self.scale,
            1 + lost.count(),
            self.placement.weights.len(),
            topology.name(first.from),
            topology.name(first.to),
        ))
    }

    pub(crate) fn brief(&self, input: &PlanInput, agent: usize) -> (Place, PaperTerms) {
        let terms = PaperTerms {
            scale: self.scale,
            alpha: self.alpha,
            own_weight: self.own_weights[agent].clone(),
            reset_weight: self.reset_weight,
            stop_below: self.stop_below,
            growth: self.growth.clone(),
        };
        (self.placement.place(input, agent), terms)
    }

    pub(crate) fn traffic(&self, input: &PlanInput) -> Traffic {
        let axes = input.topology.axes() as u64;
        let (followers, resets) = (input.topology.agents() as u64 - 1, self.placement.resets());
        let mut traffic = self.placement.traffic(input);
        traffic.add_ciphertexts(followers * (resets + resets.min(1)), axes, input.key_size);
        traffic.encryptions += axes * (followers * resets.min(1) + 2 * resets);
        traffic
    }
}

fn checked_schedule(options: &PaperOptions, reset_weight: f64) -> Result<Schedule, Refusal> {
    let steps = options.k_iter.saturating_mul(options.rounds);
    Refusal::unless(
        (1..=LARGEST_SCALE).contains(&options.scale),
        "--scale",
        "an integer from 1 to 1e15",
    )?;
    Refusal::unless(options.k_iter >= 1, "--k-iter", "at least 1")?;
    Refusal::unless(options.rounds >= 1, "--rounds", "at least 1")?;
    Refusal::unless(
        steps <= MOST_STEPS,
        "--k-iter times --rounds",
        "at most 1,000,000",
    )?;
    Refusal::unless(
        reset_weight >= 0.0 && reset_weight.is_finite(),
        "--reset",
        "soft, hard, or a finite weight from 0 up",
    )?;
    Refusal::unless(
        options.stop_below.is_none_or(is_positive),
        "--stop-below",
        "a positive, finite number",
    )?;
    Ok(Schedule {
        steps,
        round_length: options.k_iter,
    })
}

/// The limits on the bound, the sigmas and the scale keep every argument finite.
fn nearest(value: f64) -> Integer {
    Integer::round_scaled(value, 0).unwrap_or_default()
}

/// An integer above `value`, with room for the floating-point error in it.
fn above(value: f64) -> Integer {
    nearest(value * (1.0 + 1e-9) + 1.0)
}

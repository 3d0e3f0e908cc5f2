//! The paper's section V-B, with `sealed` beside it.

mod tables;

use blindfix_network::{Network, Tree, generate};
use blindfix_protocol::{
    Fault, Options, PaperOptions, Plan, ProtocolPlan, Refusal, ResetWeight, Reveal, SealedOptions,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rayon::prelude::*;

use crate::simulator::Error;
use crate::{ResetNoise, Spread, floating_point_run, plain, trace};

const SCALES: [u64; 2] = [1_000, 1_000_000];
const RESETS: [(&str, ResetWeight); 2] = [("soft", ResetWeight::Soft), ("hard", ResetWeight::Hard)];
/// The states whose noise is compared (section IV-B).
const NOISY_STATES: [&str; 4] = [
    "the optimum",
    "soft reset, w = 0",
    "w = (n - 1)/2",
    "hard reset, w = n - 1",
];

/// The results of every variant on every random network.
pub struct Study {
    cases: Vec<Case>,
}

struct Case {
    agents: usize,
    edges: usize,
    k_iter: u32,
    /// The same variants in the same order in every case.
    runs: Vec<Run>,
    /// One for each of [`NOISY_STATES`].
    spreads: [Spread; 4],
}

struct Run {
    variant: Variant,
    steps: u32,
    /// Distances from the optimum. They are infinite for a run that an overflow check refused.
    leader_error: f64,
    worst_error: f64,
    overflow: Option<bool>,
    /// Whether the first round stayed within δ(k) of floating point at every step.
    within_delta: Option<bool>,
}

#[derive(Clone)]
struct Variant {
    protocol: &'static str,
    arithmetic: String,
    reset: &'static str,
}

/// Draws `cases` networks as the paper does and runs them all. `progress` is called after each.
pub fn study(cases: usize, seed: u64, progress: impl Fn() + Sync) -> Result<Study, Error> {
    let mut rng = ChaCha20Rng::seed_from_u64(seed);
    let draws: Vec<(u64, u32)> = (0..cases)
        .map(|_| (rng.random(), 5 * rng.random_range(1..=3)))
        .collect();
    let run = |&(seed, k_iter): &(u64, u32)| {
        let case = Case::run(&generate::paper_case(seed), k_iter);
        progress();
        case
    };
    Ok(Study {
        cases: draws
            .par_iter()
            .with_max_len(1)
            .map(run)
            .collect::<Result<_, _>>()?,
    })
}

impl Case {
    fn run(network: &Network, k_iter: u32) -> Result<Self, Error> {
        let optimum: Vec<f64> = network
            .optimum()?
            .iter()
            .map(|best| best.as_slice()[0])
            .collect();
        let mut runs = Vec::new();
        for reset in RESETS {
            runs.extend(paper(network, &optimum, k_iter, reset)?);
        }
        runs.push(sealed(network, &optimum)?);
        let topology = network.topology();
        let noise = ResetNoise::new(topology, &Tree::new(topology, 0))?;
        let reset = |share: f64| noise.after_reset(share * (topology.agents() - 1) as f64);
        Ok(Self {
            spreads: [noise.at_optimum(), reset(0.0), reset(0.5), reset(1.0)],
            agents: topology.agents(),
            edges: topology.edges().len(),
            k_iter,
            runs,
        })
    }
}

fn plan(network: &Network, options: impl Into<Options>) -> Result<Plan, Refusal> {
    Plan::new(
        network.topology().clone(),
        0,
        network.default_bound(),
        &options.into(),
    )
}

/// The run in floating point, and then on integers at each scale.
fn paper(
    network: &Network,
    optimum: &[f64],
    k_iter: u32,
    (name, reset): (&'static str, ResetWeight),
) -> Result<Vec<Run>, Error> {
    let variant = |arithmetic| Variant {
        protocol: "paper",
        arithmetic,
        reset: name,
    };
    let unknown = vec![f64::INFINITY; optimum.len()];
    let mut options = PaperOptions::default();
    (options.reset, options.k_iter) = (reset, k_iter);
    let steps = k_iter * options.rounds;

    let (mut floating, mut runs) = (Vec::new(), Vec::new());
    for scale in SCALES {
        options.scale = scale;
        let compared = plan(network, options.clone())
            .map_err(Error::from)
            .and_then(|plan| compare(network, &plan, &mut floating));
        let (last, within_delta) = match compared {
            Ok((last, within_delta)) => (last, Some(within_delta)),
            Err(
                Error::Refused(Refusal::Overflow { .. })
                | Error::Stopped {
                    fault: Fault::Overflow,
                    ..
                },
            ) => (unknown.clone(), None),
            Err(error) => return Err(error),
        };
        runs.push(Run {
            overflow: Some(within_delta.is_none()),
            within_delta,
            ..Run::new(variant(format!("s = {scale}")), steps, &last, optimum)
        });
    }
    let last = floating.last().unwrap_or(&unknown);
    runs.insert(
        0,
        Run::new(variant("floating point".into()), steps, last, optimum),
    );
    Ok(runs)
}

/// The integer run's last estimates, and whether its first round stayed within δ of `floating`.
/// That run is the same at every scale, so it is made only if it is still empty.
fn compare(
    network: &Network,
    plan: &Plan,
    floating: &mut Vec<Vec<f64>>,
) -> Result<(Vec<f64>, bool), Error> {
    let ProtocolPlan::Paper(paper) = plan.for_protocol() else {
        unreachable!("planned with the paper's options")
    };
    if floating.is_empty() {
        *floating = floating_point_run(network, plan, paper);
    }
    // Floating point has rounding errors of its own, which δ does not cover.
    let noise = 64.0 * f64::EPSILON * plan.bound();
    let mut first_round = floating.iter().take(plan.schedule().round_length as usize);
    let (mut last, mut within_delta) = (Vec::new(), true);
    trace(network, plan, |point| {
        if let Some(floating) = first_round.next() {
            within_delta &=
                farthest(&point.estimates(0), floating) <= paper.delta(point.step) + noise;
        }
        if point.step == plan.schedule().steps {
            last = point.estimates(0);
        }
    })?;
    Ok((last, within_delta))
}

fn sealed(network: &Network, optimum: &[f64]) -> Result<Run, Error> {
    let mut options = SealedOptions::default();
    options.reveal = Reveal::All;
    let variant = Variant {
        protocol: "sealed",
        arithmetic: format!("tolerance {:e}", options.tolerance),
        reset: "padded",
    };
    let outcome = plain(network, &plan(network, options)?, |_| ())?;
    let estimates: Vec<f64> = outcome
        .estimates
        .iter()
        .map(|estimate| estimate.as_ref().map_or(f64::INFINITY, |e| e.value[0]))
        .collect();
    Ok(Run::new(variant, outcome.steps, &estimates, optimum))
}

fn farthest(a: &[f64], b: &[f64]) -> f64 {
    a.iter()
        .zip(b)
        .map(|(a, b)| (a - b).abs())
        .fold(0.0, f64::max)
}

impl Run {
    fn new(variant: Variant, steps: u32, estimates: &[f64], optimum: &[f64]) -> Self {
        Self {
            variant,
            steps,
            leader_error: (estimates[0] - optimum[0]).abs(),
            worst_error: farthest(estimates, optimum),
            overflow: None,
            within_delta: None,
        }
    }
}

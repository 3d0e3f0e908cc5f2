//! The paper's section V-B, with `sealed` beside it.

use std::fmt::Write;

use blindfix_network::{Network, generate};
use blindfix_protocol::{
    Fault, Options, PaperOptions, Plan, ProtocolPlan, Refusal, ResetWeight, Reveal, SealedOptions,
};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha20Rng;
use rayon::prelude::*;

use crate::simulator::Error;
use crate::{floating_point_run, plain, trace};

const SCALES: [u64; 2] = [1_000, 1_000_000];
const RESETS: [(&str, ResetWeight); 2] = [("soft", ResetWeight::Soft), ("hard", ResetWeight::Hard)];
/// The paper's threshold for a good estimate, and the default tolerance of `sealed`.
const THRESHOLDS: [f64; 2] = [1e-2, 1e-6];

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
        Ok(Self {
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

impl Study {
    /// One line for each variant, as a Markdown table.
    pub fn table(&self) -> String {
        let mut table = String::from(
            "| protocol | reset  | arithmetic     | leader < 1e-2 | leader < 1e-6 | all < 1e-6 | median error | median steps | overflows | beyond delta |\n\
             |----------|--------|----------------|--------------:|--------------:|-----------:|-------------:|-------------:|----------:|-------------:|\n",
        );
        let Some(first) = self.cases.first() else {
            return table;
        };
        for (index, Run { variant, .. }) in first.runs.iter().enumerate() {
            let runs = || self.cases.iter().map(|case| &case.runs[index]);
            let share = |error: fn(&Run) -> f64, threshold: f64| {
                let good = runs().filter(|run| error(run) < threshold).count();
                format!("{:.1}%", 100.0 * good as f64 / self.cases.len() as f64)
            };
            let count = |flag: fn(&Run) -> Option<bool>| match runs().any(|run| flag(run).is_some())
            {
                true => runs()
                    .filter(|run| flag(run) == Some(true))
                    .count()
                    .to_string(),
                false => "-".to_owned(),
            };
            let _ = writeln!(
                table,
                "| {:8} | {:6} | {:14} | {:>13} | {:>13} | {:>10} | {:>12.1e} | {:>12} | {:>9} | {:>12} |",
                variant.protocol,
                variant.reset,
                variant.arithmetic,
                share(|run| run.leader_error, THRESHOLDS[0]),
                share(|run| run.leader_error, THRESHOLDS[1]),
                share(|run| run.worst_error, THRESHOLDS[1]),
                median(runs().map(|run| run.leader_error)),
                median(runs().map(|run| f64::from(run.steps))),
                count(|run| run.overflow),
                count(|run| run.within_delta.map(|within| !within)),
            );
        }
        table
    }

    /// One row for each network and variant.
    pub fn csv(&self) -> String {
        let mut csv = String::from(
            "case,agents,edges,k_iter,protocol,reset,arithmetic,steps,leader_error,worst_error,overflow,within_delta\n",
        );
        let flag = |flag: Option<bool>| flag.map(|flag| flag.to_string()).unwrap_or_default();
        for (
            number,
            Case {
                agents,
                edges,
                k_iter,
                runs,
            },
        ) in (1..).zip(&self.cases)
        {
            for run in runs {
                let Variant {
                    protocol,
                    arithmetic,
                    reset,
                } = &run.variant;
                let _ = writeln!(
                    csv,
                    "{number},{agents},{edges},{k_iter},{protocol},{reset},{arithmetic},{},{:e},{:e},{},{}",
                    run.steps,
                    run.leader_error,
                    run.worst_error,
                    flag(run.overflow),
                    flag(run.within_delta),
                );
            }
        }
        csv
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

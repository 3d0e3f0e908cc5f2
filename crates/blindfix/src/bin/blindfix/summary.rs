//! From a plan, or a launcher's report, to what is shown of it.

use std::time::Instant;

use blindfix::Error;
use blindfix_network::{Network, Vector};
use blindfix_protocol::{Outcome, Plan, ProtocolPlan, Reveal};
use blindfix_report::{Estimate, Method, Setting, Summary};

/// Describes a finished run. `all_readings`, in a trial, adds the centralised optimum.
pub fn summary(
    report: Outcome,
    setting: Setting,
    started: Instant,
    all_readings: Option<&Network>,
) -> Result<Summary, Error> {
    let seconds = started.elapsed().as_secs_f64();
    let plan = &report.plan;
    let optimum = all_readings.map(Network::optimum).transpose()?;
    let estimate = |(agent, estimate): (usize, &Option<blindfix_protocol::Estimate>)| {
        let estimate = estimate.as_ref()?;
        Some(Estimate {
            agent,
            value: Vector::new(&estimate.value).ok()?,
            std_dev: estimate.std_dev,
            precision: estimate.precision,
            optimum: optimum.as_ref().map(|optimum| optimum[agent]),
        })
    };
    Ok(Summary {
        setting,
        steps: report.steps,
        rounds: report.rounds,
        seconds,
        messages: report.messages,
        bytes: report.bytes,
        estimates: report
            .estimates
            .iter()
            .enumerate()
            .filter_map(estimate)
            .collect(),
        kept: report.kept,
        left_out: report.left_out,
        ..outline(plan)
    })
}

/// What can be said of a run from its plan alone.
pub fn outline(plan: &Plan) -> Summary {
    Summary {
        topology: plan.topology().clone(),
        leader: plan.tree().root(),
        method: method(plan),
        setting: Setting::Launched,
        key_bits: plan.key_size().bits(),
        bound: plan.bound(),
        steps: plan.schedule().steps,
        rounds: plan.schedule().rounds(),
        seconds: 0.0,
        messages: 0,
        bytes: 0,
        estimates: Vec::new(),
        kept: Vec::new(),
        left_out: Vec::new(),
    }
}

fn method(plan: &Plan) -> Method {
    let k_iter = plan.schedule().round_length;
    match plan.for_protocol() {
        ProtocolPlan::Sealed(sealed) => Method::Sealed {
            tolerance: sealed.tolerance,
            reveal_all: sealed.reveal == Reveal::All,
        },
        ProtocolPlan::Paper(paper) => Method::Paper {
            scale: paper.scale,
            k_iter,
            reset_weight: paper.reset_weight,
            alpha: paper.alpha,
            delta: paper.delta(k_iter),
        },
    }
}

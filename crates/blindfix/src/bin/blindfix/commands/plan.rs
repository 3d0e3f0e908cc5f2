use blindfix::Error;
use blindfix_formats::Graph;
use blindfix_protocol::{Mode, Plan, ProtocolPlan};
use blindfix_report::{Forecast, ResetForecast};
use blindfix_sim::ResetNoise;
use clap::Args;

use crate::arguments::{Method, Source};
use crate::output::announce;
use crate::shared::print;

/// Say what a run would cost and guarantee, without running it
#[derive(Args)]
#[command(after_help = "\
A graph file can take the place of EDGES.csv, so that an operator needs no readings.

Examples:
  blindfix plan examples/swarm/edges.csv --tolerance 1e-3
  blindfix plan trial/graph.toml --key-bits 3072 --json")]
pub struct Arguments {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    method: Method,
    /// Print one JSON object instead of the text
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (source, method) = (&arguments.source, &arguments.method);
    let plan = if source.is_graph()? {
        method.plan_deployment(&Graph::read(&source.edges)?, Mode::Once)?
    } else {
        method.plan_trial(&source.load()?, Mode::Once)?
    };
    announce(&plan);

    let reset = reset_forecast(&plan)?;
    let forecast = Forecast::new(plan, reset)?;
    print(&if arguments.json {
        forecast.json()
    } else {
        forecast.text()
    })
}

fn reset_forecast(plan: &Plan) -> Result<Option<ResetForecast>, Error> {
    let paper = match plan.for_protocol() {
        ProtocolPlan::Paper(paper) => paper,
        ProtocolPlan::Sealed(_) | ProtocolPlan::Direct(_) => return Ok(None),
    };
    let noise = ResetNoise::new(plan.topology(), plan.tree())?;
    let planned = noise.after_reset(paper.reset_weight);
    Ok(Some(ResetForecast {
        leader_std_dev: planned.leader,
        overall_std_dev: planned.overall,
        optimal_overall_std_dev: noise.at_optimum().overall,
        best_weight: ResetNoise::BEST_WEIGHT,
        best_overall_std_dev: noise.after_reset(ResetNoise::BEST_WEIGHT).overall,
    }))
}

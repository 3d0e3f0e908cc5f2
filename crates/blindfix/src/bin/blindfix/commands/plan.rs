use blindfix::Error;
use blindfix_formats::{AnyGraph, HubGraph};
use blindfix_protocol::{Mode, Plan, ProtocolPlan, TrialPlan};
use blindfix_report::{Forecast, ResetForecast};
use blindfix_sim::ResetNoise;
use clap::Args;

use crate::arguments::{Areas, Method, Source};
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
    areas: Areas,
    #[command(flatten)]
    method: Method,
    /// Print one JSON object instead of the text
    #[arg(long, help_heading = "Output")]
    json: bool,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let (source, method) = (&arguments.source, &arguments.method);
    let forecast = if source.is_graph()? {
        if arguments.areas.column.is_some() {
            return Err(Error::Input(
                "a graph file says itself whether its agents are areas; leave --areas out".into(),
            ));
        }
        match AnyGraph::read(&source.edges)? {
            AnyGraph::Mesh(graph) => on_mesh(method.plan_deployment(&graph, Mode::Once)?)?,
            AnyGraph::Hub(graph) => on_hub_graph(graph, method)?,
        }
    } else if let Some((plan, trial)) = arguments.areas.load(source, &method.choices())? {
        Forecast::of_areas_trial(&plan, &trial)?
    } else {
        let loaded = source.load()?;
        match method.plan_trial(&loaded)? {
            TrialPlan::Mesh(plan) => on_mesh(plan)?,
            TrialPlan::Hub(plan) => {
                let deal = plan.deal(loaded.network.problem()?)?;
                Forecast::of_hub_trial(&plan, deal.batches(), loaded.leader)?
            }
        }
    };
    print(&if arguments.json {
        forecast.json()
    } else {
        forecast.text()
    })
}

fn on_mesh(plan: Plan) -> Result<Forecast, Error> {
    announce(&plan);
    let reset = reset_forecast(&plan)?;
    Ok(Forecast::new(plan, reset)?)
}

fn on_hub_graph(graph: HubGraph, method: &Method) -> Result<Forecast, Error> {
    let terms = blindfix_wire::hub::terms(&graph);
    terms.check()?;
    method.choices().check_for_hub_graph(&terms)?;
    let names = graph.agents.into_iter().map(|agent| agent.name);
    Ok(Forecast::of_hub_graph(names.collect(), &terms)?)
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

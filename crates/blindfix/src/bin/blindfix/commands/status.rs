use blindfix::Error;
use blindfix_launcher::{Activity, AgentStatus};
use clap::Args;
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use crate::arguments::Deployment;
use crate::shared::{block_on, print};

/// Show who is up, at which step, and waiting for whom
#[derive(Args)]
#[command(
    after_help = "A monitor gives its own folder with --identity. The exit code is 1 if any agent is down.\n\nExample:\n  blindfix status trial/graph.toml"
)]
pub struct Arguments {
    #[command(flatten)]
    deployment: Deployment,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    let launcher = arguments.deployment.monitor()?;
    let agents = block_on(async { Ok(launcher.status().await?) })?;
    print(&match arguments.json {
        true => json!({ "format": 1, "agents": agents.iter().map(object).collect::<Vec<_>>() })
            .to_string(),
        false => table(&agents),
    })?;
    match agents
        .iter()
        .filter(|agent| agent.activity.is_err())
        .count()
    {
        0 => Ok(()),
        down => Err(Error::Run(format!(
            "{down} of {} agents did not answer",
            agents.len()
        ))),
    }
}

fn table(agents: &[AgentStatus]) -> String {
    let widest = |cell: fn(&AgentStatus) -> &str| {
        agents
            .iter()
            .map(|agent| cell(agent).width())
            .fold(7, usize::max)
    };
    let (names, addresses) = (
        widest(|agent| &agent.name),
        widest(|agent| agent.address.as_str()),
    );
    let row = |name: &str, address: &str, state: &str| {
        let padding = " ".repeat(names - name.width());
        format!("{name}{padding}  {address:addresses$}  {state}\n")
    };
    let rows = agents
        .iter()
        .map(|agent| row(&agent.name, agent.address.as_str(), &state(agent)));
    std::iter::once(row("agent", "address", "state"))
        .chain(rows)
        .collect()
}

fn state(agent: &AgentStatus) -> String {
    let activity = match &agent.activity {
        Err(why) => format!("down: {why}"),
        Ok(Activity::Idle) => "up, idle".to_owned(),
        Ok(Activity::Running {
            run,
            round,
            step,
            planned_steps,
            busy,
            waiting_for,
            failure,
        }) => {
            let doing = match failure {
                Some(why) => format!("stopped: {why}"),
                None if *busy => "computing".to_owned(),
                None if waiting_for.is_empty() => "waiting for the launcher".to_owned(),
                None => format!("waiting for {}", waiting_for.join(", ")),
            };
            match planned_steps {
                0 => format!("up, run {run}, {doing}"),
                _ => {
                    format!("up, run {run}, round {round}, step {step} of {planned_steps}, {doing}")
                }
            }
        }
    };
    match &agent.last_epoch {
        Some(last) => format!("{activity}; {last}"),
        None => activity,
    }
}

fn object(agent: &AgentStatus) -> Value {
    let mut object = match &agent.activity {
        Err(why) => json!({ "state": "down", "reason": why }),
        Ok(activity) => json!(activity),
    };
    object["name"] = json!(agent.name);
    object["address"] = json!(agent.address.as_str());
    if let Some(last) = &agent.last_epoch {
        object["last_epoch"] = json!({
            "epoch": last.number,
            "seconds_ago": last.seconds_ago,
            "reason": last.reason,
            "without_estimate": last.without_estimate,
        });
    }
    object
}

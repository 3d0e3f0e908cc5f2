use blindfix::Error;
use blindfix_launcher::{Activity, AgentStatus, AnyLauncher, HubLauncher, Launcher};
use blindfix_wire::hub::pb;
use blindfix_wire::printable;
use clap::Args;
use serde_json::{Value, json};
use unicode_width::UnicodeWidthStr;

use crate::arguments::Deployment;
use crate::shared::{block_on, print};

/// Show who is up, at which step, and waiting for whom; on a hub graph, ask the running hub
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
    match arguments.deployment.monitor()? {
        AnyLauncher::Mesh(mesh) => of_mesh(&mesh, arguments),
        AnyLauncher::Hub(hub) => of_hub(&hub, arguments),
    }
}

fn of_hub(hub: &HubLauncher, arguments: &Arguments) -> Result<(), Error> {
    let pb::StatusReply {
        last_number,
        mut agents,
    } = block_on(async { Ok(hub.status().await?) })?;
    for agent in &mut agents {
        (agent.name, agent.problem) = (printable(&agent.name), printable(&agent.problem));
    }
    let ahead = |agent: &pb::AgentStatus| agent.clock_ahead.map(|ahead| ahead as f64 / 1e9);
    let reason = |agent: &pb::AgentStatus| match agent.problem.as_str() {
        "" => (!agent.connected).then(|| "it is not connected to the hub".to_owned()),
        problem => Some(problem.to_owned()),
    };
    let object = |agent: &pb::AgentStatus| {
        let state = if agent.connected { "connected" } else { "down" };
        json!({ "name": agent.name, "state": state, "reason": reason(agent), "clock_ahead": ahead(agent) })
    };
    let width = agents
        .iter()
        .map(|agent| agent.name.width())
        .fold(5, usize::max);
    let row =
        |name: &str, state: &str| format!("{name}{}  {state}\n", " ".repeat(width - name.width()));
    let line = |agent: &pb::AgentStatus| {
        let state = match reason(agent) {
            Some(why) if agent.connected => format!("connected, but had no estimate: {why}"),
            Some(why) => format!("down: {why}"),
            None => "connected".to_owned(),
        };
        let clock = ahead(agent).map(|ahead| format!("; its clock is off by {ahead:+.3} s"));
        row(&agent.name, &(state + &clock.unwrap_or_default()))
    };
    print(&match arguments.json {
        true => json!({ "format": 1, "last_epoch": last_number, "agents": Value::from_iter(agents.iter().map(object)) }).to_string(),
        false => row("agent", "state") + &String::from_iter(agents.iter().map(line)),
    })?;
    match agents.iter().filter(|agent| !agent.connected).count() {
        0 => Ok(()),
        down => Err(Error::Run(format!(
            "{down} of {} agents are not connected to the hub",
            agents.len()
        ))),
    }
}

fn of_mesh(launcher: &Launcher, arguments: &Arguments) -> Result<(), Error> {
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

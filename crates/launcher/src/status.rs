//! Asks every daemon what it is doing.

use blindfix_wire::pb::control_client::ControlClient;
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Address, CONTROL_LIMIT, Dialler, describe, pb, printable, run_name};
use futures_util::future::join_all;
use serde::Serialize;
use tokio::time::timeout;

use crate::error::Error;
use crate::launcher::Launcher;
use crate::open_files;

/// One daemon's answer.
#[derive(Debug)]
pub struct AgentStatus {
    /// The agent's name in the graph.
    pub name: String,
    /// Where it was asked.
    pub address: Address,
    /// What it is doing, or why it did not say.
    pub activity: Result<Activity, String>,
    /// How its latest epoch ended, if it has been tracking.
    pub last_epoch: Option<pb::LastEpoch>,
}

/// What a daemon that is up is doing. Its JSON form is that of `blindfix status --json`.
#[derive(Debug, Serialize)]
#[serde(tag = "state", rename_all = "lowercase")]
pub enum Activity {
    /// It is ready for a run.
    Idle,
    /// It is in one.
    Running {
        /// The run, as it appears in logs.
        run: String,
        /// Rounds begun.
        round: u32,
        /// Steps taken.
        step: u32,
        /// Steps in the whole run.
        planned_steps: u32,
        /// Whether it is computing. If not, and it waits for no neighbour, it waits for the launcher.
        busy: bool,
        /// The neighbours that it cannot go on without.
        waiting_for: Vec<String>,
        /// Why it has stopped the run, if it has.
        failure: Option<String>,
    },
}

impl Launcher {
    /// Asks all daemons at once, and waits half the launcher's patience for each answer.
    pub async fn status(&self) -> Result<Vec<AgentStatus>, Error> {
        open_files::reserve(self.graph.sites.len())?;
        Ok(self.ask_all().await)
    }

    pub(crate) async fn ask_all(&self) -> Vec<AgentStatus> {
        let beat = self.beat();
        let ask = |(agent, name): (usize, &String)| {
            let (name, dialler) = (
                name.clone(),
                crate::contact::dialler(&self.graph.sites[agent], &self.identity, beat),
            );
            async move {
                let reply = ask(&dialler).await;
                AgentStatus {
                    name,
                    address: dialler.address,
                    last_epoch: reply
                        .as_ref()
                        .ok()
                        .and_then(|reply| reply.last_epoch.clone()),
                    activity: reply.map(|reply| reply.run.map_or(Activity::Idle, running)),
                }
            }
        };
        join_all(self.graph.topology.names().iter().enumerate().map(ask)).await
    }
}

async fn ask(dialler: &Dialler) -> Result<pb::StatusReply, String> {
    let channel = dialler.dial().await.map_err(|error| error.to_string())?;
    let mut client = ControlClient::new(channel).max_decoding_message_size(CONTROL_LIMIT);
    let reply = timeout(5 * dialler.beat, client.status(pb::StatusRequest {}))
        .await
        .map_err(|_| "no answer")?
        .map_err(|status| describe(&status))?;
    Ok(reply.into_inner())
}

fn running(run: pb::RunStatus) -> Activity {
    let progress = run.progress.unwrap_or_default();
    Activity::Running {
        run: run_name(run.run),
        round: progress.rounds,
        step: progress.steps,
        planned_steps: run.planned_steps,
        busy: progress.busy,
        waiting_for: progress
            .waiting_for
            .iter()
            .map(|name| printable(name))
            .collect(),
        failure: match &progress.outcome {
            Some(Outcome::Failure(why)) => Some(printable(why)),
            _ => None,
        },
    }
}

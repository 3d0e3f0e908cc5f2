//! A launch: one attempt, and more if the user has said what to do about a lost agent.

use std::pin::pin;
use std::thread::available_parallelism;
use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_network::Vector;
use blindfix_protocol::{Estimate, Options, Phase, Plan, Refusal};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::{Identity, PATIENCE_BEATS, pb};
use tokio::time::{Instant, sleep};

use crate::attempt::{Attempt, Setting};
use crate::error::{Error, Loss};
use crate::open_files;
use crate::status::{Activity, AgentStatus};

const USUAL_PATIENCE: Duration = Duration::from_secs(10);

/// Plans a run on a graph.
pub fn plan(graph: &Graph, options: &Options) -> Result<Plan, Refusal> {
    Plan::new(graph.topology.clone(), graph.leader, graph.bound, options)
}

/// Drives the daemons of one graph.
pub struct Launcher {
    /// The daemons.
    pub graph: Graph,
    /// The identity that they have pinned.
    pub identity: Identity,
    /// How long an agent or a link may be silent. `None` is 10 s, or more when so many daemons
    /// share this machine that they hold each other up.
    pub patience: Option<Duration>,
}

/// What to do when an agent or a link is lost. The default is to give up.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recovery {
    /// Wait this long for every agent to be up, then run again with a fresh key and fresh pads.
    pub wait: Option<Duration>,
    /// Plan again without the agents that stay lost.
    pub skip_missing: bool,
    /// The most further attempts.
    pub retries: u32,
}

impl Recovery {
    fn may_retry(&self) -> bool {
        self.retries > 0 && (self.wait.is_some() || self.skip_missing)
    }
}

/// What a launch has to tell while it runs.
pub enum Event<'a> {
    /// An attempt at this plan begins.
    Planned(&'a Plan),
    /// A phase begins.
    Phase(Phase),
    /// Every agent has taken this many steps.
    Steps(u32),
}

/// What a finished run leaves with the launcher.
pub struct Report {
    /// The plan that ran. Agents are numbered as in its topology.
    pub plan: Plan,
    /// Steps taken.
    pub steps: u32,
    /// Rounds taken.
    pub rounds: u32,
    /// Messages between agents.
    pub messages: u64,
    /// Their size, before TLS.
    pub bytes: u64,
    /// For each agent, its estimate if it sent one.
    pub estimates: Vec<Option<Estimate>>,
    /// For each agent that the plan reveals, the standard deviation of its estimate.
    pub std_devs: Vec<f64>,
    /// The agents that learned an estimate and keep it to themselves.
    pub kept: Vec<usize>,
    /// The agents that the run did without.
    pub left_out: Vec<String>,
}

impl Launcher {
    /// Runs `plan`, which was made from the graph with `options`. If `abort` completes first, the
    /// daemons are told to drop the run and its error is returned.
    pub async fn launch(
        mut self,
        mut plan: Plan,
        options: &Options,
        mut recovery: Recovery,
        abort: impl Future<Output = Error>,
        mut observe: impl FnMut(Event<'_>),
    ) -> Result<Report, Error> {
        open_files::reserve(self.graph.sites.len())?;
        let mut abort = pin!(abort);
        let mut left_out = Vec::new();
        loop {
            observe(Event::Planned(&plan));
            let std_devs = plan.standard_deviations()?;
            let mut attempt = Attempt::new(Setting {
                graph: &self.graph,
                plan: &plan,
                identity: &self.identity,
                left_out: &left_out,
                std_devs: &std_devs,
                beat: self.beat(),
            });
            let result = tokio::select! {
                result = attempt.drive(&mut observe) => result,
                error = &mut abort => Err(error),
            };
            attempt.end().await;

            let error = match result {
                Ok((sequence, reports)) => {
                    let (steps, rounds) = (sequence.steps(), sequence.rounds());
                    return Report::new(plan, steps, rounds, &reports, std_devs, left_out);
                }
                Err(error @ (Error::Lost(_) | Error::LinkDown { .. })) if recovery.may_retry() => {
                    error
                }
                Err(error) => return Err(error),
            };
            recovery.retries -= 1;
            let missing = tokio::select! {
                missing = self.recover(error, recovery) => missing?,
                error = &mut abort => return Err(error),
            };
            if !missing.is_empty() {
                let names: Vec<String> = missing.iter().map(|loss| loss.agent.clone()).collect();
                let indispensable = |why| Error::Indispensable {
                    lost: Box::new(Error::Lost(missing)),
                    why,
                };
                (self.graph, plan) = self
                    .replan(&names, options)
                    .map_err(|why| indispensable(why.to_string()))?;
                tracing::warn!("running again without {names:?}");
                if !plan.topology().has_anchors() {
                    tracing::warn!(
                        "the estimates will be relative to the mean of the remaining agents"
                    );
                }
                left_out.extend(names);
            }
        }
    }

    /// Waits if the user said so, and returns the agents to leave out of the next attempt.
    async fn recover(&self, mut error: Error, recovery: Recovery) -> Result<Vec<Loss>, Error> {
        // An agent can be up and still be cut off, so the last attempt is kept for going without it.
        let must_skip =
            recovery.skip_missing && recovery.retries == 0 && matches!(error, Error::Lost(_));
        if let Some(wait) = recovery.wait {
            tracing::warn!(
                "{error}; waiting up to {} s for every agent to be ready",
                wait.as_secs_f64()
            );
            let absent = self.wait_for_all(wait).await;
            if !absent.is_empty() {
                error = Error::Lost(absent);
            } else if !must_skip {
                tracing::warn!("running again, with a fresh key and fresh pads");
                return Ok(Vec::new());
            }
        }
        match error {
            Error::Lost(losses) if recovery.skip_missing => {
                losses.iter().for_each(|loss| tracing::warn!("{loss}"));
                Ok(losses)
            }
            error => Err(error),
        }
    }

    /// Returns the agents that are still not ready when the time is up.
    async fn wait_for_all(&self, wait: Duration) -> Vec<Loss> {
        let deadline = Instant::now() + wait;
        loop {
            let absent = |status: AgentStatus| {
                let what = match status.activity {
                    Ok(Activity::Idle) => return None,
                    Ok(Activity::Running { .. }) => "is still busy with a run".to_owned(),
                    Err(why) => format!("at {} has not come back ({why})", status.address),
                };
                Some(Loss {
                    agent: status.name,
                    what,
                })
            };
            let absent: Vec<Loss> = self
                .ask_all()
                .await
                .into_iter()
                .filter_map(absent)
                .collect();
            if absent.is_empty() || Instant::now() >= deadline {
                return absent;
            }
            sleep(self.beat() / 2).await;
        }
    }

    fn replan(&self, without: &[String], options: &Options) -> Result<(Graph, Plan), Error> {
        let graph = self.graph.without(without)?;
        let plan = plan(&graph, options)?;
        Ok((graph, plan))
    }

    pub(crate) fn beat(&self) -> Duration {
        self.patience.unwrap_or_else(|| self.usual_patience()) / PATIENCE_BEATS
    }

    /// Daemons on this machine compete with each other and with the launcher, most of all while
    /// they shake hands.
    fn usual_patience(&self) -> Duration {
        const FOR_EACH_AGENT: Duration = Duration::from_millis(100);
        const FOR_EACH_LINK_END: Duration = Duration::from_millis(2);
        let graph = &self.graph;
        let local =
            (0..graph.sites.len()).filter(|&agent| graph.sites[agent].address.is_loopback());
        let load: Duration = local
            .map(|agent| {
                FOR_EACH_AGENT + FOR_EACH_LINK_END * graph.topology.links(agent).len() as u32
            })
            .sum();
        let cores = available_parallelism().map_or(1, |cores| cores.get() as u32);
        (load / cores).clamp(USUAL_PATIENCE, Duration::from_secs(3600))
    }
}

impl Report {
    fn new(
        plan: Plan,
        steps: u32,
        rounds: u32,
        reports: &[pb::Progress],
        std_devs: Vec<f64>,
        left_out: Vec<String>,
    ) -> Result<Self, Error> {
        let topology = plan.topology();
        let estimate = |(agent, report): (usize, &pb::Progress)| {
            let Some(Outcome::Estimate(estimate)) = &report.outcome else {
                return Ok(None);
            };
            match Vector::new(&estimate.value) {
                Ok(value) if value.axes() == topology.axes() => Ok(Some(Estimate {
                    value,
                    precision: estimate.precision,
                })),
                _ => Err(Error::Stopped {
                    agent: topology.name(agent).to_owned(),
                    why: "its result is malformed".into(),
                }),
            }
        };
        let total = |count: fn(&pb::Progress) -> u64| {
            reports.iter().map(count).fold(0, u64::saturating_add)
        };
        Ok(Self {
            steps,
            rounds,
            messages: total(|report| report.messages),
            bytes: total(|report| report.bytes),
            estimates: reports
                .iter()
                .enumerate()
                .map(estimate)
                .collect::<Result<_, _>>()?,
            kept: (0..reports.len())
                .filter(|&agent| matches!(reports[agent].outcome, Some(Outcome::Kept(_))))
                .collect(),
            std_devs,
            left_out,
            plan,
        })
    }
}

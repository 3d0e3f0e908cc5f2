//! A launch: one attempt, and more if the user has said what to do about a lost agent.

use std::pin::pin;
use std::time::Duration;

use blindfix_formats::Graph;
use blindfix_protocol::{LeftOut, Options, Outcome, Plan, ProtocolPlan};
use tokio::time::{Instant, sleep};

use crate::attempt::Attempt;
use crate::error::{Error, Loss};
use crate::event::Event;
use crate::launcher::{Launcher, plan};
use crate::open_files;
use crate::session::{RunSetup, Session};
use crate::status::{Activity, AgentStatus};

const NO_ABSENCES: &str = "the graph allows no absences; `blindfix graph --min-agents K` would, once every owner has joined it";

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
    /// The further attempts that a user gets without asking for a number.
    pub const USUAL_RETRIES: u32 = 3;

    fn may_retry(&self) -> bool {
        self.retries > 0 && (self.wait.is_some() || self.skip_missing)
    }
}

impl Launcher {
    /// Runs `plan`, which was made from the graph. If `abort` completes first, the
    /// daemons are told to drop the run and its error is returned.
    pub async fn launch(
        mut self,
        mut plan: Plan,
        mut recovery: Recovery,
        abort: impl Future<Output = Error>,
        mut observe: impl FnMut(Event<'_>),
    ) -> Result<Outcome, Error> {
        self.check_rejection(&plan)?;
        open_files::reserve(self.graph.sites.len())?;
        let mut abort = pin!(abort);
        let (mut left_out, mut removed) = (Vec::new(), Vec::new());
        loop {
            observe(Event::Planned(&plan));
            let mut session = Session::new(RunSetup {
                graph: &self.graph,
                plan: &plan,
                identity: &self.identity,
                removed: &removed,
                epoch: None,
                period: None,
                reject_blunders: self.reject_blunders,
                beat: self.beat(),
            });
            let result = tokio::select! {
                result = Attempt::new(&mut session, &left_out, &mut observe).drive() => result,
                error = &mut abort => Err(error),
            };
            session.end().await;

            let error = match result {
                Ok(mut outcome) => {
                    for LeftOut { agent, why } in &outcome.left_out {
                        tracing::warn!("agent {agent:?} is left out: {why}");
                    }
                    outcome.left_out.splice(..0, left_out);
                    return Ok(outcome);
                }
                Err(error @ (Error::Lost(_) | Error::LinkDown { .. })) if recovery.may_retry() => {
                    error
                }
                Err(error) => return Err(error),
            };
            recovery.retries -= 1;
            let missing = tokio::select! {
                missing = self.recover(error, recovery, &left_out) => missing?,
                error = &mut abort => return Err(error),
            };
            if !missing.is_empty() {
                let names: Vec<String> = missing.iter().map(|loss| loss.agent.clone()).collect();
                left_out.extend(missing.iter().map(|loss| LeftOut {
                    agent: loss.agent.clone(),
                    why: loss.to_string(),
                }));
                let indispensable = |why: String| Error::Indispensable {
                    lost: Box::new(Error::Lost(missing)),
                    why,
                };
                match plan.for_protocol() {
                    // The census leaves them out, and every agent applies the graph's rule to it.
                    ProtocolPlan::Direct(_) if self.graph.min_agents.is_some() => {}
                    ProtocolPlan::Direct(_) => return Err(indispensable(NO_ABSENCES.into())),
                    ProtocolPlan::Sealed(_) | ProtocolPlan::Paper(_) => {
                        let replanned = self.replan(&names, plan.options());
                        (self.graph, plan) =
                            replanned.map_err(|why| indispensable(why.to_string()))?;
                        removed.extend_from_slice(&names);
                    }
                }
                tracing::warn!("running again without {names:?}");
                let topology = plan.topology();
                if !(0..topology.axes()).all(|axis| topology.axis_is_anchored(axis)) {
                    tracing::warn!(
                        "the estimates will be relative to the mean of the remaining agents; beside a full run, that tells each of them where the absentees are"
                    );
                }
            }
        }
    }

    /// Waits if the user said so, and returns the agents to leave out of the next attempt.
    async fn recover(
        &self,
        mut error: Error,
        recovery: Recovery,
        left_out: &[LeftOut],
    ) -> Result<Vec<Loss>, Error> {
        // An agent can be up and still be cut off, so the last attempt is kept for going without it.
        let must_skip =
            recovery.skip_missing && recovery.retries == 0 && matches!(error, Error::Lost(_));
        if let Some(wait) = recovery.wait {
            tracing::warn!(
                "{error}; waiting up to {} s for every agent to be ready",
                wait.as_secs_f64()
            );
            let absent = self.wait_for_all(wait, left_out).await;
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
    async fn wait_for_all(&self, wait: Duration, left_out: &[LeftOut]) -> Vec<Loss> {
        let deadline = Instant::now() + wait;
        loop {
            let absent = |status: AgentStatus| {
                let what = match status.activity {
                    _ if left_out.iter().any(|gone| gone.agent == status.name) => return None,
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
}

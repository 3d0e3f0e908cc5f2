//! How an agent's folder stands: what would stop the next run, and how the last one went.

mod history;
mod privacy;
mod terms;

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use blindfix_formats::Graph;
use blindfix_wire::Identity;
use serde::Serialize;

use crate::config::Config;
use crate::daemon::Daemon;
use crate::mesh::health;
use crate::owner::Owner;
use crate::owner::last_run::{Journal, LastRun};

/// What was found. It quotes no reading, anchor value or estimate.
#[derive(Debug, Default, Serialize)]
pub struct Inspection {
    /// In the order in which an owner should read them.
    pub findings: Vec<InspectionItem>,
    /// The daemon's record of its last run, if it has one.
    pub last_run: Option<LastRun>,
}

/// One line of an [`Inspection`].
#[derive(Debug, Serialize)]
pub struct InspectionItem {
    /// What was looked at, such as "readings".
    pub subject: &'static str,
    /// How much it matters.
    pub verdict: Severity,
    /// What was seen, with a remedy if it needs one.
    pub text: String,
}

/// How much an [`InspectionItem`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Nothing is wrong.
    Ok,
    /// The owner should know.
    Warning,
    /// The daemon would not start, or would refuse a run.
    Problem,
}

impl Inspection {
    /// Inspects the agent of this `agent.toml`, also against the `operators` graph if it is given.
    pub async fn of(path: &Path, operators: Option<&Graph>) -> Self {
        let mut found = Self::default();
        let Some(config) = found.unless_wrong("configuration", Config::read(path)) else {
            return found;
        };
        let (name, leader, neighbours) = (&config.name, &config.leader, config.neighbours.len());
        let summary = format!("agent {name:?}, led by {leader:?}; neighbours: {neighbours}");
        found.add("configuration", Severity::Ok, summary);
        let identity = found.unless_wrong("identity", Identity::read(&config.identity));
        if let Some(identity) = &identity {
            found.add("identity", Severity::Ok, identity.fingerprint());
        }
        found.look_for_open_secrets(&config);

        let daemon = identity.and_then(|_| found.unless_wrong("graph", Daemon::open(path)));
        let unopened = Owner::new(config.clone(), None);
        let owner = daemon.as_ref().map_or(&unopened, |daemon| &daemon.owner);
        if let Some(daemon) = &daemon {
            found.compare_graphs(owner, daemon.identity.fingerprint(), operators);
        }
        let graph = owner.pinned.as_deref().or(operators);
        let privacy = |graph| InspectionItem::on_privacy(graph, config.allow.missing_agents);
        found.findings.extend(graph.into_iter().flat_map(privacy));
        found.check_measurements(owner, graph);
        found.unless_wrong("result", owner.check_result_file());

        let is_up = match daemon {
            Some(daemon) => found.ask_daemon(daemon).await,
            None => false,
        };
        found.read_history(&config, &Journal::of(&config, path), is_up);
        found
    }

    /// How many findings are problems.
    pub fn problems(&self) -> usize {
        let verdicts = self.findings.iter().map(|finding| finding.verdict);
        verdicts.filter(|&is| is == Severity::Problem).count()
    }

    fn add(&mut self, subject: &'static str, verdict: Severity, text: impl ToString) {
        self.findings.push(InspectionItem {
            subject,
            verdict,
            text: text.to_string(),
        });
    }

    fn unless_wrong<T>(
        &mut self,
        subject: &'static str,
        result: Result<T, impl ToString>,
    ) -> Option<T> {
        result
            .map_err(|error| self.add(subject, Severity::Problem, error))
            .ok()
    }

    fn look_for_open_secrets(&mut self, config: &Config) {
        let key = Some(config.identity.join("identity.key"));
        // Others get at a file only through a folder that they may enter.
        let is_open = |path: &Path, bits: u32| {
            let metadata = path.metadata();
            metadata.is_ok_and(|metadata| metadata.permissions().mode() & bits != 0)
        };
        for path in [&key, &config.readings, &config.anchor]
            .into_iter()
            .flatten()
        {
            if is_open(path, 0o044) && is_open(&path.with_file_name("."), 0o011) {
                let text = format!("other users can read {path:?}; run `chmod 600` on it");
                self.add("permissions", Severity::Warning, text);
            }
        }
    }

    /// Returns whether it is up.
    async fn ask_daemon(&mut self, daemon: Daemon) -> bool {
        let (identity, listen) = (daemon.identity, daemon.owner.config.listen);
        if let Err(why) = health::check(identity.clone(), listen.clone()).await {
            self.add("daemon", Severity::Warning, why);
            return false;
        }
        self.add("daemon", Severity::Ok, format!("serving on {listen}"));
        if let Some(last) = health::last_epoch(identity, listen).await {
            let severity = last
                .reason
                .as_ref()
                .map_or(Severity::Ok, |_| Severity::Warning);
            self.add("tracking", severity, last);
        }
        true
    }
}

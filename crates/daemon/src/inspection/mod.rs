//! How an agent's folder stands: what would stop the next run, and how the last one went.

mod caller;
mod history;
mod privacy;
mod terms;

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use blindfix_formats::{AnyGraph, Graph};
use blindfix_wire::{Identity, pb};
use serde::Serialize;

use crate::caller::config::CallerConfig;
use crate::config::Config;
use crate::mesh::daemon::MeshDaemon;
use crate::mesh::health;
use crate::owner::Owner;
use crate::owner::last_run::LastRun;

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
    pub async fn of(path: &Path, operators: Option<&AnyGraph>) -> Self {
        let mut found = Self::default();
        match operators {
            _ if CallerConfig::is_at(path) => found.inspect_caller(path, operators),
            Some(AnyGraph::Mesh(graph)) => found.inspect_mesh(path, Some(graph)).await,
            None => found.inspect_mesh(path, None).await,
            Some(AnyGraph::Hub(_)) => {
                found.inspect_mesh(path, None).await;
                let text = "the operator's is a hub graph, which this agent has not joined";
                found.add("graph", Severity::Problem, text);
            }
        }
        found
    }

    async fn inspect_mesh(&mut self, path: &Path, operators: Option<&Graph>) {
        let Some(config) = self.unless_wrong("configuration", Config::read(path)) else {
            return;
        };
        let (name, leader, neighbours) = (&config.name, &config.leader, config.neighbours.len());
        let summary = format!("agent {name:?}, led by {leader:?}; neighbours: {neighbours}");
        self.add("configuration", Severity::Ok, summary);
        let identity = self.check_identity(&config.identity, [&config.readings, &config.anchor]);

        let daemon = identity.and_then(|_| self.unless_wrong("graph", MeshDaemon::open(path)));
        let unopened = Owner::new(config.clone(), None);
        let owner = daemon.as_ref().map_or(&unopened, |daemon| &daemon.owner);
        if let Some(daemon) = &daemon {
            self.compare_graphs(owner, daemon.identity.fingerprint(), operators);
        }
        let graph = owner.pinned.as_deref().or(operators);
        let privacy = |graph| InspectionItem::on_privacy(graph, config.allow.missing_agents);
        self.findings.extend(graph.into_iter().flat_map(privacy));
        self.check_measurements(owner, graph);
        self.unless_wrong("result", owner.check_result_file());

        let is_up = match daemon {
            Some(daemon) => self.ask_daemon(daemon).await,
            None => false,
        };
        self.read_history(&config.result, path, is_up);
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

    /// Also says who else can read its key, or the owner's files.
    fn check_identity(
        &mut self,
        folder: &Path,
        [readings, anchor]: [&Option<PathBuf>; 2],
    ) -> Option<Identity> {
        let identity = self.unless_wrong("identity", Identity::read(folder));
        if let Some(identity) = &identity {
            self.add("identity", Severity::Ok, identity.fingerprint());
        }
        let key = Some(folder.join(Identity::KEY_FILE));
        // Others get at a file only through a folder that they may enter.
        let is_open = |path: &Path, bits: u32| {
            let metadata = path.metadata();
            metadata.is_ok_and(|metadata| metadata.permissions().mode() & bits != 0)
        };
        for path in [&key, readings, anchor].into_iter().flatten() {
            if is_open(path, 0o044) && is_open(&path.with_file_name("."), 0o011) {
                let text = format!("other users can read {path:?}; run `chmod 600` on it");
                self.add("permissions", Severity::Warning, text);
            }
        }
        identity
    }

    /// Returns whether it is up.
    async fn ask_daemon(&mut self, daemon: MeshDaemon) -> bool {
        let (identity, listen) = (daemon.identity, daemon.owner.config.listen);
        if let Err(why) = health::check(identity.clone(), listen.clone()).await {
            self.add("daemon", Severity::Warning, why);
            return false;
        }
        self.add("daemon", Severity::Ok, format!("serving on {listen}"));
        self.show_last_epoch(health::last_epoch(identity, listen).await);
        true
    }

    fn show_last_epoch(&mut self, last: Option<pb::LastEpoch>) {
        if let Some(last) = last {
            let severity = last
                .reason
                .as_ref()
                .map_or(Severity::Ok, |_| Severity::Warning);
            self.add("tracking", severity, last);
        }
    }
}

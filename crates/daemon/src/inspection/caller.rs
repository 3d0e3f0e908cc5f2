//! The folder of an agent on a hub graph.

use std::collections::BTreeSet;
use std::path::Path;

use blindfix_formats::{AnyGraph, HubGraph, Remarks};
use blindfix_network::Error;
use blindfix_protocol::hub::{Batch, CallerOutput};
use blindfix_report::fit_warnings;
use blindfix_wire::hub::{now, terms};
use blindfix_wire::printable;

use blindfix_report::count;

use super::{Inspection, InspectionItem, Severity};
use crate::caller::config::CallerConfig;
use crate::caller::folder::Folder;
use crate::caller::status::Status;
use crate::owner::result_file;

impl Inspection {
    pub(super) fn inspect_caller(&mut self, path: &Path, operators: Option<&AnyGraph>) {
        let Some(config) = self.unless_wrong("configuration", CallerConfig::read(path)) else {
            return;
        };
        let summary = format!("agent {:?}, on a hub graph", config.name);
        self.add("configuration", Severity::Ok, summary);
        let identity = self.check_identity(&config.identity, [&config.readings, &config.anchor]);
        let folder = identity.and_then(|_| self.unless_wrong("graph", Folder::read(path)));
        if let Some(folder) = &folder {
            let graph = &folder.graph;
            let (agents, address) = (graph.agents.len(), folder.dialler().address);
            let period = graph.period.map_or("no period".to_owned(), |period| {
                format!("a period of {period} s")
            });
            let text = format!("pinned, with {agents} agents, {period} and the hub at {address}");
            self.add("graph", Severity::Ok, text);
            if let Some(operators) = operators {
                self.compare_hub_graphs(graph, operators);
            }
            self.findings
                .extend(InspectionItem::on_hub_privacy(&config, graph));
            let checked = if config.area {
                self.check_area(folder)
            } else {
                self.check_files(folder)
            };
            self.unless_wrong("readings", checked);
        }
        self.unless_wrong(
            "result",
            config
                .result
                .file
                .as_deref()
                .map(result_file::check)
                .transpose(),
        );
        let status = Status::of(&config, path);
        match &status {
            Ok(status) => self.show_status(status.as_ref()),
            Err(why) => self.add("daemon", Severity::Warning, why),
        }
        self.read_history(&config.result, path, status.is_ok());
    }

    fn compare_hub_graphs(&mut self, pinned: &HubGraph, operators: &AnyGraph) {
        let (severity, text) = match operators {
            AnyGraph::Hub(graph) if graph == pinned => {
                (Severity::Ok, "it agrees with the operator's")
            }
            AnyGraph::Hub(graph) if (terms(graph), graph.hub) == (terms(pinned), pinned.hub) => (
                Severity::Warning,
                "the operator's graph has other agents or shared points, or another address; `blindfix accept` shows which",
            ),
            AnyGraph::Hub(_) => (
                Severity::Problem,
                "the operator's graph has other terms or another hub; `blindfix accept` shows which",
            ),
            AnyGraph::Mesh(_) => (
                Severity::Problem,
                "the operator's is a mesh graph, but this agent is on a hub graph",
            ),
        };
        self.add("graph", severity, text);
    }

    /// Hands the files to a caller of its own, which checks them as the daemon's would.
    fn check_files(&mut self, folder: &Folder) -> Result<(), Error> {
        let (batch, remarks, _) = folder.read_files()?;
        self.add_remarks(&remarks);
        let (mut caller, summary) = (folder.caller()?, summary(&batch, &folder.config));
        caller.load(batch, now())?;
        while let Some(CallerOutput::Warning(warning)) = caller.output() {
            self.add("readings", Severity::Warning, warning);
        }
        self.add("readings", summary.0, summary.1);
        Ok(())
    }

    /// Adjusts the area alone, as its daemon would before a run.
    fn check_area(&mut self, folder: &Folder) -> Result<(), Error> {
        let (area, remarks) = folder.read_area()?;
        self.add_remarks(&remarks);
        let (design, shared) = (area.problem().design(), area.shared_points().len());
        let (points, readings, anchors) = (
            design.names().len(),
            design.edges().len(),
            design.anchors().count(),
        );
        let text = format!(
            "the files adjust alone: {}, {shared} of them shared, {} and {}",
            count(points as u64, "point"),
            count(readings as u64, "reading"),
            count(anchors as u64, "anchor")
        );
        self.add("readings", Severity::Ok, text);
        for warning in &area.warnings {
            self.add("shared", Severity::Warning, warning);
        }
        let fit = area.problem().adjust(false)?.fit;
        let warnings = fit_warnings(&fit);
        if let Some(factor) = fit.variance_factor().filter(|_| warnings.is_empty()) {
            let text = format!(
                "alone, the variance factor is {factor:.2} on {} degrees of freedom",
                fit.degrees_of_freedom
            );
            self.add("fit", Severity::Ok, text);
        }
        for warning in warnings {
            self.add("fit", Severity::Warning, warning);
        }
        Ok(())
    }

    fn add_remarks(&mut self, remarks: &Remarks) {
        for note in &remarks.notes {
            self.add("readings", Severity::Ok, note);
        }
        for warning in &remarks.warnings {
            self.add("readings", Severity::Warning, warning);
        }
    }

    fn show_status(&mut self, status: Option<&Status>) {
        self.add("daemon", Severity::Ok, "serving, with no open port");
        let Some(status) = status else { return };
        if let Some(why) = &status.refused_reload {
            let text = format!("it keeps its old configuration: {}", printable(why));
            self.add("daemon", Severity::Warning, text);
        }
        match &status.not_connected {
            Some(why) => self.add(
                "hub",
                Severity::Warning,
                format!("not connected: {}", printable(why)),
            ),
            None => self.add("hub", Severity::Ok, "connected"),
        }
        self.show_last_epoch(status.last_epoch());
    }
}

fn summary(batch: &Batch, config: &CallerConfig) -> (Severity, String) {
    let measured = batch.neighbours().collect::<BTreeSet<_>>().len();
    let anchor = if batch.anchors.is_empty() { "no" } else { "an" };
    let text = format!(
        "the files have readings to {}, and {anchor} anchor value",
        count(measured as u64, "neighbour")
    );
    match &config.socket {
        Some(_) => (
            Severity::Ok,
            format!("{text}; more may come through the socket"),
        ),
        None if measured == 0 && config.seen_by.is_empty() => (
            Severity::Warning,
            format!("{text}; no edge reaches an agent that measures and lists nobody"),
        ),
        None => (Severity::Ok, text),
    }
}

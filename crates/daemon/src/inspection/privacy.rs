//! What a graph's terms mean for an owner's privacy.

use std::collections::BTreeMap;

use blindfix_formats::{Graph, HubGraph};
use blindfix_protocol::DirectOptions;

use super::{InspectionItem, Severity};
use crate::caller::config::CallerConfig;

impl InspectionItem {
    /// Who learns what about an agent on a hub graph.
    pub fn on_hub_privacy(config: &CallerConfig, graph: &HubGraph) -> Vec<Self> {
        if config.area {
            return Self::on_area_privacy(config, graph);
        }
        let listed = graph
            .agents
            .iter()
            .filter(|agent| config.seen_by.contains(&agent.fingerprint));
        let listed: Vec<String> = listed.map(|agent| format!("{:?}", agent.name)).collect();
        let always = match &listed[..] {
            [] => String::new(),
            names => format!(
                ", and at any time {}, which it lists in seen_by",
                names.join(", ")
            ),
        };
        let sent = match config.sigma {
            Some(sigma) => format!("a sigma of {sigma} for each reading"),
            None => "each reading's own accuracy, which gives away any range or bearing that it was computed from".to_owned(),
        };
        let estimate = match config.result.launcher {
            true => "the hub's operator is told this agent's estimate",
            false => {
                "the hub does not learn this agent's estimate, unless an agent that can learn it helps"
            }
        };
        let mut lines = vec![
            (
                Severity::Ok,
                format!(
                    "these can learn where this agent is: any agent that it measures or sees{always}; a reading by anyone else counts for nothing"
                ),
            ),
            (
                Severity::Ok,
                format!(
                    "the hub learns who measured whom, which is a rough map, how well the loops close, any anchor's accuracy, and {sent}"
                ),
            ),
            (Severity::Ok, estimate.to_owned()),
        ];
        if graph.period.is_none() {
            let text = "without a period the hub chooses when each agent answers, and so can follow one that moves";
            lines.push((Severity::Ok, text.to_owned()));
        }
        if listed.len() < config.seen_by.len() {
            let text = "`seen_by` lists an identity that is not in the graph, whose readings of this agent do not count; to list its successor, join again with --seen-by and --force";
            lines.push((Severity::Warning, text.to_owned()));
        }
        let item = |(verdict, text)| Self {
            subject: "privacy",
            verdict,
            text,
        };
        lines.into_iter().map(item).collect()
    }

    fn on_area_privacy(config: &CallerConfig, graph: &HubGraph) -> Vec<Self> {
        let mut counts: BTreeMap<&String, usize> = BTreeMap::new();
        let own = graph
            .shared
            .iter()
            .filter(|listed| listed.agents.contains(&config.name));
        for other in own
            .flat_map(|listed| &listed.agents)
            .filter(|other| **other != config.name)
        {
            *counts.entry(other).or_default() += 1;
        }
        let sharing: Vec<String> = counts
            .iter()
            .map(|(area, count)| format!("{count} with {area:?}"))
            .collect();
        let sharing = if sharing.is_empty() {
            "none".to_owned()
        } else {
            sharing.join(", ")
        };
        let inner = match config.result.launcher {
            true => {
                "the hub's operator is told every point's name and estimate, the inner ones too"
            }
            false => {
                "its inner points, its readings and how well they fit each other never leave this folder"
            }
        };
        let lines = [
            format!("another area can locate the points that it shares with this one: {sharing}"),
            "the hub learns the shared points' names, how accurately this area joins them, whether it has an anchor, and how far the areas disagree".to_owned(),
            inner.to_owned(),
        ];
        lines
            .map(|text| Self {
                subject: "privacy",
                verdict: Severity::Ok,
                text,
            })
            .into()
    }

    /// The collusion limit, the rule on absences, and what absences give away. `allows_missing` is
    /// an owner's `allow.missing_agents`.
    pub fn on_privacy(graph: &Graph, allows_missing: bool) -> Vec<Self> {
        let mut items = Vec::new();
        let mut add = |subject, verdict, text: &str| {
            items.push(Self {
                subject,
                verdict,
                text: text.to_owned(),
            })
        };
        let limit = graph
            .collusion
            .unwrap_or(DirectOptions::default().collusion);
        add(
            "collusion",
            Severity::Ok,
            &format!(
                "the collusion limit is {limit}: under direct, no more parties than that may pool what they see"
            ),
        );
        let rule = match graph.min_agents {
            None => "absences are not allowed: under direct, every agent and reading must be there"
                .to_owned(),
            Some(least) => format!(
                "absences are allowed (--min-agents {least}): under direct, any {least} agents that readings join can get a result"
            ),
        };
        add("absences", Severity::Ok, &rule);
        if graph.min_agents.is_some() {
            add(
                "privacy",
                Severity::Warning,
                "any neighbour in the graph can locate an agent and learn their edge's reading, without measuring anything, and with --min-agents it can choose when; list only edges between owners who accept that (see SECURITY.md)",
            );
        }
        let topology = &graph.topology;
        let is_anchored = (0..topology.axes()).all(|axis| topology.axis_is_anchored(axis));
        if (graph.min_agents.is_some() || allows_missing) && !is_anchored {
            add(
                "privacy",
                Severity::Warning,
                "on an axis without an anchor, a run that does without an agent tells everyone where that agent is, since the mean moves; to prevent it, anchor one consenting agent at zero",
            );
        }
        items
    }
}

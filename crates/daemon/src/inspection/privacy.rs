//! What a graph's terms mean for an owner's privacy.

use blindfix_formats::Graph;
use blindfix_protocol::DirectOptions;

use super::{InspectionItem, Severity};

impl InspectionItem {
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

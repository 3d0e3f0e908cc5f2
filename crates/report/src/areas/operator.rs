//! A run of areas, as the hub's operator sees it.

use blindfix_network::{Error, Fit, Sigmas, Topology};
use blindfix_protocol::hub::{AgentOutcome, AreasRecord, HubTerms};
use blindfix_protocol::{Estimate, LeftOut};
use serde_json::json;

use super::description;
use crate::description::Setting;
use crate::number::count;
use crate::summary::{Summary, covariance};

/// So many pairs of areas with untied points get a warning each.
const MOST_UNTIED: usize = 5;

impl Summary {
    /// It has estimates only if owners export them.
    pub(crate) fn of_areas(
        agents: Vec<(String, AgentOutcome)>,
        record: AreasRecord,
        terms: &HubTerms,
        setting: Setting,
        seconds: f64,
    ) -> Result<Self, Error> {
        let left_out = agents.iter().filter_map(|(agent, outcome)| {
            Some(LeftOut {
                agent: agent.clone(),
                why: outcome.why_not()?.to_owned(),
            })
        });
        let answered = agents
            .iter()
            .filter(|(_, outcome)| outcome.why_not().is_none());
        let answered: Vec<&str> = answered.map(|(name, _)| name.as_str()).collect();
        let mut description = description(terms, setting);
        description.add_areas(&answered, record.shared_points);
        description.fields.extend([
            ("untied", json!(record.untied)),
            (
                "unanchored",
                json!(
                    record
                        .unanchored
                        .iter()
                        .cloned()
                        .collect::<std::collections::BTreeMap<_, _>>()
                ),
            ),
        ]);
        let (mut names, mut estimates): (Vec<_>, Vec<_>) = record
            .exported()
            .into_iter()
            .map(|(name, estimate)| (name, Some(estimate)))
            .unzip();
        if names.is_empty() {
            description.noun = "area";
            description
                .lines
                .push(("Results", "with each owner, in its own folder".to_owned()));
            names = agents.iter().map(|(name, _)| name.clone()).collect();
            estimates = vec![None; names.len()];
        }
        let mut summary = Self {
            left_out: left_out.collect(),
            has_uneven_axes: estimates.iter().flatten().any(is_uneven),
            ..Self::described(
                description,
                Topology::for_showing(names, terms.axes, None)?,
                estimates,
                seconds,
            )
        };
        summary.add_agreement(record.agreement, &record.suspects);
        // The hub has seen no reading, so all that it can check is that agreement.
        summary.row_fit = Some(Fit::restored(
            record.agreement,
            Sigmas::Plausible,
            Vec::new(),
            Vec::new(),
        ));
        for [point, first, second] in record.untied.iter().take(MOST_UNTIED) {
            summary.warnings.push(format!(
                "the point {point:?} does not join {first:?} to {second:?}: the files of one lack it, or their pinned graphs differ"
            ));
        }
        if record.untied.len() > MOST_UNTIED {
            summary.warnings.push(format!(
                "{} more shared points join fewer areas than are listed",
                record.untied.len() - MOST_UNTIED
            ));
        }
        for (area, points) in &record.unanchored {
            let points = count(*points as u64, "shared point");
            summary.warnings.push(format!("area {area:?} has no estimates around {points}, which nothing joins to an anchor on every axis"));
        }
        Ok(summary)
    }
}

fn is_uneven(estimate: &Estimate) -> bool {
    let variance = covariance(estimate, 0, 0);
    let is_even = |(a, row): (usize, &Vec<f64>)| {
        (row.iter().enumerate()).all(|(b, &entry)| entry == if a == b { variance } else { 0.0 })
    };
    !estimate.covariance.iter().enumerate().all(is_even)
}

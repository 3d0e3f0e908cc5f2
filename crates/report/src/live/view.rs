//! One epoch, as much of it as the live page shows.

use std::collections::HashMap;

use blindfix_network::{Finding, Fit, Subject};
use blindfix_protocol::hub::AgentOutcome;
use serde::Serialize;

use crate::caption::Caption;
use crate::epoch::EpochSummary;
use crate::fit::standardised;
use crate::html::plane::Plane;
use crate::number::rough;
use crate::summary::Summary;
use crate::text::printable;

#[derive(Serialize)]
pub(super) struct View {
    epoch: String,
    failure: Option<String>,
    unit: Option<String>,
    axes: usize,
    is_of_hub: bool,
    /// In seconds.
    pub delay: f64,
    pub variance_factor: Option<f64>,
    pub check_failed: bool,
    pub agents: Vec<Agent>,
    /// Those that counted, by their agents' places.
    pub edges: Vec<(usize, usize)>,
    pub uncounted: Vec<Remark>,
    pub suspects: Vec<Remark>,
    pub rejected: Vec<Remark>,
}

#[derive(Serialize)]
pub(super) struct Agent {
    pub name: String,
    pub state: State,
    why: Option<String>,
    /// In seconds, if its clock is off.
    pub clock_ahead: Option<f64>,
    anchor: bool,
    /// If its owner exports.
    position: Option<Position>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum State {
    Present,
    Late,
    Absent,
    LeftOut,
}

#[derive(Serialize)]
struct Position {
    /// On the map, with y growing upwards.
    x: f64,
    y: f64,
    /// Its 95% ellipse.
    major: f64,
    minor: f64,
    degrees: f64,
    value: String,
    std_dev: String,
}

/// About a reading, or about an anchor if both ends are the same.
#[derive(Serialize)]
pub(super) struct Remark {
    from: String,
    to: String,
    text: String,
}

impl View {
    pub fn of(epoch: &EpochSummary, caption: &Caption) -> Self {
        let (summary, fit) = (&epoch.summary, epoch.summary.fit());
        let remarks = |of: fn(&Fit) -> &Vec<Finding>| {
            let remarks = fit.map(|fit| {
                let shown = of(fit).iter().filter(|one| !fit.is_dragged(one));
                shown.map(|one| Remark::of_finding(fit, one)).collect()
            });
            remarks.unwrap_or_default()
        };
        let has_result = epoch.gave_an_estimate();
        Self {
            epoch: printable(&epoch.label),
            failure: epoch.failure.as_deref().map(printable),
            unit: caption.unit.clone(),
            axes: summary.topology().axes(),
            is_of_hub: summary.hub.is_some(),
            delay: summary.seconds,
            variance_factor: fit.and_then(Fit::variance_factor),
            check_failed: fit.is_some_and(Fit::has_failed),
            agents: agents(epoch, caption),
            edges: if has_result {
                summary.solved_edges()
            } else {
                Vec::new()
            },
            uncounted: uncounted(summary),
            suspects: remarks(|fit| &fit.suspects),
            rejected: remarks(|fit| &fit.rejected),
        }
    }
}

impl Remark {
    fn of_finding(fit: &Fit, one: &Finding) -> Self {
        let what = match one.subject {
            Subject::Reading(_) => "reading",
            Subject::Anchor(_) | Subject::FixedAnchor(_) => "anchor",
        };
        let text = format!(
            "the {what} is {} standard deviations off",
            rough(standardised(fit, one))
        );
        Self {
            from: one.from.clone(),
            to: one.to.clone(),
            text,
        }
    }
}

fn agents(epoch: &EpochSummary, caption: &Caption) -> Vec<Agent> {
    let summary = &epoch.summary;
    let estimates: Vec<_> = summary.estimates().map(|(_, estimate)| estimate).collect();
    let plane = Plane::fixed(&estimates, summary.globe_in(caption.unit.as_deref()));
    let reasons: HashMap<&str, &str> = summary.reasons().0.into_iter().collect();
    let clocks = summary.hub.iter().flat_map(|hub| &hub.clocks);
    let clocks: HashMap<&str, f64> = clocks
        .map(|(name, ahead)| (name.as_str(), *ahead))
        .collect();
    let agent = |(agent, name): (usize, &String)| {
        let why = reasons.get(name.as_str()).copied().or(epoch.failure());
        let position = summary
            .estimates
            .get(agent)
            .and_then(Option::as_ref)
            .map(|estimate| {
                let (at, ellipse, place) = (
                    plane.position(estimate),
                    plane.ellipse(estimate),
                    summary.last_place(estimate),
                );
                let value: Vec<String> =
                    estimate.value.iter().map(|&it| place.format(it)).collect();
                Position {
                    x: at.x,
                    y: at.y,
                    major: ellipse.major,
                    minor: ellipse.minor,
                    degrees: ellipse.degrees,
                    value: value.join(", "),
                    std_dev: rough(estimate.std_dev),
                }
            });
        Agent {
            name: name.clone(),
            state: match why {
                None => State::Present,
                _ if why == AgentOutcome::Late.why_not() => State::Late,
                _ if why == AgentOutcome::Absent.why_not() => State::Absent,
                Some(_) => State::LeftOut,
            },
            why: why.map(printable),
            clock_ahead: clocks.get(name.as_str()).copied(),
            anchor: summary.is_anchor(agent),
            position,
        }
    };
    summary
        .topology()
        .names()
        .iter()
        .enumerate()
        .map(agent)
        .collect()
}

/// The hub knows why. On a mesh graph the launcher knows only which edges went unused.
fn uncounted(summary: &Summary) -> Vec<Remark> {
    let remark = |from: &str, to: &str, text: &str| Remark {
        from: from.into(),
        to: to.into(),
        text: text.into(),
    };
    if let Some(hub) = &summary.hub {
        return hub
            .uncounted
            .iter()
            .map(|one| remark(&one.from, &one.to, one.reason))
            .collect();
    }
    let edges = summary
        .unused_edges
        .iter()
        .filter_map(|&edge| summary.topology().edges().get(edge));
    let why = "not measured in this epoch, as when two are out of range, or one end was left out";
    edges
        .map(|edge| remark(summary.name(edge.from), summary.name(edge.to), why))
        .collect()
}

//! The suspects and the rejected, marked on a drawing.

use blindfix_network::{Finding, Subject};
use maud::{Markup, html};

use super::layout::Layout;
use super::legend::swatch;
use crate::point::{Point, pair};
use crate::summary::Summary;

/// Of each kind, the worst so many are marked.
const MOST_MARKED: usize = 2_000;

/// The suspects and what was rejected: a line over a reading, and a square around an anchor.
pub(super) fn marks(summary: &Summary, layout: &Layout) -> Markup {
    let outline = |one: &Finding| {
        let find = |name| {
            summary
                .topology()
                .find(name)
                .ok()
                .filter(|&agent| layout.shows(agent))
        };
        let (from, to) = (find(&one.from)?, find(&one.to)?);
        Some(match one.subject {
            Subject::Reading(_) => layout.lines([(from, to)].into_iter()),
            _ => format!(
                "M{}h24v24h-24Z",
                pair(layout.positions[to] - Point::new(12.0, 12.0))
            ),
        })
    };
    html! {
        @for (class, _, all) in kinds(summary) {
            path.(class) d=(all.into_iter().filter_map(outline).take(MOST_MARKED).collect::<String>()) {}
        }
    }
}

pub(super) fn legend(summary: &Summary) -> Markup {
    html! {
        @for (class, label, _) in kinds(summary) {
            li { (swatch(html! { path.(class) d="M0 8H20" {} })) (label) }
        }
    }
}

/// The class, the label and the findings of each kind that occurs.
pub(super) fn kinds(summary: &Summary) -> Vec<(&'static str, &'static str, Vec<&Finding>)> {
    let Some(fit) = summary.fit() else {
        return Vec::new();
    };
    let is_worst = |one: &&Finding| one.inseparable || one.subject == fit.suspects[0].subject;
    let (worst, others): (Vec<_>, Vec<_>) = fit
        .suspects
        .iter()
        .filter(|one| !fit.is_dragged(one))
        .partition(is_worst);
    let mut kinds = vec![
        ("lesser", "Other suspect", others),
        ("suspect", "Worst suspect", worst),
        ("rejected", "Rejected", fit.rejected.iter().collect()),
    ];
    kinds.retain(|(_, _, all)| !all.is_empty());
    kinds
}

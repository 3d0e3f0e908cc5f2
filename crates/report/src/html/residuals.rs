//! Every reading's residual.

use std::collections::HashMap;

use blindfix_network::{Finding, Fit, Subject};
use maud::{Markup, html};

use super::estimates::unit;
use crate::fit::standardised;
use crate::number::{Place, grouped};
use crate::summary::{Summary, component};

/// A longer table keeps its worst rows; the JSON has them all.
const MOST_ROWS: usize = 2_000;
const DRAGGED: &str = "dragged along";

pub(super) fn table(summary: &Summary, fit: &Fit) -> Markup {
    let suspicion = |one: &Finding| match (one.inseparable, fit.is_dragged(one)) {
        (true, _) => "suspect, inseparable",
        (_, true) => DRAGGED,
        _ => "suspect",
    };
    let rejected = fit.rejected.iter().map(|one| (one, "rejected"));
    let flagged: Vec<_> = rejected
        .chain(fit.suspects.iter().map(|one| (one, suspicion(one))))
        .collect();
    let remarks: HashMap<Subject, &str> = flagged
        .iter()
        .map(|(one, remark)| (one.subject, *remark))
        .collect();
    let mut others: Vec<&Finding> = fit
        .residuals
        .iter()
        .filter(|one| !remarks.contains_key(&one.subject))
        .collect();
    let total = flagged.len() + others.len();
    others.sort_by(|a, b| b.statistic.total_cmp(&a.statistic));
    others.truncate(MOST_ROWS.saturating_sub(flagged.len()));
    others.sort_by_key(|one| one.subject);
    let rows: Vec<&Finding> = flagged
        .iter()
        .map(|(one, _)| *one)
        .take(MOST_ROWS)
        .chain(others)
        .collect();

    let has_residuals = !fit.residuals.is_empty();
    let axes = if has_residuals {
        summary.axis_names()
    } else {
        &[]
    };
    let place = place_of(fit);
    let values: Vec<Option<Vec<f64>>> = rows.iter().map(|one| adjusted(summary, one)).collect();
    let has_values = values.iter().any(Option::is_some);
    // The axes of one reading stand below each other, so that the table fits a sheet of paper.
    let cell = |number: &dyn Fn(usize) -> Option<f64>| {
        html! {
            td.axes { @for axis in 0..axes.len() {
                @if axis > 0 { "\n" }
                @if let Some(number) = number(axis) { (place.format(number)) }
            } }
        }
    };
    html! {
        div.scroll tabindex="0" role="region" aria-label="Residuals" {
            table.estimates.wide {
                thead { tr {
                    th scope="col" { "from" } th scope="col" { "to" }
                    @if has_residuals { th scope="col" { "line" } }
                    @if axes.len() > 1 { th scope="col" { "axis" } }
                    @if has_values { @for heading in ["observed", "adjusted"] { th scope="col" { (heading) (unit(summary)) } } }
                    @if has_residuals { th scope="col" { "residual" (unit(summary)) } th scope="col" { "redundancy" } }
                    th scope="col" { "misfit" } th scope="col" { "remark" }
                } }
                tbody { @for (one, adjusted) in rows.iter().zip(&values) {
                    @let remark = remarks.get(&one.subject).copied();
                    tr.flagged[remark.is_some_and(|remark| remark != DRAGGED)] {
                        th scope="row" { div { @match one.subject {
                            Subject::Reading(_) => (one.from),
                            Subject::Anchor(_) => i { "anchor" },
                            Subject::FixedAnchor(_) => i { "fixed anchor" },
                        } } }
                        th scope="row" { div { (one.to) } }
                        @if has_residuals { td { @if let Some(line) = one.line { (line) } } }
                        @let residual = |axis| one.residual.as_ref().filter(|_| gives(summary, one, axis)).map(|it| component(it, axis));
                        @let adjusted = |axis| residual(axis).and(adjusted.as_ref()).map(|it| component(it, axis));
                        @if axes.len() > 1 { td.axes { (axes.join("\n")) } }
                        @if has_values { (cell(&|axis| Some(adjusted(axis)? - residual(axis)?))) (cell(&adjusted)) }
                        @if has_residuals {
                            (cell(&residual))
                            td { @if let Some(redundancy) = one.redundancy { (Place(-2).format(redundancy)) } }
                        }
                        td { @if !one.unchecked { (Place(-1).format(standardised(fit, one))) } }
                        td { (remark.unwrap_or(if one.unchecked { "unchecked" } else { "" })) }
                    }
                } }
            }
        }
        p.note {
            @if rows.len() < total { "Shown: the worst " (grouped(rows.len() as u64)) " of " (grouped(total as u64)) ". " }
            @if has_residuals { "A residual is the adjusted value less the observed one. The redundancy is the part of an error in a reading \
                that shows in its residual: near 0, the other readings hardly check it. " }
            @else { "Only suspects were named to this program; each owner has its own residuals. " }
            "The misfit is in standard deviations of the residual: the root of Baarda's statistic. \
             A wrong reading also raises the misfits of those near it, so start with the first."
        }
    }
}

/// What the result makes of a reading or an anchor, if this program knows both its ends.
fn adjusted(summary: &Summary, one: &Finding) -> Option<Vec<f64>> {
    let state = |name: &str| {
        let point = summary.topology().find(name).ok()?;
        let estimate = || Some(summary.estimates.get(point)?.as_ref()?.value.as_slice());
        summary.optimum_of(point).or_else(estimate)
    };
    let to = state(&one.to).filter(|_| one.residual.is_some())?;
    Some(match one.subject {
        Subject::Reading(_) => to
            .iter()
            .zip(state(&one.from)?)
            .map(|(to, from)| to - from)
            .collect(),
        Subject::Anchor(_) | Subject::FixedAnchor(_) => to.to_vec(),
    })
}

/// An anchor need not have a value on every axis.
fn gives(summary: &Summary, one: &Finding, axis: usize) -> bool {
    let anchor = || {
        summary
            .topology()
            .anchor(summary.topology().find(&one.to).ok()?)
    };
    matches!(one.subject, Subject::Reading(_)) || anchor().is_none_or(|anchor| anchor.gives(axis))
}

/// Leaves three digits of the median residual, so that a blunder does not cost the others theirs.
fn place_of(fit: &Fit) -> Place {
    let checked = fit.residuals.iter().filter(|one| !one.unchecked);
    let mut sizes: Vec<f64> = checked
        .filter_map(|one| {
            one.residual
                .as_ref()?
                .iter()
                .map(|v| v.abs())
                .reduce(f64::max)
        })
        .collect();
    sizes.sort_by(f64::total_cmp);
    let typical = sizes.get(sizes.len() / 2).zip(sizes.last());
    let place =
        typical.and_then(|(&median, &largest)| Place::third_digit_of(median.max(1e-4 * largest)));
    place.unwrap_or(Place(0))
}

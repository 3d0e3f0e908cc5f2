//! The table of estimates on a page.

use maud::{Markup, html};

use crate::columns::Content;
use crate::facts::NO_ESTIMATES;
use crate::number::grouped;
use crate::summary::Summary;

/// A longer table keeps its least accurate rows.
const MOST_ROWS: usize = 2_000;

pub(super) fn table(summary: &Summary) -> Markup {
    let shown = summary.estimates().count();
    if shown == 0 {
        return html! { p { (NO_ESTIMATES) } };
    }
    let (rows, columns) = (rows(summary), summary.plain_columns());
    html! {
        div.scroll tabindex="0" role="region" aria-label="Estimates" {
            table.estimates.wide[columns.len() == 8].dense[columns.len() > 8] {
                thead { tr { @for column in &columns { th scope="col" { (column.heading) @if matches!(column.content, Content::Estimate | Content::Figure) { (unit(summary)) } } } } }
                tbody {
                    @for &row in &rows {
                        tr {
                            @for column in &columns {
                                @let cell = &column.cells[row];
                                @match column.content {
                                    Content::Name => th scope="row" { div { (cell) } },
                                    Content::Estimate => td { b { (cell) } },
                                    Content::Role | Content::Figure => td { (cell) },
                                }
                            }
                        }
                    }
                }
            }
        }
        p.note {
            @if shown < summary.topology().agents() {
                "Shown: " (grouped(shown as u64)) " of "
                (summary.counted(summary.topology().agents()))
                ". No other estimate was delivered to this program. "
                @if shown == 1 && summary.topology().axes() > 1 && summary.leader().is_some() { "A map needs more of them: see --reveal all. " }
            }
            @if shown > MOST_ROWS {
                "The table has the " (grouped(MOST_ROWS as u64)) " least accurate of " (grouped(shown as u64))
                " estimates; --output and --json give them all. "
            }
            "The standard deviation is the accuracy that the sigmas of the readings imply"
            @if summary.topology().axes() > 1 { " for each axis" } "."
        }
    }
}

/// For a column's heading.
pub(super) fn unit(summary: &Summary) -> Markup {
    html! { @if let Some(unit) = &summary.caption.unit { small { "(" (unit) ")" } } }
}

/// The rows that are shown, in their order.
pub(super) fn rows(summary: &Summary) -> Vec<usize> {
    let std_devs: Vec<f64> = summary.estimates().map(|(_, e)| e.std_dev).collect();
    let mut rows: Vec<usize> = (0..std_devs.len()).collect();
    rows.sort_by(|&a, &b| std_devs[b].total_cmp(&std_devs[a]));
    rows.truncate(MOST_ROWS);
    rows.sort_unstable();
    rows
}

//! The result as one self-contained page. `maud` escapes every string that goes into it.

mod chart;
mod disclosure;
mod drawing;
mod findings;
mod labels;
mod layout;
mod map;
mod plane;
mod point;
mod radial;
mod residuals;
mod stress;
mod tracking;

use blindfix_network::Sigmas;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::columns::Content;
use crate::facts::NO_ESTIMATES;
use crate::fit;
use crate::number::{self, count, grouped, rough};
use crate::summary::Summary;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

impl Summary {
    /// A page with the estimates, a map of them, the checks, the network and its tree, the facts of
    /// the run, and who learned what. It has no script and loads nothing.
    pub fn html(&self) -> String {
        let title = format!(
            "Least squares over {}",
            count(self.solved_agents().len() as u64, "agent")
        );
        page(
            &title,
            html! {
                (self.masthead(&title))
                main {
                    section { h2 { "Estimates" } (self.estimates_table()) }
                    @if let Some(map) = map::figure(self) { section { h2 { "Map" } (map) } }
                    (self.checks())
                    section { h2 { "Network" } (drawing::figure(self)) }
                    section { h2 { "The run" } (prose(&self.facts())) }
                    section { h2 { "Who learned what" } (disclosure::table(self)) }
                }
            },
        )
    }

    /// The accuracy comes first, so that the arithmetic's guarantee is not taken for it.
    fn tiles(&self) -> [(&'static str, String, &'static str); 4] {
        let worst = self
            .estimates()
            .map(|(_, e)| e.std_dev)
            .max_by(f64::total_cmp);
        let accuracy = worst.map_or("not shown".to_owned(), |worst| {
            format!("± {}", rough(worst))
        });
        let caveat = match self.fit() {
            Some(fit) if fit.has_failed() => "as the sigmas imply, but the check failed",
            Some(fit) if fit.sigmas == Sigmas::NotGiven => "times the scatter of a reading",
            _ => "the largest standard deviation",
        };
        let (factor, meaning) = match self.fit().map(|fit| (fit, fit.variance_factor())) {
            Some((fit, Some(factor))) if fit.sigmas == Sigmas::NotGiven => {
                (fit::variance_factor(factor), "no sigmas were given")
            }
            Some((_, Some(factor))) => (
                fit::variance_factor(factor),
                "near 1 if the readings fit their sigmas",
            ),
            _ => ("unchecked".to_owned(), "a wrong reading would not show"),
        };
        let guarantee = match self.outcome.plan.tolerance() {
            Some(_) if self.has_coarse_estimate() => "see table".to_owned(),
            Some(tolerance) => number::exact(tolerance),
            None => "none".to_owned(),
        };
        [
            ("Accuracy", accuracy, caveat),
            ("Variance factor", factor, meaning),
            (
                "Guarantee",
                guarantee,
                "on the arithmetic alone; not the accuracy",
            ),
            ("Time", number::duration(self.seconds), "for the whole run"),
        ]
    }

    fn heading(&self, title: &str) -> Markup {
        html! {
            p.brand { "blindfix report" }
            h1 { (title) }
            p.lede {
                "The " b { (self.outcome.plan.protocol().to_string()) } " protocol, led by agent "
                b { (self.name(self.leader())) }
            }
            @if let Some((label, text)) = self.caveat() {
                p.notice { b { (label) ": " } (text) "." }
            }
        }
    }

    fn masthead(&self, title: &str) -> Markup {
        html! {
            header {
                (self.heading(title))
                @if !self.outcome.left_out.is_empty() {
                    p.notice {
                        b { "Incomplete: " } (count(self.outcome.left_out.len() as u64, "agent"))
                        " left out. This result is for the rest of the network."
                    }
                }
                @if let Some(fit) = self.fit() {
                    @if fit.has_failed() {
                        p.notice.alarm {
                            b { "The check failed: " }
                            @match fit.suspects.iter().filter(|one| !fit.is_dragged(one)).count() {
                                0 => "the readings scatter more than their sigmas say",
                                suspects => { "it names " (count(suspects as u64, "suspect")) },
                            }
                            ". The estimates may be further off than their standard deviations."
                        }
                    }
                    @if !fit.rejected.is_empty() {
                        p.notice { b { "Rejected: " } "this result leaves out " (count(fit.rejected.len() as u64, "blunder")) "." }
                    }
                }
                (figures(&self.tiles()))
            }
        }
    }

    fn estimates_table(&self) -> Markup {
        let shown = self.estimates().count();
        if shown == 0 {
            return html! { p { (NO_ESTIMATES) } };
        }
        let columns = self.columns();
        html! {
            div.scroll tabindex="0" role="region" aria-label="Estimates" {
                table.estimates.dense[columns.len() > 8] {
                    thead { tr { @for column in &columns { th scope="col" { (column.heading) } } } }
                    tbody {
                        @for row in 0..shown {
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
                @if shown < self.topology().agents() {
                    "Shown: " (grouped(shown as u64)) " of "
                    (count(self.topology().agents() as u64, "agent"))
                    ". No other estimate was delivered to this program. "
                    @if shown == 1 && self.topology().axes() > 1 { "A map needs more of them: see --reveal all. " }
                }
                "The standard deviation is the accuracy that the sigmas of the readings imply"
                @if self.topology().axes() > 1 { " for each axis" } "."
                @if self.optimum.is_some() {
                    " The difference is from the optimum: the least-squares solution, computed centrally from all readings."
                }
            }
        }
    }

    fn checks(&self) -> Markup {
        let Some(fit) = self.fit() else {
            return html! {};
        };
        html! {
            section { h2 { "Checks" } (prose(&self.quality())) }
            @if [&fit.residuals, &fit.suspects, &fit.rejected].iter().any(|all| !all.is_empty()) {
                section { h2 { "Residuals" } (residuals::table(self, fit)) }
            }
        }
    }
}

fn page(title: &str, content: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en-GB" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) " · blindfix" }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                (content)
                footer { "Written by blindfix " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    page.into_string() + "\n"
}

/// Tiles, each with a label, a figure and what that means.
fn figures(tiles: &[(&str, String, &str)]) -> Markup {
    html! {
        dl.figures {
            @for (label, figure, meaning) in tiles { div { dt { (label) } dd { (figure) small { (meaning) } } } }
        }
    }
}

fn prose(facts: &[(&str, String)]) -> Markup {
    html! {
        table.prose { @for (label, text) in facts { tr { th scope="row" { (label) } td { (text) } } } }
    }
}

//! The result as one self-contained page. `maud` escapes every string that goes into it.

mod disclosure;
mod drawing;
mod labels;
mod layout;
mod point;
mod radial;
mod stress;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::columns::Content;
use crate::facts::NO_ESTIMATES;
use crate::number::{self, count, grouped};
use crate::summary::{Method, Summary};

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

impl Summary {
    /// A page with the estimates, the network and its tree, the facts of the run, and who learned
    /// what. It has no script and loads nothing.
    pub fn html(&self) -> String {
        let title = format!(
            "Least squares over {}",
            count(self.topology.agents() as u64, "agent")
        );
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
                    (self.masthead(&title))
                    main {
                        section { h2 { "Estimates" } (self.estimates_table()) }
                        section { h2 { "Network" } (drawing::figure(self)) }
                        section { h2 { "The run" } (self.facts_table()) }
                        section { h2 { "Who learned what" } (disclosure::table(self)) }
                    }
                    footer { "Written by blindfix " (env!("CARGO_PKG_VERSION")) }
                }
            }
        };
        page.into_string() + "\n"
    }

    fn masthead(&self, title: &str) -> Markup {
        let guarantee = match self.method {
            Method::Sealed { .. } if self.has_coarse_estimate() => "see table".to_owned(),
            Method::Sealed { tolerance, .. } => format!("± {}", number::exact(tolerance)),
            Method::Paper { .. } => "none".to_owned(),
        };
        let traffic = match self.bytes {
            0 => ("Messages", grouped(self.messages)),
            bytes => ("Traffic", number::size(bytes)),
        };
        let figures = [
            ("Guarantee", guarantee),
            ("Steps", grouped(self.steps.into())),
            ("Time", number::duration(self.seconds)),
            traffic,
        ];
        html! {
            header {
                p.brand { "blindfix report" }
                h1 { (title) }
                p.lede {
                    "The " b { (self.method.name()) } " protocol, led by agent "
                    b { (self.name(self.leader)) }
                }
                @if let Some((label, text)) = self.caveat() {
                    p.notice { b { (label) ": " } (text) "." }
                }
                @if !self.left_out.is_empty() {
                    p.notice {
                        b { "Incomplete: " } (count(self.left_out.len() as u64, "agent"))
                        " failed. This result is for the rest of the network."
                    }
                }
                dl.figures {
                    @for (label, figure) in figures { div { dt { (label) } dd { (figure) } } }
                }
            }
        }
    }

    fn estimates_table(&self) -> Markup {
        if self.estimates.is_empty() {
            return html! { p { (NO_ESTIMATES) } };
        }
        let columns = self.columns();
        html! {
            div.scroll tabindex="0" role="region" aria-label="Estimates" {
                table.estimates {
                    thead { tr { @for column in &columns { th scope="col" { (column.heading) } } } }
                    tbody {
                        @for row in 0..self.estimates.len() {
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
                @if self.estimates.len() < self.topology.agents() {
                    "Shown: " (grouped(self.estimates.len() as u64)) " of "
                    (count(self.topology.agents() as u64, "agent"))
                    ". No other estimate was delivered to this program. "
                }
                "The standard deviation is what the sigmas of the readings imply"
                @if self.topology.axes() > 1 { " for each axis" } "."
                @if self.estimates.iter().any(|estimate| estimate.optimum.is_some()) {
                    " The optimum is the least-squares solution, computed centrally from all readings."
                }
            }
        }
    }

    fn facts_table(&self) -> Markup {
        html! {
            table.prose {
                @for (label, text) in self.facts() { tr { th scope="row" { (label) } td { (text) } } }
            }
        }
    }
}

//! The result as one self-contained page. `maud` escapes every string that goes into it.

mod chart;
mod disclosure;
mod drawing;
mod estimates;
mod labels;
mod layout;
mod legend;
mod map;
mod plane;
mod radial;
mod residuals;
mod stress;
mod suspects;
mod tracking;

use blindfix_network::Sigmas;
use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::description::Guarantee;
use crate::fit;
use crate::number::{self, count, rough};
use crate::summary::Summary;

const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'";

impl Summary {
    /// A page with the estimates, a map of them, the checks, the network and its tree, the facts of
    /// the run, and who learned what. It has no script and loads nothing.
    pub fn html(&self) -> String {
        let title = format!(
            "Least squares over {}",
            self.counted(self.solved_agents().len())
        );
        page(
            &title,
            html! {
                (self.masthead(&title))
                main {
                    section { h2 { "Estimates" } (estimates::table(self)) }
                    @if let Some(map) = map::figure(self) { section { h2 { "Map" } (map) } }
                    (self.checks())
                    @if !self.topology().edges().is_empty() { section { h2 { "Network" } (drawing::figure(self)) } }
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
        let guarantee = match self.description.guarantee {
            Guarantee::Within(_) if self.has_coarse_estimate() => "see table".to_owned(),
            Guarantee::Within(tolerance) => number::exact(tolerance),
            Guarantee::Optimum { .. } => "optimum".to_owned(),
            Guarantee::None => "none".to_owned(),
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
            p.lede { (self.description.lede) }
            @if let Some((label, text)) = self.caveat() {
                p.notice { b { (label) ": " } (text) "." }
            }
        }
    }

    fn masthead(&self, title: &str) -> Markup {
        html! {
            header {
                (self.heading(title))
                @if !self.left_out.is_empty() {
                    p.notice {
                        b { "Incomplete: " } (if self.description.is_of_areas { count(self.left_out.len() as u64, "area") } else { self.counted(self.left_out.len()) })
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

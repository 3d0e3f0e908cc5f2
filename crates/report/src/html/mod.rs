//! The result as one self-contained page. `maud` escapes every string that goes into it.

mod chart;
mod disclosure;
mod drawing;
mod estimates;
mod geodetic;
mod labels;
mod layout;
mod legend;
mod map;
mod page;
pub(crate) mod plane;
mod radial;
mod residuals;
mod stress;
mod suspects;
mod tracking;
mod zoom;

use blindfix_network::Sigmas;
use maud::{Markup, html};

pub(crate) use self::page::{Script, page};
pub(crate) use self::zoom::buttons;
use crate::fit;
use crate::number::{self, count, rough};
use crate::summary::Summary;
use crate::text::printable;

impl Summary {
    /// A page for a client: the estimates, a map of them, the checks and the residuals. How the
    /// result was made, and who learned what, comes last. It loads nothing.
    pub fn html(&self) -> String {
        let title = self.title(format!(
            "Least squares over {}",
            self.counted(self.solved_agents().len())
        ));
        let (map, has_tree) = (map::figure(self), self.description.tree.is_some());
        let has_edges = !self.topology().edges().is_empty();
        let script = map.is_some().then_some(zoom::SCRIPT);
        let content = html! {
            (self.masthead(&title))
            main {
                section { h2 { "Estimates" } (estimates::table(self)) }
                @if let Some(globe) = self.globe() {
                    section { h2 { "Latitude, longitude and height" } (geodetic::table(self, globe)) }
                }
                @if let Some(map) = &map { section { h2 { "Map" } (map) } }
                @else if has_edges && !has_tree { section { h2 { "Network" } (drawing::figure(self)) } }
                (self.checks())
                (self.closing(&[self.facts(), self.comparison()].concat(), html! {
                    @if has_edges && has_tree { h3 { "Network" } (drawing::figure(self)) }
                }))
            }
        };
        page(&title, content, script)
    }

    fn title(&self, usual: String) -> String {
        self.caption.title.as_deref().map_or(usual, printable)
    }

    /// All that concerns the protocol, and not the survey.
    fn closing(&self, facts: &[(&str, String)], figure: Markup) -> Markup {
        html! {
            section.closing {
                h2 { "How this was computed" }
                p.lede { (self.description.lede) }
                @if let Some((label, text)) = self.caveat() { p.notice { b { (label) ": " } (text) "." } }
                (prose(facts))
                (figure)
                h3 { "Who learned what" }
                (disclosure::table(self))
            }
        }
    }

    /// How far a trial's estimates are from the central solution.
    fn comparison(&self) -> Vec<(&'static str, String)> {
        let gaps = self.estimates().flat_map(|(agent, estimate)| {
            let optimum = self.optimum_of(agent).unwrap_or_default();
            estimate
                .value
                .iter()
                .zip(optimum)
                .map(|(own, best)| (own - best).abs())
        });
        let line = |gap| {
            let gap = self.caption.after(&number::magnitude(gap));
            (
                "Difference",
                format!(
                    "at most {gap} from the least-squares solution, computed centrally from all readings"
                ),
            )
        };
        gaps.reduce(f64::max).map(line).into_iter().collect()
    }

    fn tiles(&self) -> Vec<(&'static str, String, &'static str)> {
        let worst = self
            .estimates()
            .map(|(_, e)| e.std_dev)
            .max_by(f64::total_cmp);
        let accuracy = worst.map_or("not shown".to_owned(), |worst| {
            self.caption.after(&format!("± {}", rough(worst)))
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
        let [points, edges] = [self.solved_agents().len(), self.solved_edges().len()]
            .map(|it| number::grouped(it as u64));
        let mut tiles = vec![
            ("Accuracy", accuracy, caveat),
            ("Variance factor", factor, meaning),
        ];
        if !self.topology().edges().is_empty() {
            tiles.extend([
                ("Points", points, "in the result"),
                ("Edges", edges, "pairs that were measured"),
            ]);
        }
        tiles
    }

    fn heading(&self, title: &str) -> Markup {
        html! {
            p.brand { "blindfix report" }
            h1 { (title) }
            dl.caption { @for (label, text) in self.caption.facts() { div { dt { (label) } dd { (printable(&text)) } } } }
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
            @let quality = self.quality();
            @if !quality.is_empty() { section { h2 { "Checks" } (prose(&quality)) } }
            @if [&fit.residuals, &fit.suspects, &fit.rejected].iter().any(|all| !all.is_empty()) {
                section { h2 { "Residuals" } (residuals::table(self, fit)) }
            }
        }
    }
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

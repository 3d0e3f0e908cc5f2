//! The page about a tracking run.

use maud::{Markup, html};

use super::chart::{self, View};
use super::estimates::unit;
use super::{figures, page};
use crate::number::{count, duration, grouped, rough};
use crate::summary::component;
use crate::text::printable;
use crate::tracks::Tracks;

const REPEATS: &str = "That holds for each epoch. Results under different censuses are further \
    equations in whatever did not change between them, such as an anchor or a reading that served twice.";

impl Tracks {
    /// The drawing of the tracks alone: x against y, or the one axis against the epochs.
    pub fn svg(&self) -> String {
        chart::svg(self, self.views()[0]).into_string() + "\n"
    }

    /// A page with the tracks, each agent's last estimate, and who learned what.
    pub fn html(&self) -> String {
        let plan = &self.plan;
        let title = plan.title(format!(
            "Tracks of {}",
            count(self.tracks.len() as u64, "agent")
        ));
        let has_estimates = self.tracks.iter().any(|track| track.last.is_some());
        page(
            &title,
            html! {
                header {
                    (plan.heading(&title))
                    (figures(&self.tiles()))
                }
                main {
                    section {
                        h2 { "Tracks" }
                        @if has_estimates { (self.charts()) } @else { p { (crate::facts::NO_ESTIMATES) } }
                    }
                    @if has_estimates { section { h2 { "Last estimates" } (self.last_estimates()) } }
                    (plan.closing(&self.facts(), html! {}))
                    @if !plan.description.is_of_hub() { p.note { (REPEATS) } }
                }
            },
            None,
        )
    }

    fn views(&self) -> &'static [View] {
        match self.plan.topology().axes() {
            1 => &[View::OverTime(0)],
            2 => &[View::Plan],
            _ => &[View::Plan, View::OverTime(2)],
        }
    }

    fn tiles(&self) -> [(&'static str, String, &'static str); 4] {
        let last = self
            .tracks
            .iter()
            .filter_map(|track| Some(track.last.as_ref()?.1.std_dev));
        let accuracy = last
            .reduce(f64::max)
            .map_or("not shown".to_owned(), |worst| {
                self.plan.caption.after(&format!("± {}", rough(worst)))
            });
        [
            ("Epochs", grouped(self.epochs), "in all"),
            (
                "Failed",
                grouped(self.failed),
                "epochs that gave nobody an estimate",
            ),
            (
                "Accuracy",
                accuracy,
                "the largest standard deviation at the end",
            ),
            (
                "Time",
                duration(self.seconds / self.epochs as f64),
                "for an epoch, on average",
            ),
        ]
    }

    fn charts(&self) -> Markup {
        html! {
            @for &view in self.views() { figure.chart { (chart::svg(self, view)) } }
            p.note {
                "Each track runs from its ring to its dot, and has a gap where the agent had no estimate. "
                @if self.origin_changes > 0 { "All have a gap where the origin moved. " }
                @if self.stride > 1 { "One epoch in " (grouped(self.stride)) " is drawn." }
            }
        }
    }

    fn last_estimates(&self) -> Markup {
        let axes = self.plan.axis_names();
        html! {
            div.scroll tabindex="0" role="region" aria-label="Last estimates" {
                table.estimates {
                    thead { tr {
                        @for heading in ["agent", "epoch"].iter().chain(axes).chain(&["std dev", "epochs with one"]) {
                            th scope="col" { (heading) @if axes.contains(heading) || *heading == "std dev" { (unit(&self.plan)) } }
                        }
                    } }
                    tbody { @for (agent, track) in self.tracks.iter().enumerate() {
                        @if let Some((label, estimate)) = &track.last { tr {
                            th scope="row" { div { (self.plan.name(agent)) } }
                            td { (printable(label)) }
                            @for axis in 0..axes.len() {
                                td { b { (self.plan.last_place(estimate).format(component(&estimate.value, axis))) } }
                            }
                            td { (rough(estimate.std_dev)) }
                            td { (grouped(track.epochs)) }
                        } }
                    } }
                }
            }
        }
    }

    fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = self.plan.terms();
        if let Some((first, last)) = &self.span {
            facts.push((
                "Epochs",
                format!("{} to {}", printable(first), printable(last)),
            ));
        }
        if self.origin_changes > 0 {
            let times = count(self.origin_changes, "time");
            facts.push((
                "Origin",
                format!("moved {times}, as the mean came to be of other agents"),
            ));
        }
        facts.push((
            "Checks",
            match self.checked {
                (0, _) => "none were made".to_owned(),
                (made, failed) => {
                    format!("failed in {} of {}", grouped(failed), count(made, "epoch"))
                }
            },
        ));
        facts
    }
}

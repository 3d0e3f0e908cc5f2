//! Who learned what. Every sentence here is a claim about the protocols: claim no more than they give.

use maud::{Markup, html};

use crate::description::{Description, Setting};
use crate::summary::Summary;

const IF_DEPLOYED: &str =
    "The same run, encrypted and with each agent on its own machine, would disclose:";

pub(super) fn table(summary: &Summary) -> Markup {
    let (parties, limits) = (&summary.description.parties, summary.description.limits);
    html! {
        table.prose {
            tr { th scope="row" { "This program" } td { (program(&summary.description)) } }
            @if summary.description.setting.is_simulation() {
                tr { td.aside colspan="2" { (IF_DEPLOYED) } }
            }
            @for (party, learned) in parties { tr { th scope="row" { (party) } td { (learned) } } }
        }
        p.note { (limits) }
    }
}

fn program(description: &Description) -> &'static str {
    match description.setting {
        Setting::Launched if description.fields.iter().any(|(name, _)| *name == "alone") => {
            "This area's own readings and results, from its owner's folder."
        }
        Setting::Launched if description.is_of_hub() => {
            "What the hub learns, and any estimates on this page, which their owners delivered."
        }
        Setting::Launched => {
            "Public data, and any estimates on this page, which their owners delivered. \
             As the launcher, it never saw a reading, or a message between agents."
        }
        Setting::Trial => {
            "Everything. This was a trial: it was given every reading, so nothing was private \
             from it. The rows below describe the daemons that it started."
        }
        Setting::Simulated => {
            "Everything. It was given every reading and held every secret key, so nothing was \
             private from it."
        }
        Setting::SimulatedPlain => {
            "Everything. It was given every reading and the run was unencrypted, so nothing was \
             private."
        }
        Setting::Adjusted => {
            "Everything. It was given every reading and adjusted them in the clear, so nothing was \
             private."
        }
    }
}

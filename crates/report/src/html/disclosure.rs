//! Who learned what. Every sentence here is a claim about the protocols: claim no more than they give.

use maud::{Markup, html};

use crate::summary::{Method, Setting, Summary};

const PUBLIC: &str = "The topology, the sigmas, which agents are anchors, and the bound. \
    Both ends of an edge also know its reading.";

const IF_DEPLOYED: &str =
    "The same run, encrypted and with each agent on its own machine, would disclose:";

const LIMITS: &str = "This holds for parties that are curious but follow the protocol. It does not \
    cover the leader colluding with a follower, a party or launcher that deviates, what the results \
    themselves imply (an estimate and a reading give a neighbour's state roughly, and the last digits \
    depend on distant readings), what repeated runs add up to, or side channels on a shared machine.";

pub(super) fn table(summary: &Summary) -> Markup {
    let mut parties = vec![
        ("Every agent", PUBLIC),
        ("The leader", leader(summary)),
        ("The followers", followers(summary.method)),
    ];
    if !summary.setting.is_simulation() {
        parties.push(("An eavesdropper", "Only the sizes and timing of messages."));
    }
    html! {
        table.prose {
            tr { th scope="row" { "This program" } td { (program(summary.setting)) } }
            @if summary.setting.is_simulation() {
                tr { td.aside colspan="2" { (IF_DEPLOYED) } }
            }
            @for (party, learned) in parties { tr { th scope="row" { (party) } td { (learned) } } }
        }
        p.note { (LIMITS) }
    }
}

fn program(setting: Setting) -> &'static str {
    match setting {
        Setting::Launched => {
            "Public data, and any estimates on this page, which their owners delivered. \
             As the launcher, it never saw a reading or a ciphertext."
        }
        Setting::Trial => {
            "Everything. This was a trial: it was given every reading, so nothing was private \
             from it. The rows below describe the daemons that it started."
        }
        Setting::Simulated => {
            "Everything. It was given every reading and held the secret key, so nothing was \
             private from it."
        }
        Setting::SimulatedPlain => {
            "Everything. It was given every reading and the run was unencrypted, so nothing was \
             private."
        }
    }
}

fn leader(summary: &Summary) -> &'static str {
    match summary.method {
        Method::Sealed { .. } if summary.is_anchor(summary.leader) => {
            "Nothing beyond its own data: as an anchor, it knew its value already. \
             Whatever it decrypts carries a random pad."
        }
        Method::Sealed { .. } => {
            "Its own estimate, one number for each axis, and nothing else. \
             Whatever it decrypts carries a random pad."
        }
        Method::Paper { .. } => {
            "Its own state, and the sum of readings collected for the resets. It can also decrypt \
             its neighbours' states at every step, and in most networks one round of those \
             determines every agent's estimate."
        }
    }
}

fn followers(method: Method) -> &'static str {
    match method {
        Method::Sealed {
            reveal_all: true, ..
        } => "Each its own estimate. Even all together, nothing beyond those and their own data.",
        Method::Sealed { .. } | Method::Paper { .. } => {
            "Nothing beyond their own data, even all together. None learns its estimate."
        }
    }
}

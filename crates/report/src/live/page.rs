//! The live page. It is empty until its script has asked for the first epoch.

use maud::{Markup, html};

use super::Live;
use crate::html::{Script, buttons, page};
use crate::text::printable;

const SCRIPT: Script = Script {
    text: concat!(include_str!("../html/chart.js"), include_str!("live.js")),
    connects: true,
};

impl Live {
    /// It loads nothing but `epoch`, from the same server.
    pub fn html(&self) -> String {
        let title = self
            .caption
            .title
            .as_deref()
            .map_or("Tracking".to_owned(), printable);
        let tiles = [
            ("epoch", "Epoch"),
            ("present", "Present"),
            ("factor", "Variance factor"),
            ("delay", "Delay"),
        ];
        let content = html! {
            header {
                p.brand { "blindfix live" }
                h1 { (title) }
                p #status.notice role="status" { "Waiting for the first epoch." noscript { " This page needs JavaScript." } }
                dl.figures { @for (id, label) in tiles { div { dt { (label) } dd #(id) { span { "–" } small {} } } } }
            }
            main {
                section {
                    h2 { "Map" }
                    div #map.zoomable.swarm { canvas role="img" aria-label="The agents where they are now" {} (buttons()) }
                    p #mapped.note {}
                }
                section.pair {
                    (history("factors", "Variance factor"))
                    (history("delays", "Delay"))
                }
                (table("agents", "Agents", &["agent", "state", "estimate", "std dev", "remark"]))
                (table("suspects", "Suspects", &["from", "to", "remark"]))
                (table("uncounted", "Edges that did not count", &["from", "to", "reason"]))
            }
        };
        page(&title, content, Some(SCRIPT))
    }
}

fn history(id: &str, heading: &str) -> Markup {
    html! {
        figure {
            h2 { (heading) }
            svg #(id).network.history viewBox="0 0 430 150" role="img" aria-label={ (heading) " over the last epochs" } {
                path.level {} path {} text x="8" y="18" {} text x="8" y="142" {}
            }
        }
    }
}

fn table(id: &str, heading: &str, columns: &[&str]) -> Markup {
    html! {
        section #(id) {
            h2 { (heading) }
            div.scroll hidden tabindex="0" role="region" aria-label=(heading) {
                table.estimates.words { thead { tr { @for column in columns { th scope="col" { (column) } } } } tbody {} }
            }
            p.note {}
        }
    }
}

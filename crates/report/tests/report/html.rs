use blindfix_network::generate::{self, Shape};
use blindfix_protocol::Reveal;
use blindfix_report::Setting;

use crate::runs::{Run, all_revealed, estimate, launched, levelling, paper, ring, sealed, under};

pub fn between<'a>(page: &'a str, start: &str, end: &str) -> &'a str {
    page.split_once(start).unwrap().1.split_once(end).unwrap().0
}

#[test]
fn names_stay_text() {
    let long = "w".repeat(100);
    let mut summary = all_revealed(&["<img src=x>", "\"", "a&b", "../x", &long]);
    summary.outcome.left_out = vec![blindfix_protocol::LeftOut {
        agent: "</td><script>".into(),
        why: "it was shut down".into(),
    }];
    let page = summary.html();
    assert!(!page.contains("<img") && !page.contains("<script"));
    for name in ["&lt;img src=x&gt;", "&quot;", "a&amp;b", "../x", &long] {
        assert!(page.contains(&format!("<title>{name}</title>")), "{name}");
        assert!(page.contains(&format!(">{name}</div></th>")), "{name}");
    }
    assert!(page.contains("www…</text>"));
}

#[test]
fn the_page_loads_nothing() {
    let page = levelling().html();
    assert!(page.contains("default-src 'none'"));
    for reference in ["<script", "src=", "href=", "url(", "@import", "://"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
fn an_unrevealed_agent_is_drawn_but_has_no_row() {
    let mut summary = ring(&["a", "silent", "c"], &[], 1);
    summary.outcome.estimates[0] = estimate(&[1.23456789], Some(1e-6));
    let page = summary.html();
    assert!(between(&page, "<figure>", "</figure>").contains("silent"));
    let rows = between(&page, "<tbody>", "</tbody>");
    assert!(rows.contains(">1.234568<") && !rows.contains("silent"));
    assert!(!page.contains("1.2345678"));
}

#[test]
fn the_drawing_does_not_depend_on_estimates() {
    let names = ["a", "b", "c", "d", "e"];
    let [bare, full] = [ring(&names, &[], 1).html(), all_revealed(&names).html()];
    let figure = between(&bare, "<figure>", "</figure>");
    assert_eq!(figure, between(&full, "<figure>", "</figure>"));
    assert_eq!(
        between(figure, "class=\"tree\" d=\"", "\"")
            .matches('M')
            .count(),
        4
    );
}

#[test]
fn the_claims_follow_the_method_and_the_setting() {
    let page = |options, setting| {
        Run {
            setting,
            ..under(&options, ring(&["a", "b", "c"], &[], 1))
        }
        .html()
    };

    let launched = page(sealed(1e-6, Reveal::Leader), Setting::Launched);
    assert!(launched.contains("never saw a reading") && launched.contains("and nothing else"));
    assert!(launched.contains("None learns its estimate") && launched.contains("colluding"));

    let trial = page(sealed(1e-6, Reveal::All), Setting::Trial);
    assert!(trial.contains("This was a trial") && !trial.contains("never saw a reading"));
    assert!(trial.contains("Each its own estimate"));

    let plain = page(paper(), Setting::SimulatedPlain);
    assert!(plain.contains("nothing was encrypted") && plain.contains("would disclose"));
    assert!(
        plain.contains("determines every agent's estimate") && !plain.contains("and nothing else")
    );
}

#[test]
fn a_large_network_makes_a_modest_page_that_admits_to_thinning() {
    let shape = Shape::Random {
        agents: 400,
        edge_probability: 0.6,
    };
    let topology = generate::network(&shape, 1, 1).unwrap().topology().clone();
    let page = launched(topology).html();
    assert!(page.len() < 500_000, "{} bytes", page.len());
    assert!(page.contains("are drawn"));
}

use blindfix_network::{Covariance, Network, Row};
use blindfix_report::fit_warnings;
use serde_json::{Value, json};

use crate::html::between;
use crate::runs::trial;

/// Five agents on a parabola, each measured from every other, and a spur; row 2 is off by `error`.
fn fan(error: f64) -> Network {
    let name = |agent: usize| ["<a>", "b", "c", "d", "e", "spur"][agent].to_owned();
    let pairs = (0..5).flat_map(|to| (0..to).map(move |from| (from, to)));
    let row = |(index, (from, to)): (usize, (usize, usize))| Row {
        from: name(from),
        to: name(to),
        value: vec![
            (to - from) as f64 + if index == 1 { error } else { 0.0 },
            (to * to - from * from) as f64 + [0.02, -0.01, 0.0][index % 3],
        ],
        covariance: Covariance::of_sigma(0.01),
    };
    let rows: Vec<Row> = pairs.chain([(4, 5)]).enumerate().map(row).collect();
    Network::from_rows(&rows, &[]).unwrap().0
}

#[test]
fn a_clean_network_gets_plain_words_and_no_warning() {
    let summary = trial(&fan(0.0));
    assert!(fit_warnings(summary.row_fit.as_ref().unwrap()).is_empty());
    let table = summary.table();
    assert!(
        table.contains("on 12 degrees of freedom: the readings agree as well as"),
        "{table}"
    );
    assert!(
        table.contains("an error would not show in e to spur (line 11)"),
        "{table}"
    );
    assert!(!summary.html().contains("The check failed"));
}

#[test]
fn a_suspect_is_named_everywhere_and_stays_text() {
    let summary = trial(&fan(1.0));
    let warnings = fit_warnings(summary.row_fit.as_ref().unwrap());
    assert!(warnings[0].contains("the readings contradict each other"));
    assert!(warnings[1].starts_with("the reading from \"<a>\" to \"c\" (line 2) is a suspect"));
    assert!(
        summary
            .table()
            .contains("Suspects   <a> to c (line 2); 6 more are probably dragged along")
    );
    let json: Value = serde_json::from_str(&summary.json()).unwrap();
    let worst = &json["fit"]["suspects"][0];
    assert_eq!(
        [&worst["from"], &worst["to"], &worst["line"]],
        [&json!("<a>"), &json!("c"), &json!(2)]
    );
    assert!((worst["residual"][0].as_f64().unwrap() + 0.6).abs() < 1e-9);
    let page = summary.html();
    assert!(page.contains("The check failed") && !page.contains("<a>"));
    assert_eq!(
        between(&page, "<h2>Residuals", "</table>")
            .matches("</tr>")
            .count(),
        12
    );
    assert!(between(&page, "<h2>Map", "</svg>").contains("class=\"suspect\" d=\"M"));
}

#[test]
fn the_map_shows_only_delivered_estimates() {
    let mut summary = trial(&fan(0.0));
    summary.outcome.estimates[5] = None;
    let page = summary.html();
    let map = between(&page, "<h2>Map", "</svg>");
    assert_eq!(map.matches("<ellipse").count(), 5);
    assert!(!map.contains("spur") && !map.contains("NaN"));
    summary.outcome.estimates[1..].fill(None);
    assert!(!summary.html().contains("<h2>Map"));
}

use blindfix_protocol::{Epoch, LeftOut};
use blindfix_report::{EpochSummary, Setting, Tracks};
use serde_json::{Value, json};

use crate::html::between;
use crate::runs::{estimate, ring};

const NAMES: [&str; 3] = ["<a>", "=b", "c"];

/// Each agent walks along x; the last is absent in every tenth epoch.
fn epoch(number: u64, axes: usize) -> Epoch {
    let mut outcome = ring(&NAMES, &[], axes).outcome;
    advance(&mut outcome, number, axes);
    Epoch {
        number,
        seconds: 0.25,
        outcome,
        failure: None,
        origin_changed: false,
    }
}

fn advance(outcome: &mut blindfix_protocol::Outcome, number: u64, axes: usize) {
    let at = |agent: f64| estimate(&[number as f64, agent, 1.0][..axes], Some(1e-6));
    outcome.estimates = vec![at(0.0), at(1.0), at(2.0)];
    outcome.left_out.clear();
    if number.is_multiple_of(10) {
        outcome.estimates[2] = None;
        outcome.left_out.push(LeftOut {
            agent: "c".into(),
            why: "it had no reading".into(),
        });
    }
}

fn shown(label: Option<&str>, epoch: &Epoch) -> EpochSummary {
    EpochSummary::new(label, epoch, Setting::Launched)
}

fn tracks(epochs: u64, axes: usize) -> Tracks {
    let mut epoch = epoch(0, axes);
    let mut tracks = Tracks::new(&epoch.outcome.plan, Setting::Trial);
    for number in 1..=epochs {
        epoch.number = number;
        advance(&mut epoch.outcome, number, axes);
        tracks.push(&shown(None, &epoch));
    }
    tracks
}

#[test]
fn an_epoch_is_one_line_of_json_with_documented_fields() {
    let line = shown(None, &epoch(10, 1)).json();
    assert_eq!(line.lines().count(), 1);
    let expected = json!({
        "format": 1, "epoch": 10, "seconds": 0.25, "run": null, "failure": null, "origin_changed": false,
        "estimates": {"<a>": [10.0], "=b": [10.0]}, "std_dev": {"<a>": 0.5, "=b": 0.5},
        "covariance": {"<a>": [[0.25]], "=b": [[0.25]]},
        "kept": [], "left_out": ["c"], "reasons": {"c": "it had no reading"},
    });
    assert_eq!(serde_json::from_str::<Value>(&line).unwrap(), expected);
    let manual = include_str!("../../../../docs/output.md");
    assert!(
        expected
            .as_object()
            .unwrap()
            .keys()
            .all(|field| manual.contains(&format!("`{field}`")))
    );
}

#[test]
fn a_label_keeps_its_digits_or_stays_text() {
    let (epoch, mut tracks) = (epoch(1, 1), tracks(0, 1));
    assert_eq!(tracks.csv_end(), "epoch,agent,value,std_dev,precision\n");
    for (label, in_json, in_csv) in [
        (
            "1700000000.123456789",
            "1700000000.123456789",
            "1700000000.123456789",
        ),
        ("-3", "-3", "-3"),
        ("007", "\"007\"", "007"),
        ("=\"1\",2", r#""=\"1\",2""#, r#""'=""1"",2""#),
    ] {
        let shown = shown(Some(label), &epoch);
        assert!(
            shown
                .json()
                .starts_with(&format!("{{\"epoch\":{in_json},\"estimates\"")),
            "{label}"
        );
        assert!(
            tracks
                .csv(&shown)
                .contains(&format!("\n{in_csv},'=b,1.0,0.5,1e-6\n")),
            "{label}"
        );
    }
}

#[test]
fn people_are_told_why_an_estimate_is_missing() {
    let mut epoch = epoch(10, 2);
    let rows = shown(None, &epoch).rows(true);
    let words: Vec<Vec<&str>> = rows
        .lines()
        .map(|line| line.split_whitespace().collect())
        .collect();
    assert_eq!(words[0], ["epoch", "agent", "x", "y", "std_dev"]);
    assert_eq!(words[2], ["10", "=b", "10.000000", "1.000000", "0.5"]);
    assert!(
        rows.ends_with("# left out: c (it had no reading)\n"),
        "{rows}"
    );
    epoch.outcome.estimates.fill(None);
    epoch.failure = Some("it took too long\u{1b}[2J".into());
    let table = shown(None, &epoch).table();
    assert!(
        table.contains("No result  it took too long") && !table.contains('\u{1b}'),
        "{table}"
    );
}

#[test]
fn a_track_has_a_gap_for_each_absence() {
    for (axes, charts) in [(1, 1), (2, 1), (3, 2)] {
        let page = tracks(35, axes).html();
        let pieces = |name| {
            between(&page, &format!("<title>{name}</title>"), "</path>")
                .matches('M')
                .count()
        };
        assert_eq!((pieces("&lt;a&gt;"), pieces("c")), (1, 4));
        assert_eq!(page.matches("<svg").count(), charts);
        assert!(!page.contains("<a>") && !page.contains("NaN") && !page.contains("<script"));
    }
    assert!(tracks(0, 2).html().contains("No estimate was delivered"));
    assert!(!tracks(0, 2).svg().contains("NaN") && !tracks(1, 1).svg().contains("NaN"));
}

#[test]
fn a_long_run_is_thinned_and_keeps_its_last_estimate() {
    let page = tracks(20_001, 2).html();
    let track = between(&page, "<title>=b</title>", "</path>");
    assert!(
        (1_000..=2_000).contains(&track.matches('L').count()) && track.matches('M').count() == 1
    );
    assert!(page.contains("One epoch in 16 is drawn") && page.contains("20001.000000"));
}

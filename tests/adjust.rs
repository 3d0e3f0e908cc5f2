//! `blindfix adjust`: the adjustment in the clear.

use blindfix::{Network, Reading};
use serde_json::{Value, json};

use crate::support::*;

const TRIANGLE: &str = "from,to,value,sigma\na,b,1,0.1\nb,c,2,0.1\na,c,3.3,0.1\n";

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    let found = found.as_f64().unwrap();
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

/// A grid of `side` by `side` points without noise, in which "p7" is at (7 / side, 7 % side).
fn grid(side: usize) -> String {
    let mut rows = "from,to,dx,dy,cxx,cxy,cyy\n".to_owned();
    for point in 0..side * side {
        if point / side + 1 < side {
            rows += &format!("p{point},p{},1,0,2,1,3\n", point + side);
        }
        if point % side + 1 < side {
            rows += &format!("p{point},p{},0,1,2,1,3\n", point + 1);
        }
    }
    rows
}

#[test]
fn with_no_option_every_point_is_shown_and_nothing_is_called_private() {
    let scratch = Scratch::with_edges(SQUARE);
    assert_estimates(
        &scratch.blindfix("adjust edges.csv --json").json(),
        &square_solution(),
    );
    let table = scratch.blindfix("adjust edges.csv --output out.csv --report out.html");
    let (table, page) = (table.succeeds().stdout, scratch.read("out.html"));
    for text in [&table, &page] {
        assert!(
            text.contains("nothing was private") && text.contains("4 points, 5 edges"),
            "{text}"
        );
        for word in ["Leader", "Follower", "Tree edge", "Traffic", "eavesdropper"] {
            assert!(!text.contains(word), "{word}");
        }
    }
    let csv = scratch.read("out.csv");
    assert!(csv.starts_with("agent,value,std_dev,precision\na,") && csv.lines().count() == 5);
}

#[test]
fn the_json_has_the_fields_and_the_figures_of_a_trial() {
    let scratch = Scratch::with_edges(&format!("{}p0,p8,2.4,1.1,2,1,3\n", grid(3)));
    scratch.write("anchors.csv", "agent,x,y,sigma\np0,5,5,\np8,7.5,,2\n");
    let solve = |command| {
        scratch
            .blindfix(&format!(
                "{command} edges.csv --anchors anchors.csv --reveal all --json"
            ))
            .json()
    };
    let (adjusted, trial) = (solve("adjust"), solve("simulate --plain --protocol direct"));
    assert_eq!(
        [&adjusted["protocol"], &adjusted["setting"]],
        ["adjust", "adjusted"]
    );
    for field in trial.as_object().unwrap().keys() {
        assert!(adjusted.get(field).is_some(), "{field}");
    }
    assert_eq!(adjusted["fit"], trial["fit"]);
    for (point, optimum) in trial["optimum"].as_object().unwrap() {
        for (a, b) in [(0, 0), (0, 1), (1, 1)] {
            assert_near(
                &adjusted["estimates"][point][b],
                optimum[b].as_f64().unwrap(),
            );
            let covariance = trial["covariance"][point][a][b].as_f64().unwrap();
            assert_near(&adjusted["covariance"][point][a][b], covariance);
        }
    }
}

#[test]
fn a_datum_moves_the_origin_and_the_deviations_with_it() {
    let scratch = Scratch::with_edges(TRIANGLE);
    let adjust = |options| scratch.blindfix(&format!("adjust edges.csv {options}"));
    // Each adjusted difference has two thirds of a reading's variance.
    let variance = 0.02 / 3.0;
    let one = adjust("--datum a --json").json();
    assert_estimates(&one, &[("a", 0.0), ("b", 1.1), ("c", 3.2)]);
    assert_near(&one["covariance"]["a"][0][0], 0.0);
    assert_near(&one["covariance"]["c"][0][0], variance);
    let two = adjust("--datum c,a --datum a --json").json();
    assert_estimates(&two, &[("a", -1.6), ("b", -0.5), ("c", 1.6)]);
    assert_near(&two["covariance"]["a"][0][0], variance / 4.0);
    assert_near(&two["covariance"]["b"][0][0], variance * 0.75);
    assert_eq!(two["datum"], json!(["a", "c"]));
    assert!(
        adjust("--datum a,c")
            .succeeds()
            .stdout
            .contains("the mean of a, c")
    );
    adjust("--datum a,B").fails(2, &["datum", "\"B\"", "did you mean \"b\""]);

    scratch.write("anchors.csv", "agent,value\na,10\n");
    let anchored = adjust("--anchors anchors.csv --datum b --json");
    assert!(
        anchored.stderr.contains("warning: --datum changes nothing"),
        "{anchored:?}"
    );
    assert_estimates(&anchored.json(), &[("a", 10.0), ("b", 11.1), ("c", 13.2)]);
}

#[test]
fn a_datum_serves_only_the_axes_without_an_anchor() {
    let scratch = Scratch::with_edges(&grid(3));
    scratch.write("anchors.csv", "agent,x,y\np0,10,\n");
    let result = scratch
        .blindfix("adjust edges.csv --anchors anchors.csv --datum p1,p2 --json")
        .json();
    assert_near(&result["estimates"]["p8"][0], 12.0);
    assert_near(&result["estimates"]["p8"][1], 0.5);
}

#[test]
fn separate_parts_rest_on_their_own_anchors() {
    let scratch = Scratch::with_edges(&format!("{TRIANGLE}x,y,4,0.1\n"));
    scratch.write("anchors.csv", "agent,value\na,10\ny,0\n");
    let result =
        scratch.blindfix("adjust edges.csv --anchors anchors.csv --json --report out.html");
    let expected = [
        ("a", 10.0),
        ("b", 11.1),
        ("c", 13.2),
        ("x", -4.0),
        ("y", 0.0),
    ];
    assert_estimates(&result.json(), &expected);
    assert!(scratch.read("out.html").contains("2 islands"));
    scratch
        .blindfix("adjust edges.csv --datum a,x")
        .fails(2, &["islands"]);
}

#[test]
fn a_blunder_is_named_and_can_be_rejected() {
    let rows = [1.0, 1.1, -1.0, 0.9].map(|value| format!("a,b,{value},0.1\n"));
    let scratch = Scratch::with_edges(&format!("from,to,value,sigma\n{}", rows.concat()));
    let kept = scratch.blindfix("adjust edges.csv --datum a --json");
    assert!(kept.stderr.contains("(line 4) is a suspect"), "{kept:?}");
    assert_estimates(&kept.json(), &[("a", 0.0), ("b", 0.5)]);
    let mended = scratch
        .blindfix("adjust edges.csv --datum a --reject-blunders --json")
        .json();
    assert_estimates(&mended, &[("a", 0.0), ("b", 1.0)]);
    assert_eq!(mended["fit"]["rejected"][0]["line"], 4);
}

#[test]
fn an_estimate_that_a_float_would_blur_is_refused() {
    let scratch = Scratch::with_edges(TRIANGLE);
    scratch.write("anchors.csv", "agent,value\na,1.7e18\n");
    scratch
        .blindfix("adjust edges.csv --anchors anchors.csv")
        .fails(2, &["subtract a common epoch"]);
}

#[test]
fn a_network_too_large_for_a_trial_is_adjusted_and_its_page_stays_small() {
    let scratch = Scratch::with_edges(&grid(110));
    let refusal = scratch.blindfix("simulate edges.csv --plain").fails(2, &[]);
    assert!(
        refusal
            .lines()
            .last()
            .unwrap()
            .contains("`blindfix adjust`"),
        "{refusal}"
    );
    let result = scratch
        .blindfix("adjust edges.csv --datum p0 --json --report out.html")
        .json();
    assert_eq!(result["agent_count"], 12_100);
    assert_near(&result["estimates"]["p12099"][1], 109.0);
    let page = scratch.read("out.html");
    assert!(page.len() < 4_000_000, "{} bytes", page.len());
    assert!(page.contains("2,000 least accurate of 12,100") && page.contains("are marked"));
}

#[test]
fn a_large_trial_mentions_adjust_before_it_begins() {
    let star: String = (0..1_001)
        .map(|point| format!("hub,p{point},1\n"))
        .collect();
    let scratch = Scratch::with_edges(&format!("from,to,value\n{star}"));
    let said = scratch.blindfix("run edges.csv --tolerance 0").stderr;
    assert!(said.contains("note: this trial is slow"), "{said}");
}

#[test]
fn the_library_adjusts_as_the_command_does() {
    let rows = [("a", "b", 1.0), ("b", "c", 2.0), ("a", "c", 3.3)];
    let readings = rows.map(|(from, to, value)| Reading::new(from, to, [value], 0.1));
    let network = Network::new(&readings, &[]).unwrap();
    let scratch = Scratch::with_edges(TRIANGLE);
    for (adjustment, options) in [
        (network.adjust(), ""),
        (network.adjust_with_datum(&["a", "c"]), "--datum a,c"),
    ] {
        let adjustment = adjustment.unwrap();
        let printed = scratch
            .blindfix(&format!("adjust edges.csv {options} --json"))
            .json();
        assert_eq!(adjustment.estimates().len(), 3);
        for (point, estimate) in adjustment.estimates() {
            assert_near(&printed["estimates"][point][0], estimate.value[0]);
            assert_near(&printed["std_dev"][point], estimate.std_dev);
        }
        assert_near(&json!(adjustment.fit().variance_factor()), 3.0);
    }
    assert!(network.adjust_with_datum(&["nobody"]).is_err());
}

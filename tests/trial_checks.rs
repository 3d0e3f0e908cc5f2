//! Trials with uncertain anchors, islands and wrong readings.

use serde_json::{Value, json};

use crate::support::*;

/// The second reading was entered backwards.
const FLIPPED: &str = "from,to,dx,dy,sigma
alpha,bravo,8.064,1.072,0.05
bravo,charlie,-7.003,-2.962,0.05
charlie,delta,-2.109,8.003,0.1
delta,echo,-8.051,-1.072,0.05
echo,foxtrot,-6.990,-4.993,0.05
foxtrot,alpha,2.055,-6.091,0.1
alpha,echo,5.001,10.994,0.1
bravo,delta,4.849,11.054,0.1
bravo,echo,-2.984,10.119,0.05
";

const ISLANDS: &str = "from,to,value,sigma
20240105,20240117,-2.1,0.5
20240117,20240129,-1.8,0.5
20240105,20240129,-4.2,0.5
20240504,20240516,-2.4,0.5
20240516,20240528,-1.7,0.5
";

fn with_anchors(edges: &str, anchors: &str) -> Scratch {
    let scratch = Scratch::with_edges(edges);
    scratch.write("anchors.csv", anchors);
    scratch
}

/// Solves with no protocol given, and checks that the other two refuse by naming `feature`.
fn solve_general(scratch: &Scratch, feature: &str) -> Value {
    let files = "edges.csv --anchors anchors.csv";
    for protocol in ["sealed", "paper"] {
        let refused = scratch.blindfix(&format!("simulate {files} --protocol {protocol}"));
        refused.fails(2, &[protocol, feature, "--protocol direct"]);
    }
    let result = scratch
        .blindfix(&format!("run {files} --reveal all --json"))
        .json();
    assert_eq!(result["protocol"], "direct");
    result
}

#[track_caller]
fn assert_near(found: &Value, expected: f64, doubt: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() <= doubt,
        "{found} is not {expected}"
    );
}

#[test]
fn an_uncertain_anchor_gives_way() {
    let scratch = with_anchors(
        "from,to,delta,sd\nG1,G2,-412.0,3\nG2,G3,155.0,3\nG1,G3,-259.0,3\n",
        "station,value,sd\nG1,979200100.0,2\nG3,979199880.0,50\n",
    );
    let result = solve_general(&scratch, "uncertain anchors");
    assert_near(&result["estimates"]["G3"][0], 979_199_841.819, 5e-4);
    // G3 is known to 50 directly, and through G1 with a variance of 4 + 6.
    assert_near(
        &result["covariance"]["G3"][0][0],
        1.0 / (1.0 / 2500.0 + 1.0 / 10.0),
        1e-9,
    );
    assert_eq!(result["fit"]["degrees_of_freedom"], 2);
}

#[test]
fn anchors_may_give_some_axes_each() {
    let scratch = with_anchors(
        "from,to,dx,dy,dz,sigma\nA,B,10,0,1,0.01\nB,C,0,10,1,0.01\nA,C,10.01,10,2.02,0.01\n",
        "agent,x,y,z\nA,100,200,\nC,,,52\n",
    );
    let result = solve_general(&scratch, "only some axes");
    assert_near(&result["estimates"]["A"][2], 49.98667, 5e-6);
    assert_eq!(result["estimates"]["A"][0], 100.0);
    assert_eq!(result["covariance"]["A"][0][0], 0.0);
    assert_near(
        &result["std_dev"]["A"],
        0.01 * (2.0_f64 / 3.0).sqrt(),
        1e-12,
    );
}

#[test]
fn islands_that_each_have_an_anchor_are_solved_and_drawn() {
    let scratch = with_anchors(ISLANDS, "agent,value\n20240105,0\n20240504,-20\n");
    let result = solve_general(&scratch, "separate islands");
    assert_near(&result["estimates"]["20240129"][0], -4.1, 1e-6);
    assert_near(&result["estimates"]["20240528"][0], -24.1, 1e-6);
    scratch
        .blindfix("simulate edges.csv --anchors anchors.csv --report page.html")
        .succeeds();
    let page = scratch.read("page.html");
    assert!(
        page.contains("2 islands") && page.contains(">20240528</text>") && !page.contains("NaN")
    );
}

#[test]
fn readings_in_series_are_both_named_and_neither_is_rejected() {
    let scratch = Scratch::with_edges(FLIPPED);
    for command in [
        "run",
        "simulate --plain --protocol paper",
        "simulate --protocol direct --reject-blunders",
    ] {
        let ended = scratch
            .blindfix(&format!("{command} edges.csv --json"))
            .succeeds();
        for part in [
            "variance factor 1894",
            "cannot tell which",
            "bravo to charlie (line 3)",
            "charlie to delta (line 4)",
        ] {
            assert!(ended.stderr.contains(part), "{}", ended.stderr);
        }
        let fit = &ended.json()["fit"];
        assert_near(&fit["variance_factor"], 1894.0, 0.5);
        let suspects = fit["suspects"].as_array().unwrap().iter();
        let inseparable = suspects.filter(|one| one["inseparable"] == true);
        let mut lines: Vec<_> = inseparable
            .map(|one| one["line"].as_u64().unwrap())
            .collect();
        lines.sort_unstable();
        assert_eq!((lines, &fit["rejected"]), (vec![3, 4], &json!([])));
    }
}

#[test]
fn a_rejected_blunder_leaves_the_result_of_the_other_rows() {
    let mended = FLIPPED.replace("-7.003,-2.962", "7.003,2.962");
    let bad = "bravo,echo,-2.984,10.119,0.05\n";
    let run = |edges: &str, flags: &str| {
        let command = format!("simulate edges.csv --plain --reveal all --json {flags}");
        Scratch::with_edges(edges).blindfix(&command).succeeds()
    };
    // So wild a value would need a bound that the tolerance cannot go with.
    let rejecting = run(
        &mended.replace(bad, "bravo,echo,-2984000000000,10.119,0.05\n"),
        "--reject-blunders",
    );
    assert!(
        rejecting
            .stderr
            .contains("rejected the reading from \"bravo\" to \"echo\" (line 10)")
    );
    let (result, without) = (rejecting.json(), run(&mended.replace(bad, ""), "").json());
    assert_eq!(result["estimates"], without["estimates"]);
    assert_eq!(
        result["fit"]["variance_factor"],
        without["fit"]["variance_factor"]
    );
    assert_eq!(result["fit"]["rejected"][0]["from"], "bravo");
    assert_eq!(result["fit"]["suspects"], json!([]));
}

#[test]
fn the_manual_shows_what_a_failed_check_prints() {
    let printed = Scratch::with_edges(FLIPPED)
        .blindfix("simulate edges.csv --plain")
        .succeeds()
        .stdout;
    let manual = std::fs::read_to_string(repository().join("docs/checks.md")).unwrap();
    let shown = manual
        .split("```")
        .nth(1)
        .unwrap()
        .strip_prefix("text\n")
        .unwrap();
    assert!(printed.contains(shown), "{printed}");
}

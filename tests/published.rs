//! Published networks, which are not part of this repository. `BLINDFIX_CASES` names their folder.

use std::path::PathBuf;

use serde_json::Value;

use crate::support::*;

fn solve(command: &str, case: &str) -> (Scratch, Value) {
    let cases = PathBuf::from(std::env::var_os("BLINDFIX_CASES").expect("BLINDFIX_CASES is set"));
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(cases.join(case), scratch.path("case")).unwrap();
    let anchors = if scratch.path("case/anchors.csv").exists() {
        "--anchors case/anchors.csv"
    } else {
        ""
    };
    let result = scratch
        .blindfix(&format!("{command} case/edges.csv {anchors} --json"))
        .json();
    (scratch, result)
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn daemons_match_the_published_values() {
    for (case, last_digit) in [
        ("ghilani_12_6", 1e-4),
        ("baumann", 1e-4),
        ("cube_3d", 0.0),
        ("nfl_2019", 0.1),
    ] {
        let (scratch, result) = solve("run --reveal all", case);
        let expected = scratch.read("case/expected.csv");
        assert!(expected.lines().count() > 3);
        for (agent, values) in expected
            .lines()
            .skip(1)
            .map(|row| row.split_once(',').unwrap())
        {
            for (axis, published) in values.split(',').enumerate() {
                let error = result["estimates"][agent][axis].as_f64().unwrap()
                    - published.parse::<f64>().unwrap();
                assert!(
                    error.abs() <= last_digit / 2.0 + 1e-6,
                    "{case}: {agent} is off by {error}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn the_large_cases_reach_the_optimum() {
    for case in ["dynadjust_gnss", "ieee118", "random100"] {
        let (_, result) = solve("simulate --plain --reveal all", case);
        let estimates = result["estimates"].as_object().unwrap();
        assert_eq!(result["agent_count"], estimates.len());
        for (agent, estimate) in estimates {
            for (axis, value) in estimate.as_array().unwrap().iter().enumerate() {
                let error =
                    value.as_f64().unwrap() - result["optimum"][agent][axis].as_f64().unwrap();
                assert!(error.abs() <= 1e-6, "{case}: {agent} is off by {error}");
            }
        }
    }
}

#[test]
#[ignore = "needs BLINDFIX_CASES"]
fn the_papers_protocol_agrees_with_an_independent_model() {
    let cases = [
        ("simulate --plain", "random100", -5.166861216913),
        ("simulate --plain", "ieee118", -1.461269067180),
        ("run", "nfl_2019", 3.185143991589),
    ];
    for (command, case, expected) in cases {
        let (_, result) = solve(&format!("{command} --protocol paper"), case);
        assert!(
            (estimate(&result, result["leader"].as_str().unwrap()) - expected).abs() < 1e-9,
            "{result}"
        );
    }
}

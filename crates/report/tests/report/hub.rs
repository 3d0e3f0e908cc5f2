//! A hub's records, which need not make a network.

use blindfix_network::{AnchorAccuracy, Covariance, Edge, Observation, Problem, Vector};
use blindfix_protocol::Estimate;
use blindfix_protocol::hub::{AgentOutcome, EpochRecord, HubTerms, Period, SECOND, Uncounted};
use blindfix_report::{EpochSummary, Setting, Summary, Tracks};
use serde_json::{Value, json};

fn terms() -> HubTerms {
    let period = Some(Period {
        length: SECOND / 10,
        lag: SECOND / 10,
    });
    HubTerms {
        network: [0; 16],
        axes: 2,
        unit: None,
        tolerance: 1e-6,
        bound: 1e6,
        period,
    }
}

/// The first of `solved` is an anchor, and each reading is of so many units on both axes.
fn record(solved: &[&str], readings: &[(usize, usize, f64)]) -> EpochRecord {
    let mut record = EpochRecord {
        number: 17_000_000_001,
        agents: vec![("gone".to_owned(), AgentOutcome::Absent)],
        design: None,
        fit: None,
        uncounted: vec![("spy".into(), "gone".into(), Uncounted::NotConfirmed)],
        clocks: vec![("spy".into(), -SECOND / 4)],
        failure: None,
        delay: SECOND / 100,
        skipped: 2,
        areas: None,
    };
    if solved.is_empty() {
        return record;
    }
    let names: Vec<String> = solved.iter().map(|&name| name.to_owned()).collect();
    let (mut problem, vector) = (Problem::new(names.clone(), 2).unwrap(), |value| {
        Vector::new(&[value; 2]).unwrap()
    });
    problem
        .add(
            Observation::Anchor(0, AnchorAccuracy::FIXED, vector(0.0)),
            None,
        )
        .unwrap();
    for &(from, to, value) in readings {
        let edge = Edge {
            from,
            to,
            covariance: Covariance::of_sigma(0.1),
        };
        problem
            .add(Observation::Difference(edge, vector(value)), None)
            .unwrap();
    }
    let adjusted = problem.adjust(true).unwrap();
    for (point, name) in names.into_iter().enumerate() {
        let estimate = Estimate::with_covariance(
            adjusted.estimates[point].as_slice().to_vec(),
            adjusted.covariances[point].rows(2),
            Some(1e-6),
        );
        record.agents.push((name, AgentOutcome::Exported(estimate)));
    }
    (record.design, record.fit) = (Some(problem.design().clone()), Some(adjusted.fit));
    record
}

/// Writes every form, and returns the JSON and the table.
fn shown(record: EpochRecord) -> (Value, String) {
    let summary = Summary::of_hub(record, &terms(), Setting::Launched, 0.1).unwrap();
    for text in [summary.html(), summary.csv(), summary.table()] {
        assert!(
            !text.contains("NaN") && !text.contains("averaged") && !text.contains("their mean"),
            "{text}"
        );
    }
    (
        serde_json::from_str(&summary.json()).unwrap(),
        summary.table(),
    )
}

#[test]
fn no_estimates_and_a_lone_anchor_are_results_too() {
    let (nobody, table) = shown(record(&[], &[]));
    assert_eq!(
        (&nobody["protocol"], &nobody["estimates"]),
        (&json!("hub"), &json!({}))
    );
    assert_eq!(
        nobody["reasons"],
        json!({"gone": "it is not connected to the hub"})
    );
    assert_eq!(nobody["clocks_ahead"], json!({"spy": -0.25}));
    assert!(
        table.contains("spy to gone (that agent did not confirm it")
            && table.contains("spy is 0.250 s behind"),
        "{table}"
    );
    let (alone, table) = shown(record(&["a"], &[]));
    assert_eq!(
        (&alone["estimates"], &alone["anchors"]),
        (&json!({"a": [0.0, 0.0]}), &json!(["a"]))
    );
    assert!(table.contains("1 agent, 0 edges, 1 anchor\n"), "{table}");
}

#[test]
fn an_edge_that_both_ends_hold_counts_once_and_until_both_readings_are_rejected() {
    let pairs = (0..5)
        .flat_map(|from| (0..5).map(move |to| (from, to)))
        .filter(|(from, to)| from != to);
    let mut readings: Vec<_> = pairs
        .map(|(from, to)| (from, to, to as f64 - from as f64))
        .collect();
    let counts = |readings: &[_]| {
        let (result, _) = shown(record(&["a", "b", "c", "d", "e"], readings));
        (
            result["edge_count"].as_u64().unwrap(),
            result["fit"]["rejected"].as_array().unwrap().len(),
        )
    };
    assert_eq!(counts(&readings), (10, 0));
    readings[0].2 += 50.0;
    assert_eq!(counts(&readings), (10, 1));
    readings[4].2 += 9.0;
    assert_eq!(counts(&readings), (9, 2));
}

#[test]
fn an_epoch_goes_by_its_instant_and_a_newcomer_gets_a_track() {
    let mut tracks =
        Tracks::of(Summary::before_hub(vec!["a".into()], &terms(), Setting::Launched).unwrap());
    assert_eq!(
        tracks.csv_end(),
        "epoch,agent,x,y,std_dev,precision,cxx,cxy,cyy\n"
    );
    for record in [record(&[], &[]), record(&["a", "newcomer"], &[(0, 1, 3.0)])] {
        let epoch = EpochSummary::of_hub(None, record, &terms(), Setting::Launched).unwrap();
        assert!(epoch.json().starts_with("{\"epoch\":1700000000.1,"));
        let line: Value = serde_json::from_str(&epoch.clone().after_missing(1).json()).unwrap();
        assert_eq!(
            (&line["time"], &line["missed"]),
            (&json!(1_700_000_000.1), &json!(3))
        );
        assert!(line.get("fit").is_some());
        assert_eq!(line["uncounted"][0]["from"], "spy");
        tracks.push(&epoch);
    }
    assert!(tracks.html().contains("Tracks of 2 agents") && tracks.svg().contains("newcomer"));
}

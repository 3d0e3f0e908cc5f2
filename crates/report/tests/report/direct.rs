use blindfix_network::{Covariance, Network, Row};
use blindfix_protocol::{DirectOptions, LeftOut, Options, Outcome, Plan};
use blindfix_report::{Forecast, Setting};
use serde_json::{Value, json};

use crate::runs::{Run, estimate, ring, under};

fn direct(check: bool) -> Options {
    let mut options = DirectOptions::default();
    (options.collusion, options.check, options.reveal) = (5, check, blindfix_protocol::Reveal::All);
    options.into()
}

fn correlated() -> Plan {
    let covariance = Covariance::of_upper(&[4.0, 1.0, 9.0]).unwrap();
    let row = Row {
        from: "a".into(),
        to: "b".into(),
        value: vec![1.0, 2.0],
        covariance,
    };
    let network = Network::from_rows(&[row], &[]).unwrap().0;
    Plan::new(network.topology().clone(), 0, 8.0, &direct(false)).unwrap()
}

#[test]
fn direct_claims_its_own_privacy_and_no_key() {
    let summary = |check| under(&direct(check), ring(&["a", "b", "c"], &[], 1));
    let json: Value = serde_json::from_str(&summary(false).json()).unwrap();
    assert_eq!(
        [&json["protocol"], &json["key_bits"], &json["collusion"]],
        [&json!("direct"), &Value::Null, &json!(5)]
    );
    let manual = include_str!("../../../../docs/output.md");
    assert!(
        json.as_object()
            .unwrap()
            .keys()
            .all(|field| manual.contains(&format!("`{field}`")))
    );
    assert!(!summary(false).table().contains("-bit key"));
    let (page, checked) = (summary(false).html(), summary(true).html());
    assert!(page.contains("Up to 5 parties together") && !page.contains("decrypt"));
    assert!(checked.contains("assumes that nobody deviates") && !page.contains("assumes that"));
}

#[test]
fn uneven_axes_each_get_their_deviation() {
    let mut summary = Run::new(Outcome::new(correlated()), Setting::Launched, 1.0);
    summary.outcome.estimates[1] = estimate(&[0.5, 1.0], Some(1e-6));
    summary.outcome.estimates[1].as_mut().unwrap().covariance =
        vec![vec![1.0, 0.25], vec![0.25, 2.25]];
    assert_eq!(
        summary.csv(),
        "agent,x,y,std_dev,precision,cxx,cxy,cyy\nb,0.5,1.0,0.5,1e-6,1.0,0.25,2.25\n"
    );
    let table = summary.table();
    assert!(
        table.contains("std dev x  std dev y\n") && table.contains("1.00       1.50\n"),
        "{table}"
    );
}

#[test]
fn a_forecast_gives_both_costs_or_the_refusal() {
    let sealed = Forecast::new(ring(&["a", "b", "c"], &[], 1).outcome.plan, None).unwrap();
    assert!(
        sealed
            .text()
            .contains("--protocol direct takes one pass, 4 messages and 160 B"),
        "{}",
        sealed.text()
    );
    let json: Value = serde_json::from_str(&sealed.json()).unwrap();
    assert_eq!(json["costs"]["sealed"]["steps"], json["steps"]);
    assert_eq!(
        json["costs"]["direct"],
        json!({"steps": 0, "messages": 4, "bytes": 160})
    );
    let direct = Forecast::new(correlated(), None).unwrap().text();
    assert!(
        direct.contains("--protocol sealed is refused") && direct.contains("covariances"),
        "{direct}"
    );
}

#[test]
fn the_counts_are_of_what_was_solved() {
    let mut summary = under(&direct(false), ring(&["a", "b", "c", "d", "e"], &[0, 4], 1));
    summary.outcome.left_out = vec![LeftOut {
        agent: "e".into(),
        why: "it is down".into(),
    }];
    summary.outcome.unused_edges = vec![1, 3];
    let json: Value = serde_json::from_str(&summary.json()).unwrap();
    assert_eq!(
        [&json["agent_count"], &json["edge_count"], &json["anchors"]],
        [&json!(4), &json!(2), &json!(["a"])]
    );
    assert!(
        summary
            .table()
            .contains("4 agents, 2 edges of the graph's 5, 1 anchor")
    );
}

use blindfix_network::Vector;
use blindfix_report::Setting;
use serde_json::{Value, json};

use crate::runs::{Run, all_revealed, estimate, paper, ring, under};

fn parsed(summary: &Run) -> Value {
    serde_json::from_str(&summary.json()).unwrap()
}

#[test]
fn a_sealed_run_has_exactly_the_promised_fields() {
    let mut summary = ring(&["007", "keeper", "base"], &[2], 2);
    summary.outcome.estimates[0] = estimate(&[0.1 + 0.2, -5e6], Some(1e-6));
    summary.outcome.kept = vec![1];
    summary.outcome.left_out = vec![blindfix_protocol::LeftOut {
        agent: "lost".into(),
        why: "it was shut down".into(),
    }];
    let expected = json!({
        "format": 1, "protocol": "sealed", "setting": "launched", "leader": "007",
        "agent_count": 3, "edge_count": 3, "axes": 2, "anchors": ["base"],
        "key_bits": 2048, "bound": 128.0, "tolerance": 1e-6, "reveal": "all",
        "steps": 24, "rounds": 1, "seconds": 1.5, "messages": 1234, "bytes": 640_000,
        "estimates": {"007": [0.30000000000000004, -5e6]},
        "std_dev": {"007": 0.5}, "precision": {"007": 1e-6}, "optimum": {},
        "covariance": {"007": [[0.25, 0.0], [0.0, 0.25]]},
        "kept": ["keeper"], "left_out": ["lost"],
        "reasons": {"lost": "it was shut down"}, "unit": null, "run": null,
    });
    assert_eq!(parsed(&summary), expected);
}

#[test]
fn a_paper_run_has_its_own_parameters_and_null_for_infinity() {
    let mut summary = under(&paper(), ring(&["a", "b", "c"], &[], 1));
    summary.setting = Setting::SimulatedPlain;
    summary.outcome.estimates[0] = estimate(&[2.0], None);
    summary.optimum = Some(vec![Vector::new(&[2.0]).unwrap(); 3]);
    let json = parsed(&summary);
    let expected = json!({
        "protocol": "paper", "setting": "simulated_plain", "key_bits": null,
        "scale": 1000, "k_iter": 10, "reset_weight": 0.0, "alpha": 0.25,
        "precision": {}, "optimum": {"a": [2.0]},
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(json.get(field), Some(value), "{field}");
    }
    assert_eq!(json.get("tolerance"), None);
    assert!(json["delta"].is_number());
    summary.seconds = f64::INFINITY;
    assert_eq!(parsed(&summary).get("seconds"), Some(&Value::Null));
}

#[test]
fn estimates_stay_in_agent_order() {
    let json = all_revealed(&["z", "m", "a"]).json();
    let at = |name| json.find(&format!("\"{name}\": [")).unwrap();
    assert!(at("z") < at("m") && at("m") < at("a"));
}

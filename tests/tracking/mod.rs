//! Tracking on real daemons: the command, and a soak of the launcher behind it.

mod hub_replay;
mod readers;
mod replay;
mod soak;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

fn lines(ended: Ended) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    ended.succeeds().stdout.lines().map(parse).collect()
}

/// A triangle and a tail that comes and goes; in the last epoch there are two pairs.
const LOG: &str = "epoch,from,to,value,sigma
2026-05-01T10:00:00Z,a,b,1.0,0.1
2026-05-01T10:00:00Z,b,c,1.0,0.1
2026-05-01T10:00:00Z,a,c,2.3,0.1
2026-05-01T10:00:00Z,c,d,4.0,0.1
2026-05-01T10:00:01Z,a,b,2.0,0.1
2026-05-01T10:00:01Z,c,b,-1.0,0.1
2026-05-01T10:00:02Z,a,b,3.0,0.1
2026-05-01T10:00:02Z,c,d,1.0,0.1
";

#[test]
fn a_log_is_replayed_with_whatever_each_epoch_measured() {
    let scratch = Scratch::with_edges(LOG);
    let epochs =
        lines(scratch.blindfix(
            "track edges.csv --reveal all --json --output tracks.csv --report tracks.html",
        ));
    assert_eq!(
        (epochs.len(), &epochs[1]["epoch"]),
        (3, &json!("2026-05-01T10:00:01Z"))
    );
    assert_estimates(
        &epochs[0],
        &[("a", -2.375), ("b", -1.275), ("c", -0.175), ("d", 3.825)],
    );
    assert_estimates(
        &epochs[1],
        &[("a", -5.0 / 3.0), ("b", 1.0 / 3.0), ("c", 4.0 / 3.0)],
    );
    assert_estimates(&epochs[2], &[("a", -1.5), ("b", 1.5)]);
    let column = |field: &str| Value::from_iter(epochs.iter().map(|epoch| epoch[field].clone()));
    assert_eq!(column("left_out"), json!([[], ["d"], ["c", "d"]]));
    assert_eq!(column("origin_changed"), json!([false, true, true]));
    assert!(
        scratch.read("tracks.csv").contains("10:00:02Z")
            && scratch.read("tracks.html").contains("<svg")
    );

    let checked = lines(scratch.blindfix("track edges.csv --check --epochs 1 --json"));
    assert!((checked[0]["fit"]["variance_factor"].as_f64().unwrap() - 3.0).abs() < 0.02);
    let sealed = lines(scratch.blindfix("track edges.csv --protocol sealed --epochs 2 --json"));
    assert_estimates(&sealed[0], &[("a", -2.375)]);
    assert!(
        sealed[1]["failure"]
            .as_str()
            .unwrap()
            .contains("neither end has a reading")
    );
}

#[test]
fn a_reading_serves_one_epoch_and_a_refusal_ends_the_tracking() {
    let deployment = Deployment::written_with("--allow-direct --min-agents 2").started();
    let track = |options: &str| {
        deployment.blindfix(&format!("track graph.toml --reveal all --json {options}"))
    };
    track("").fails(2, &["--every"]);
    track("--every 0").fails(2, &["--every"]);
    track("--every 0.1 --check").fails(1, &["refused", "allow.check"]);
    let ended = track("--every 0.1 --epochs 2");
    assert!(
        ended.stderr.contains("a reading serves one epoch"),
        "{}",
        ended.stderr
    );
    let epochs = lines(ended);
    assert_estimates(&epochs[0], &square_solution());
    assert_estimates(&epochs[1], &[]);
    assert_eq!(
        (&epochs[1]["epoch"], &epochs[1]["left_out"]),
        (&json!(2), &json!(Deployment::AGENTS))
    );
}

#[test]
fn without_the_rule_on_absences_a_missing_agent_fails_every_epoch() {
    let mut deployment = Deployment::written_with("--allow-direct").started();
    deployment.daemons.remove("c");
    deployment
        .blindfix("track graph.toml --every 0.1 --epochs 2")
        .fails(1, &["every epoch failed", "\"c\"", "--min-agents"]);
}

#[test]
fn tracking_ends_well_at_ctrl_c_and_frees_the_daemons() {
    let deployment = Deployment::written_with("--allow-direct --min-agents 2").started();
    let mut tracker =
        deployment.start("track graph.toml --reveal all --every 0.1 --report tracks.html");
    wait_until("an epoch has no readings", || {
        tracker.has_ended() || tracker.stdout().contains("left out")
    });
    deployment.launch("").fails(1, &["busy"]);
    tracker.signal(Signal::INT);
    tracker.finish().succeeds();
    assert!(deployment.read("tracks.html").contains("<svg"));
    deployment.assert_serves();
}

#[test]
fn a_network_that_splits_goes_on_with_one_half_and_heals() {
    let deployment = Deployment::written_with("--allow-direct --min-agents 2 --max-age 1000");
    // Every link between the pair a and b and the pair c and d.
    let gates = [("a", "c"), ("b", "c"), ("b", "d")].map(|(caller, callee)| {
        let gate = Gate::before(deployment.site(callee).address.as_str().parse().unwrap());
        let name = format!("name = {callee:?}");
        deployment.configure(
            caller,
            &name,
            &format!("{name}\naddress = \"{}\"", gate.address),
        );
        gate
    });
    let deployment = deployment.started();
    let tracker = deployment.start("track graph.toml --every 0.05 --reveal all --json");
    let mut seen = 0;
    let mut epochs_until = |what: &str, left_out: Value| {
        let mut epochs: Vec<Value> = Vec::new();
        wait_until(what, || {
            let printed = tracker.stdout();
            epochs = printed
                .lines()
                .skip(seen)
                .filter_map(|line| serde_json::from_str(line).ok())
                .collect();
            epochs.iter().any(|epoch| epoch["left_out"] == left_out)
        });
        epochs.truncate(
            1 + epochs
                .iter()
                .position(|epoch| epoch["left_out"] == left_out)
                .unwrap(),
        );
        seen += epochs.len();
        epochs
    };
    epochs_until("all have a result", json!([]));
    gates.iter().for_each(|gate| gate.stall_after(0));
    let split = epochs_until("one half is left out", json!(["c", "d"]));
    assert!(
        split
            .iter()
            .filter(|epoch| epoch["failure"].is_string())
            .count()
            <= 2
    );
    assert_estimates(
        split.last().unwrap(),
        &[("a", -1.2517 / 2.0), ("b", 1.2517 / 2.0)],
    );
    assert_eq!(split.last().unwrap()["origin_changed"], true);

    gates.iter().for_each(Gate::open);
    let is_whole = |epoch: &Value| (estimate(epoch, "d") - square_solution()[3].1).abs() <= 1e-6;
    wait_until("every link is back", || {
        is_whole(epochs_until("all are back", json!([])).last().unwrap())
    });
}

#[test]
fn a_reload_withdraws_a_permission_and_a_new_launcher_outlasts_a_frozen_one() {
    let deployment =
        Deployment::written_with("--allow-direct --min-agents 2 --max-age 1000").started();
    let track = |options: &str| {
        deployment.start(&format!(
            "track graph.toml --every 0.1 --reveal all --json {options}"
        ))
    };
    let mut first = track("--patience 3");
    let mut wait_for =
        |text: &str| wait_until(text, || first.has_ended() || first.stdout().contains(text));
    wait_for(r#""left_out":[]"#);
    deployment.configure("d", ", \"direct\"", "");
    deployment.daemons["d"].signal(Signal::HUP);
    wait_for("does not allow the direct protocol");

    first.signal(Signal::STOP);
    let epochs = lines(track("--epochs 3").finish());
    assert_eq!(epochs[2]["left_out"], json!(["d"]));
}

//! Replays under `hub`: logs that `direct` cannot do, and logs whose rows have times of their own.

use rustix::process::Signal;
use serde_json::{Value, json};

use super::lines;
use crate::support::*;

const FIXED: &str = "agent,value\na,0\n";

fn replay(log: &str, anchors: &str, options: &str) -> Ended {
    let scratch = Scratch::with_edges(log);
    scratch.write("anchors.csv", anchors);
    let anchors = if anchors.is_empty() {
        ""
    } else {
        "--anchors anchors.csv"
    };
    scratch.blindfix(&format!(
        "track edges.csv {anchors} --reveal all --json {options}"
    ))
}

/// Checks each line's epoch, and its estimate of `agent` or that it has none.
#[track_caller]
fn assert_track(epochs: &[Value], agent: &str, expected: &[(f64, Option<f64>)]) {
    let point = |line: &Value| {
        assert!(
            line["fit"].is_object() && line["failure"].is_null(),
            "{line}"
        );
        let value = line["estimates"][agent][0].as_f64();
        (
            line["epoch"].as_f64().unwrap(),
            value.map(|value| (value * 1e5).round() / 1e5),
        )
    };
    assert_eq!(epochs.iter().map(point).collect::<Vec<_>>(), expected);
}

#[test]
fn a_log_that_direct_cannot_do_uses_hub_and_says_so() {
    let first = "time,from,to,value,sigma\n0,a,b,1,1\n0,b,a,-2,1\n";
    for (rows, anchors, second, cause) in [
        ("1,a,b,1,1\n1,b,a,-2,2", FIXED, 1.2, "another sigma"),
        (
            "1,a,b,1,1\n1,a,b,3,1\n1,b,a,-2,1",
            FIXED,
            2.0,
            "another number of rows",
        ),
        (
            "1,a,b,1,1\n1,b,a,-1,1",
            "time,agent,value,sigma\n0,a,0,0.5\n1,a,0,1\n1,b,3.5,1",
            2.5,
            "another accuracy",
        ),
        ("1,a,b,1,1\n1,b,a,-1,1\n1,c,d,1,1", FIXED, 1.0, "islands"),
    ] {
        let log = format!("{first}{rows}\n");
        let ended = replay(&log, anchors, "--check");
        let said = ended
            .stderr
            .lines()
            .find(|line| line.starts_with("note: using --protocol hub"));
        assert!(said.is_some_and(|line| line.contains(cause)), "{ended:?}");
        assert_track(&lines(ended), "b", &[(0.0, Some(1.5)), (1.0, Some(second))]);
        replay(&log, anchors, "--protocol direct").fails(2, &[cause]);
    }
}

#[test]
fn rows_with_times_of_their_own_need_a_period_and_are_told_so() {
    let mut log = "time,from,to,value,sigma\n".to_owned();
    for (second, b, c) in [(0, 99, -40), (1, 149, -90), (2, 199, -140)] {
        let time = 1_700_000_000 + second;
        log += &format!(
            "{time}.000000,a,b,{b},5\n{time}.000035,a,c,{c},5\n{time}.000070,b,c,{},5\n",
            c - b
        );
    }
    let without = replay(&log, FIXED, "").succeeds().stderr;
    assert!(
        without
            .lines()
            .any(|line| line.starts_with("warning: ") && line.contains("--period"))
    );
    let ended = replay(&log, FIXED, "--period 1");
    assert!(!ended.stderr.contains("warning"), "{ended:?}");
    let epochs = lines(ended);
    assert_eq!(epochs.len(), 3);
    for (second, epoch) in epochs.iter().enumerate() {
        assert_eq!(epoch["epoch"], 1_700_000_000 + second);
        assert!(
            (estimate(epoch, "b") - 99.0 - 50.0 * second as f64).abs() < 0.01,
            "{epoch}"
        );
    }
    replay(&log, FIXED, "--period 1 --protocol direct")
        .fails(2, &["--period needs --protocol hub"]);
    replay(&log, FIXED, "--period 0").fails(2, &["the period must be"]);
    replay(&log, FIXED, "--lag 1").fails(2, &["--period"]);
}

#[test]
fn an_instant_interpolates_or_takes_the_nearest_and_each_gets_a_line() {
    // Out of order, in milliseconds, from before zero, and with a gap of more than two periods.
    let log = "time (ms),from,to,value,sigma\n-300,a,b,4,2\n-1300,a,b,0,1\n1600,a,b,7,3\n";
    let epochs = lines(replay(log, FIXED, "--period 0.5"));
    // The first two are exactly two periods apart, but the later comes too late for -1 s.
    let values = [Some(0.0), None, Some(3.2), None, None, None, Some(7.0)];
    let mut expected: Vec<_> = (-3..).map(|k| f64::from(k) / 2.0).zip(values).collect();
    assert_track(&epochs, "b", &expected);
    assert_eq!(
        [
            &epochs[2]["std_dev"]["b"],
            &epochs[2]["fit"]["residuals"][0]["line"]
        ],
        [2.0, 2.0]
    );
    assert_eq!(
        epochs[3]["reasons"],
        json!({"b": "none of its edges was measured"})
    );

    expected[1].1 = Some(1.2);
    assert_track(
        &lines(replay(log, FIXED, "--period 0.5 --lag 0.7")),
        "b",
        &expected,
    );
    replay(log, FIXED, "--period 0.5 --lag 0").fails(2, &["serves any instant", "--lag"]);
}

#[test]
fn an_anchor_serves_until_it_is_replaced_and_may_change_its_accuracy() {
    let times = (0..4).map(|second| format!("2026-03-01T13:00:0{second}+01:00,b,a,-1,0.3\n"));
    let log = format!("time,from,to,value,sigma\n{}", times.collect::<String>());
    let anchors =
        "time,agent,value,sigma\n2026-03-01T12:00:02.5Z,a,20,0.4\n2026-03-01T12:00:00.1Z,a,10,0\n";
    let epochs = lines(replay(&log, anchors, "--period 1"));
    let values = [None, Some(11.0), Some(11.0), Some(21.0)];
    let expected: Vec<_> = (1_772_366_400..).map(f64::from).zip(values).collect();
    assert_track(&epochs, "b", &expected);
    let std_dev = |epoch: usize| epochs[epoch]["std_dev"]["b"].as_f64().unwrap();
    assert!((std_dev(2) - 0.3).abs() < 1e-12 && (std_dev(3) - 0.5).abs() < 1e-12);
}

#[test]
fn without_an_anchor_it_gives_what_direct_gives() {
    let [direct, hub] =
        ["direct", "hub"].map(|name| lines(replay(super::LOG, "", &format!("--protocol {name}"))));
    assert_eq!(hub.len(), 3);
    for (direct, hub) in direct.iter().zip(&hub) {
        for field in ["epoch", "left_out", "reasons", "origin_changed"] {
            assert_eq!(hub[field], direct[field], "{field}");
        }
        for (agent, std_dev) in direct["std_dev"].as_object().unwrap() {
            assert!((estimate(hub, agent) - estimate(direct, agent)).abs() < 2e-6);
            assert!(
                (hub["std_dev"][agent].as_f64().unwrap() - std_dev.as_f64().unwrap()).abs() < 1e-9
            );
        }
    }
}

#[test]
fn a_blunder_is_rejected_by_its_line_beside_a_part_that_gets_no_result() {
    let rows = [1.0, 1.1, -7.0, 0.9, 1.0].map(|value| format!("0,a,b,{value},0.1\n"));
    let log = format!("epoch,from,to,value,sigma\n0,c,d,1,0.1\n{}", rows.concat());
    let epoch = &lines(replay(&log, FIXED, "--protocol hub --reject-blunders"))[0];
    assert_estimates(epoch, &[("a", 0.0), ("b", 1.0)]);
    assert_eq!(epoch["fit"]["rejected"][0]["line"], 5);
    assert_eq!(epoch["left_out"], json!(["c", "d"]));
}

#[test]
fn ctrl_c_writes_the_report_and_ends_the_daemons() {
    let scratch = Scratch::with_edges("time,from,to,value\n0,a,b,1\n100000,a,b,2\n");
    let mut tracker = scratch.start("track edges.csv --period 1 --every 0.01 --report tracks.html");
    wait_until("an instant is empty", || {
        tracker.has_ended() || tracker.stdout().contains("left out")
    });
    let daemons = tracker.children();
    tracker.signal(Signal::INT);
    tracker.finish().fails(1, &["interrupted"]);
    assert!(scratch.read("tracks.html").contains("<svg"));
    assert!(daemons.len() == 2 && !daemons.into_iter().any(is_alive));
}

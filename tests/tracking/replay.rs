//! What a replay says of its log.

use serde_json::{Value, json};

use super::lines;
use crate::support::*;

fn warnings(ended: &Ended) -> Vec<String> {
    let all = ended
        .stderr
        .lines()
        .filter_map(|line| line.strip_prefix("warning: "));
    all.map(str::to_owned).collect()
}

/// Five clocks, each 10 ahead of the last, that all measure each other in each epoch. `error`
/// gives what is added to a reading. Even epochs are written the other way round.
fn clocks(epochs: usize, error: impl Fn(usize, &str) -> f64) -> Scratch {
    let mut log = "time,from,to,value,sigma\n".to_owned();
    let names = ["gm", "a", "b", "c", "d"];
    for epoch in 0..epochs {
        for (first, second) in (0..5).flat_map(|a| (a + 1..5).map(move |b| (a, b))) {
            let (from, to) = (names[first], names[second]);
            let value = 10.0 * (second - first) as f64 + error(epoch, &format!("{from}-{to}"));
            log += &match epoch % 2 {
                0 => format!("{epoch},{to},{from},{},5\n", -value),
                _ => format!("{epoch},{from},{to},{value},5\n"),
            };
        }
    }
    let scratch = Scratch::with_edges(&log);
    scratch.write("anchors.csv", "agent,value\ngm,0\n");
    scratch
}

const REPLAY: &str = "track edges.csv --anchors anchors.csv --json";

#[test]
fn the_shipped_log_replays_with_no_option() {
    let scratch = Scratch::new();
    std::os::unix::fs::symlink(repository().join("examples/moving"), scratch.path("moving"))
        .unwrap();
    let ended = scratch.blindfix("track moving/log.csv --anchors moving/anchors.csv --json");
    let said: Vec<&str> = ended.stderr.lines().collect();
    assert!(
        said.iter().all(|line| line.starts_with("note: ")),
        "{said:?}"
    );
    assert!(
        ended
            .stderr
            .contains("fixed anchor, whose value is known; --reveal all")
    );
    let epochs = lines(ended);
    let log = scratch.read("moving/log.csv");
    let last = log.lines().last().unwrap().split(',').next().unwrap();
    assert_eq!(epochs.len().to_string(), last);
    for epoch in epochs {
        assert_eq!(epoch["estimates"], json!({"base": [0.0, 0.0]}), "{epoch}");
        assert_eq!(epoch["fit"]["suspects"], json!([]));
    }
}

#[test]
fn a_gross_error_in_one_epoch_is_named_with_its_line() {
    let scratch = clocks(3, |epoch, edge| {
        if (epoch, edge) == (1, "a-c") {
            1e9
        } else {
            0.0
        }
    });
    let ended = scratch.blindfix(REPLAY);
    let said = warnings(&ended);
    assert!(
        said.iter().all(|text| text.starts_with("epoch 1: ")),
        "{said:?}"
    );
    let suspect = r#"the reading from "a" to "c" (line 17) is a suspect"#;
    assert!(said.iter().any(|text| text.contains(suspect)), "{said:?}");
    let epochs = lines(ended);
    let worst = |epoch: &Value| epoch["fit"]["suspects"][0]["line"].clone();
    assert_eq!(
        Value::from_iter(epochs.iter().map(worst)),
        json!([null, 17, null])
    );

    let kept = &lines(scratch.blindfix(&format!("{REPLAY} --reject-blunders")))[1];
    assert!((estimate(kept, "c") - 30.0).abs() < 1e-5, "{kept}");
    assert_eq!(kept["fit"]["rejected"][0]["line"], 17);
    assert_eq!(kept["fit"]["degrees_of_freedom"], 5);
}

#[test]
fn rows_are_checked_unmerged_and_as_they_are_written() {
    let scratch = Scratch::with_edges("epoch,from,to,value,sigma\n1,a,b,1,0.1\n1,b,a,-1.2,0.1\n");
    let epoch = &lines(scratch.blindfix("track edges.csv --check --json"))[0];
    let second = &epoch["fit"]["residuals"][1];
    assert_eq!((&second["from"], &second["line"]), (&json!("b"), &json!(3)));
    assert!((second["residual"][0].as_f64().unwrap() - 0.1).abs() < 1e-9);
    assert!((epoch["fit"]["variance_factor"].as_f64().unwrap() - 2.0).abs() < 1e-9);
    assert_eq!(epoch["private_fit"]["degrees_of_freedom"], 0);
}

#[test]
fn a_lasting_fault_is_summed_up_and_hides_no_other() {
    let scratch = clocks(60, |epoch, edge| match (epoch, edge) {
        (10..50, "a-c") if epoch % 2 == 1 => 100.0,
        (55, "b-d") => 100.0,
        _ => 0.0,
    });
    let said = warnings(&scratch.blindfix(REPLAY).succeeds());
    assert!(said.len() < 10, "{said:?}");
    assert_eq!(
        said.last().unwrap(),
        "the checks found fault with 21 of 60 epochs: \
         the reading from \"a\" to \"c\" was a suspect in 20 epochs, first in epoch 11; \
         the reading from \"b\" to \"d\" was a suspect in epoch 55; --json has the fit of each"
    );
}

#[test]
fn epochs_that_give_nobody_an_estimate_count_as_failed() {
    // Only the leader is to learn one, and it is missing from two epochs.
    let scratch = Scratch::with_edges("epoch,from,to,value\n1,a,b,1\n1,b,c,1\n2,b,c,1\n3,b,c,1\n");
    let ended = scratch
        .blindfix("track edges.csv --report tracks.html")
        .succeeds();
    let said = warnings(&ended);
    assert_eq!(
        said.last().unwrap(),
        "2 of 3 epochs gave nobody an estimate"
    );
    let page = scratch.read("tracks.html");
    let tile = page
        .split_once("Failed")
        .unwrap()
        .1
        .split_once("epochs that")
        .unwrap()
        .0;
    assert!(tile.contains(">2<"), "{tile}");
}

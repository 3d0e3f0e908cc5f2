//! Today's JSON has all that the releases' had.

use super::{FIRST, SECOND};

#[test]
fn trials_and_plans_keep_their_fields() {
    let scratch = FIRST.copy_of("input");
    let inputs = [
        (
            "sealed",
            "edges.csv --anchors anchors.csv --leader bridge --reveal all",
        ),
        ("paper", "square.csv --protocol paper"),
    ];
    for command in ["run", "simulate", "plan"] {
        for (protocol, input) in inputs {
            let today = scratch.blindfix(&format!("{command} {input} --json"));
            FIRST.assert_keeps(&format!("{command}-{protocol}"), &today.json());
        }
    }
}

#[test]
fn direct_and_the_checks_keep_their_fields() {
    let scratch = SECOND.copy_of("input");
    let assert_keeps = |sample: &str, command: &str| {
        let today = scratch.blindfix(&format!("{command} --json"));
        SECOND.assert_keeps(sample, &today.json());
    };
    let direct = "edges.csv --anchors anchors.csv --protocol direct --collusion 2 --check";
    for command in ["run", "simulate", "plan"] {
        for (protocol, input) in [("direct", direct), ("sealed", "square.csv")] {
            assert_keeps(
                &format!("{command}-{protocol}"),
                &format!("{command} {input} --reveal all --tolerance 1e-9"),
            );
        }
    }
    assert_keeps("plan-paper", "plan square.csv --protocol paper");
    let blunder = "simulate blunder.csv --plain --tolerance 1e-9";
    assert_keeps("simulate-suspect", blunder);
    assert_keeps("simulate-rejected", &format!("{blunder} --reject-blunders"));
}

#[test]
fn a_replays_epochs_keep_their_fields() {
    let replay = "track log.csv --reveal all --tolerance 1e-9 --json";
    let printed = SECOND.copy_of("input").blindfix(replay).succeeds().stdout;
    assert_eq!(printed.lines().count(), 2);
    for (sample, line) in ["replay-1", "replay-2"].iter().zip(printed.lines()) {
        SECOND.assert_keeps(sample, &serde_json::from_str(line).unwrap());
    }
}

//! Today's JSON has all that the release's had.

use super::{assert_keeps, copy_of};

#[test]
fn trials_and_plans_keep_their_fields() {
    let scratch = copy_of("input");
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
            assert_keeps(&format!("{command}-{protocol}"), &today.json());
        }
    }
}

//! The guide, followed in one shell as its reader would.

use super::{read, sections};
use crate::hub::free_address;
use crate::support::*;

/// In the place of the reader, who has a terminal and lets the hub run until the scout and the
/// operator have the estimate.
const WATCH_AND_STOP: &str = "TERM=xterm script -qfc \"stty cols 200 rows 50; echo \\$\\$ > hub; exec $track\" lines > /dev/null &
timeout 200 sh -c 'until grep -qs estimate scout/result.json && grep -qs \"scout  *4\" lines; do sleep 0.1; done'
kill $(cat hub); wait $!; sed 's/\\x1b\\[[0-9]*[A-Z]/\\n/g' lines | fold -w 200";

/// Each block of commands, with the output that is shown for it.
fn steps() -> Vec<(String, String)> {
    let mut steps = Vec::new();
    for (language, text) in sections(&read("docs/guide.md")) {
        match language {
            Some("sh") => steps.push((text.to_owned(), String::new())),
            Some("text") => steps.last_mut().unwrap().1 += text,
            other => assert_eq!(other, None, "the guide has a block that nothing checks"),
        }
    }
    steps
}

/// Fingerprints differ from run to run, and `…` stands for the rest of a word.
fn is_shown_as(printed: &str, shown: &str) -> bool {
    let agree = |(printed, shown): (&str, &str)| match shown.strip_suffix('…') {
        Some(start) if start.starts_with("sha256:") => printed.starts_with("sha256:"),
        Some(start) => printed.starts_with(start),
        None => printed == shown,
    };
    let (printed, shown) = (printed.split_whitespace(), shown.split_whitespace());
    printed.clone().count() == shown.clone().count() && printed.zip(shown).all(agree)
}

#[test]
fn the_guide_prints_what_it_shows() {
    let (scratch, steps) = (Scratch::new(), steps());
    let mut script = format!(
        "export HOME=$PWD; cp -r '{}' .
         trap 'kill $(jobs -p) 2> /dev/null || true; wait; cat ~/printed.* >&2' EXIT\n",
        repository().join("examples").display()
    );
    for (number, (commands, _)) in steps.iter().enumerate() {
        let commands = commands
            .replace("127.0.0.1:7400", &free_address().to_string())
            .replace("127.0.0.1:8080", "127.0.0.1:0")
            .replace("--every 0.5", "--every 0.02")
            .replace(
                "blindfix track graph.toml",
                "track='blindfix track graph.toml",
            )
            .replace("# until Ctrl-C", &format!("'\n{WATCH_AND_STOP}"));
        script += &format!("{{\n{commands}}} > ~/printed.{number:02} 2>&1\n");
    }
    scratch.shell(&script).succeeds();

    for (number, (commands, shown)) in steps.iter().enumerate() {
        let printed = scratch.read(&format!("printed.{number:02}"));
        let mut later = printed.lines();
        for line in shown.lines().filter(|line| !line.is_empty()) {
            assert!(
                later.any(|printed| is_shown_as(printed, line)),
                "{commands}did not print\n{line}\nbut\n{printed}"
            );
        }
    }
    for (page, heading) in [
        ("levelling/lane.html", "<h2>Residuals</h2>"),
        ("firms/east.html", "<h2>Map</h2>"),
    ] {
        assert!(scratch.read(&format!("tour/{page}")).contains(heading));
    }
}

//! The pinned folders of the second release run today, and today's would open in it.

use std::path::Path;

use rustix::process::Signal;
use serde_json::Value;

use super::files::assert_same_keys;
use super::{Daemons, SECOND, SURVEY, TRIAL};
use crate::support::{BLINDFIX, Process, Scratch, wait_until};

/// How the stored `trial` was made.
pub const INIT: &str = "$blindfix init square.csv --out . --first-port 7401 --allow-direct --allow-check --max-age 3600";

/// How the stored `owners` were made.
pub const GRAPH_AND_JOIN: &str = r#"
    rm graph.toml */agent.toml */pinned-graph.toml
    $blindfix graph topology.csv --agents agents.csv --unit m --bound 100 --tolerance 1e-9 --collusion 2 --min-agents 3
    terms='--allow-check --allow-reveal-all --max-age 3600'
    $blindfix join graph.toml a $terms --allow-direct --tell-launcher --min-period 0.01
    $blindfix join graph.toml b $terms --allow-direct --socket
    $blindfix join graph.toml c $terms --only-direct --tell-launcher
    $blindfix join graph.toml d $terms --allow-direct --tell-launcher --pin
    sed -i '/^readings/a columns = "from=me,to=peer"' c/agent.toml"#;

/// Each stored sample, with the command that printed it.
pub const ON_TRIAL: [(&str, &str); 5] = [
    ("launch-sealed", "launch --reveal all --tolerance 1e-6"),
    ("launch-paper", "launch --protocol paper"),
    ("launch-direct", "launch --protocol direct"),
    ("epoch-direct", "track --every 0.1 --reveal all"),
    ("epoch-sealed", "track --every 0.1 --protocol sealed"),
];
pub const ON_OWNERS: [(&str, &str); 2] = [
    ("launch-checked", "launch --check --reveal all"),
    ("epoch-checked", "track --every 0.1 --check --reveal all"),
];

/// Gives each command to `launcher`, for the daemons that are running.
pub fn assert_commands_keep(scratch: &Scratch, launcher: &Path, commands: &[(&str, &str)]) {
    for (sample, command) in commands {
        println!("{} {command}", launcher.display());
        let mut process = scratch.command(launcher.to_str().unwrap());
        process
            .args(command.split(' '))
            .args(["running.toml", "--json"]);
        let process = Process::start(&mut process);
        match command.starts_with("track") {
            true => assert_epochs_keep(sample, process),
            false => SECOND.assert_keeps(sample, &process.finish().json()),
        }
    }
}

/// Waits for three whole epochs in a row, since a busy machine can make any one of them late.
fn assert_epochs_keep(sample: &str, mut tracker: Process) {
    let is_whole = |epoch: &Value| epoch["failure"].is_null() && epoch["left_out"][0].is_null();
    let mut epochs: Vec<Value> = Vec::new();
    wait_until("three epochs in a row are whole", || {
        assert!(!tracker.has_ended() && epochs.len() < 40, "{epochs:#?}");
        let printed = tracker.stdout();
        let lines = printed
            .split_inclusive('\n')
            .filter(|line| line.ends_with('\n'));
        epochs = lines
            .map(|line| serde_json::from_str(line).unwrap())
            .collect();
        epochs.windows(3).any(|three| three.iter().all(is_whole))
    });
    tracker.signal(Signal::INT);
    tracker.finish().succeeds();
    let stored = SECOND.stored_json(sample);
    for (number, mut epoch) in (1..).zip(epochs).filter(|(_, epoch)| is_whole(epoch)) {
        assert_eq!(epoch["epoch"], number);
        epoch["epoch"] = stored["epoch"].clone();
        SECOND.assert_keeps(sample, &epoch);
    }
}

/// The files that b's daemon writes, after one checked epoch.
pub fn assert_results_keep(scratch: &Scratch, launcher: &Path) {
    let track = "track running.toml --json --check --reveal all --every 30 --epochs 1";
    let mut command = scratch.command(launcher.to_str().unwrap());
    let epoch = Process::start(command.args(track.split(' ')))
        .finish()
        .json();
    let files = [("result", "result"), ("last-run", "result.last-run")];
    for (sample, file) in files {
        let mut written = Value::Null;
        wait_until("b has recorded the epoch", || {
            written = serde_json::from_str(&scratch.read(&format!("b/{file}.json"))).unwrap();
            written["run"] == epoch["run"] && written["outcome"] != "started"
        });
        SECOND.assert_keeps(sample, &written);
    }
}

#[test]
fn a_stored_trial_runs_under_every_protocol_and_tracks() {
    let scratch = SECOND.copy_of("trial");
    let _daemons = Daemons::of_today(&scratch, &TRIAL);
    assert_commands_keep(&scratch, BLINDFIX.as_ref(), &ON_TRIAL);
}

#[test]
fn the_stored_folders_of_owners_are_checked_and_tracked() {
    let scratch = SECOND.copy_of("owners");
    let _daemons = Daemons::of_today(&scratch, &SURVEY);
    assert_commands_keep(&scratch, BLINDFIX.as_ref(), &ON_OWNERS);
    assert_results_keep(&scratch, BLINDFIX.as_ref());
}

#[test]
fn check_reads_the_stored_folders_and_their_last_run() {
    let scratch = SECOND.copy_of("owners");
    for agent in SURVEY {
        let check = format!("check {agent} --graph graph.toml");
        scratch.blindfix(&check).succeeds();
    }
    let (today, released) = (
        scratch.blindfix("check b --json").json(),
        SECOND.stored_json("check"),
    );
    for field in ["format", "last_run"] {
        super::assert_kept(field, &released[field], &today[field]);
    }
    for old in released["findings"].as_array().unwrap() {
        let is_kept = |new: &Value| {
            new["subject"] == old["subject"]
                && new["verdict"].is_string()
                && new["text"].is_string()
        };
        assert!(
            today["findings"].as_array().unwrap().iter().any(is_kept),
            "{old}"
        );
    }
}

#[test]
fn files_written_with_the_releases_flags_have_no_new_key() {
    let cases = [
        ("owners", GRAPH_AND_JOIN, "owners", SURVEY),
        ("input", INIT, "trial", TRIAL),
    ];
    for (start, script, sample, folders) in cases {
        let scratch = SECOND.copy_of(start);
        scratch
            .shell(&format!("blindfix=blindfix\n{script}"))
            .succeeds();
        let own = ["agent.toml", "pinned-graph.toml"];
        let files = folders.map(|folder| own.map(|file| format!("{folder}/{file}")));
        for file in files.into_iter().flatten().chain(["graph.toml".into()]) {
            assert_same_keys(&scratch.path(&file), &SECOND.stored(sample).join(&file));
        }
    }
}

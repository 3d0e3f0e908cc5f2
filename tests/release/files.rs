//! The first release's files run today, and today's files would open in it.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::{Daemons, FIRST, OWNERS, TRIAL};

/// Steps 2 and 3 of the manual, as the stored `owners` took them.
pub const GRAPH_AND_JOIN: &str = "
    rm graph.toml */agent.toml
    $blindfix graph topology.csv --agents agents.csv --leader bridge --bound 1000 --axes 2
    $blindfix join graph.toml mill --allow-reveal-all
    $blindfix join graph.toml bridge --allow-reveal-all --tell-launcher
    $blindfix join graph.toml tower --allow-reveal-all --allow-missing-agents --allow-paper --min-key-bits 2048";

#[test]
fn a_stored_trial_runs_under_both_protocols() {
    let scratch = FIRST.copy_of("trial");
    let _daemons = Daemons::of_today(&scratch, &TRIAL);
    for (sample, options) in [
        ("launch-sealed", "--reveal all --tolerance 1e-13"),
        ("launch-paper", "--protocol paper"),
    ] {
        let today = scratch.blindfix(&format!("launch running.toml --json {options}"));
        FIRST.assert_keeps(sample, &today.json());
    }
}

#[test]
fn the_stored_folders_of_owners_run() {
    let scratch = FIRST.copy_of("owners");
    let daemons = Daemons::of_today(&scratch, &OWNERS);
    let parse = |text: &str| serde_json::from_str(text).unwrap();
    let launched = scratch.blindfix("launch running.toml --reveal all --json");
    FIRST.assert_keeps("launch-kept", &launched.json());
    FIRST.assert_keeps("result", &parse(&scratch.read("tower/result.json")));

    let status = || scratch.blindfix("status running.toml --json");
    FIRST.assert_keeps("status-idle", &status().json());
    drop(daemons);
    FIRST.assert_keeps("status-down", &parse(&status().stdout));
}

#[test]
fn files_written_without_new_flags_have_no_new_key() {
    let owners = FIRST.copy_of("owners");
    owners
        .shell(&format!("blindfix=blindfix{GRAPH_AND_JOIN}"))
        .succeeds();
    let input = FIRST.copy_of("input");
    input.blindfix("init square.csv --out .").succeeds();

    for (scratch, sample, folders) in [(owners, "owners", &OWNERS[..]), (input, "trial", &TRIAL)] {
        let configs = folders.iter().map(|folder| format!("{folder}/agent.toml"));
        for file in configs.chain(["graph.toml".to_owned()]) {
            let (today, released) = (scratch.path(&file), FIRST.stored(sample).join(&file));
            assert_same_keys(&today, &released);
        }
    }
}

/// A release refuses a file with a key that it does not know.
#[track_caller]
pub fn assert_same_keys(today: &Path, released: &Path) {
    assert_eq!(keys(today), keys(released), "{}", released.display());
}

/// Each key's path, and each word in a list, since the release knows only some of those too.
fn keys(file: &Path) -> BTreeSet<String> {
    fn collect(at: String, value: &toml::Value, keys: &mut BTreeSet<String>) {
        match value {
            toml::Value::Table(table) => {
                for (key, value) in table {
                    collect(format!("{at}.{key}"), value, keys);
                }
            }
            toml::Value::Array(items) => {
                for item in items {
                    collect(format!("{at}[{}]", item.as_str().unwrap_or("")), item, keys);
                }
            }
            _ => drop(keys.insert(format!("{at}: {}", value.type_str()))),
        }
    }
    let table: toml::Table = fs::read_to_string(file).unwrap().parse().unwrap();
    let mut keys = BTreeSet::new();
    collect(String::new(), &table.into(), &mut keys);
    keys
}

//! The release's executables and today's in one run. `make test-release` builds the former.

use std::path::{Path, PathBuf};

use super::files::GRAPH_AND_JOIN;
use super::{Daemons, OWNERS, TRIAL, assert_keeps, copy_of};
use crate::support::{BLINDFIX, Process, Scratch};

#[derive(Clone, Copy, Debug)]
enum Age {
    Old,
    New,
}
use Age::{New, Old};

impl Age {
    fn executable(self, name: &str) -> PathBuf {
        match self {
            Old => Path::new(&std::env::var_os("BLINDFIX_RELEASED").unwrap()).join(name),
            New => Path::new(BLINDFIX).with_file_name(name),
        }
    }

    fn script(self, scratch: &Scratch, script: &str) -> String {
        let mut shell = scratch.command("bash");
        shell.env("blindfix", self.executable("blindfix"));
        let ended = Process::start(shell.args(["-ec", script])).finish();
        ended.succeeds().stdout
    }
}

/// Starts daemons of these ages, and makes each launch with the old launcher and the new.
fn mix(scratch: &Scratch, folders: &[&str], ages: &[Age], launches: &[(&str, &str)]) {
    let _daemons = Daemons::start(scratch, folders, |agent| {
        ages[agent].executable("blindfix-agent")
    });
    for launcher in [Old, New] {
        launcher.script(scratch, "$blindfix status running.toml");
        for (sample, options) in launches {
            println!("daemons {ages:?}, launcher {launcher:?}, {options}");
            let launch = format!("$blindfix launch running.toml --json {options}");
            let printed = launcher.script(scratch, &launch);
            assert_keeps(sample, &serde_json::from_str(&printed).unwrap());
        }
    }
}

/// a leads, b is its deputy, and b relays for d.
fn mix_a_trial(writer: Age) {
    let scratch = copy_of("input");
    writer.script(
        &scratch,
        "$blindfix init square.csv --out . --first-port 7401",
    );
    let launches = [
        ("launch-sealed", "--reveal all --tolerance 1e-13"),
        ("launch-paper", "--protocol paper"),
    ];
    for ages in [
        [Old, Old, Old, Old],
        [New, New, New, New],
        [Old, New, New, New],
        [New, Old, Old, Old],
        [New, Old, New, New],
        [Old, New, Old, Old],
    ] {
        mix(&scratch, &TRIAL, &ages, &launches);
    }
}

#[test]
#[ignore = "needs the release's executables; run `make test-release`"]
fn launchers_leaders_and_relays_mix_on_the_releases_files() {
    mix_a_trial(Old);
}

#[test]
#[ignore = "needs the release's executables; run `make test-release`"]
fn launchers_leaders_and_relays_mix_on_todays_files() {
    mix_a_trial(New);
}

#[test]
#[ignore = "needs the release's executables; run `make test-release`"]
fn owners_mix_with_an_anchor_and_kept_results() {
    for writer in [Old, New] {
        let scratch = copy_of("owners");
        writer.script(&scratch, GRAPH_AND_JOIN);
        for ages in [[Old, New, Old], [New, Old, New]] {
            mix(&scratch, &OWNERS, &ages, &[("launch-kept", "--reveal all")]);
            let result = serde_json::from_str(&scratch.read("tower/result.json")).unwrap();
            assert_keeps("result", &result);
        }
    }
}

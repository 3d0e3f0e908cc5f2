//! The releases' executables and today's in one run. `make test-mixed` builds the former.

use std::path::{Path, PathBuf};

use blindfix_formats::Graph;
use serde_json::Value;

use super::pinned::{self, assert_commands_keep};
use super::{Daemons, FIRST, OWNERS, Release, SECOND, SURVEY, TRIAL, assert_kept, files};
use crate::support::{BLINDFIX, Process, Scratch};

#[derive(Clone, Copy, Debug)]
enum Age {
    Old(Release),
    New,
}
use Age::{New, Old};

impl Age {
    fn executable(self, name: &str) -> PathBuf {
        match self {
            Old(Release(commit)) => {
                let folder = std::env::var_os(format!("BLINDFIX_RELEASED_{commit}"));
                Path::new(&folder.unwrap()).join(name)
            }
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

/// Starts daemons of these ages, and has the release's launcher and today's each `drive` them.
fn mix(scratch: &Scratch, folders: &[&str], ages: &[Age], release: Release, drive: impl Fn(Age)) {
    let _daemons = Daemons::start(scratch, folders, |agent| {
        ages[agent].executable("blindfix-agent")
    });
    for launcher in [Old(release), New] {
        println!("daemons {ages:?}, launcher {launcher:?}");
        launcher.script(scratch, "$blindfix status running.toml");
        drive(launcher);
    }
}

/// Launches, and compares with a sample of the first release.
fn launch(scratch: &Scratch, launcher: Age, sample: &str, options: &str) {
    let launch = format!("$blindfix launch running.toml --json {options}");
    let printed = launcher.script(scratch, &launch);
    FIRST.assert_keeps(sample, &serde_json::from_str(&printed).unwrap());
}

/// For four agents, of which a leads, b is its deputy, and b relays for d.
fn mixtures(release: Release) -> [[Age; 4]; 6] {
    let old = Old(release);
    [
        [old, old, old, old],
        [New, New, New, New],
        [old, New, New, New],
        [New, old, old, old],
        [New, old, New, New],
        [old, New, old, old],
    ]
}

fn mix_a_trial(release: Release, writer: Age) {
    let scratch = FIRST.copy_of("input");
    writer.script(
        &scratch,
        "$blindfix init square.csv --out . --first-port 7401",
    );
    let all_three = [Old(SECOND), New, Old(FIRST), New];
    for ages in mixtures(release).into_iter().chain([all_three]) {
        mix(&scratch, &TRIAL, &ages, release, |launcher| {
            let sealed = "--reveal all --tolerance 1e-13";
            launch(&scratch, launcher, "launch-sealed", sealed);
            launch(&scratch, launcher, "launch-paper", "--protocol paper");
        });
    }
}

#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn launchers_leaders_and_relays_mix_on_the_releases_files() {
    for release in [FIRST, SECOND] {
        mix_a_trial(release, Old(release));
    }
}

#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn launchers_leaders_and_relays_mix_on_todays_files() {
    for release in [FIRST, SECOND] {
        mix_a_trial(release, New);
    }
}

#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn owners_mix_with_an_anchor_and_kept_results() {
    for release in [FIRST, SECOND] {
        let old = Old(release);
        for writer in [old, New] {
            let scratch = FIRST.copy_of("owners");
            writer.script(&scratch, files::GRAPH_AND_JOIN);
            for ages in [[old, New, old], [New, old, New]] {
                mix(&scratch, &OWNERS, &ages, release, |launcher| {
                    launch(&scratch, launcher, "launch-kept", "--reveal all");
                });
                let result = serde_json::from_str(&scratch.read("tower/result.json")).unwrap();
                FIRST.assert_keeps("result", &result);
            }
        }
    }
}

#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn pinned_daemons_mix_under_every_protocol_and_in_tracking() {
    for writer in [Old(SECOND), New] {
        let scratch = SECOND.copy_of("input");
        writer.script(&scratch, pinned::INIT);
        for ages in mixtures(SECOND) {
            mix(&scratch, &TRIAL, &ages, SECOND, |launcher| {
                let launcher = launcher.executable("blindfix");
                assert_commands_keep(&scratch, &launcher, &pinned::ON_TRIAL);
            });
        }
    }
}

#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn owners_mix_with_covariances_uncertain_anchors_and_the_check() {
    for writer in [Old(SECOND), New] {
        let scratch = SECOND.copy_of("owners");
        writer.script(&scratch, pinned::GRAPH_AND_JOIN);
        for ages in mixtures(SECOND) {
            mix(&scratch, &SURVEY, &ages, SECOND, |launcher| {
                let launcher = launcher.executable("blindfix");
                assert_commands_keep(&scratch, &launcher, &pinned::ON_OWNERS);
                pinned::assert_results_keep(&scratch, &launcher);
            });
        }
    }
}

/// A pinned daemon plans for itself, and refuses a brief that differs from its own in one bit.
#[test]
#[ignore = "needs the releases' executables; run `make test-mixed`"]
fn both_ages_plan_alike_on_networks_with_loops_and_uneven_sigmas() {
    let old = Old(SECOND);
    for (shape, anchors) in [("random", ""), ("grid", "--anchors anchors.csv")] {
        let scratch = Scratch::new();
        let input = format!("edges.csv --bound 1000 {anchors}");
        let prepare = format!(
            "$blindfix generate {shape} --agents 9 --out edges.csv
            (echo agent,value; echo 9,3.7) >anchors.csv
            $blindfix init {input} --out . --first-port 7401 --pin"
        );
        old.script(&scratch, &prepare);
        let graph = Graph::read(&scratch.path("graph.toml")).unwrap();
        let names = graph.topology.names().iter();
        let folders: Vec<_> = names.map(|name| format!("agents/{name}")).collect();
        let folders: Vec<_> = folders.iter().map(String::as_str).collect();
        let ages: Vec<_> = (0..9).map(|agent| [old, New][agent % 2]).collect();
        let estimates = |age: Age, command: String| {
            let printed = age.script(&scratch, &format!("$blindfix {command} --json"));
            serde_json::from_str::<Value>(&printed).unwrap()["estimates"].take()
        };
        // The paper's protocol takes no anchors.
        let protocols = ["--reveal all", "--protocol paper"];
        for options in protocols
            .iter()
            .take(if anchors.is_empty() { 2 } else { 1 })
        {
            let expected = estimates(old, format!("simulate {input} --plain {options}"));
            mix(&scratch, &folders, &ages, SECOND, |launcher| {
                let launched = estimates(launcher, format!("launch running.toml {options}"));
                assert_kept(options, &expected, &launched);
            });
        }
    }
}

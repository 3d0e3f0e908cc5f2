//! Readers of the output that are slow, or go away.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::time::SystemTime;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::*;

/// Many more epochs than a pipe and the queue before it hold.
const PLENTY: usize = 400;

fn deployment() -> Deployment {
    Deployment::written_with("--allow-direct --min-agents 2 --max-age 1000").started()
}

/// Starts `command` with both its outputs in a pipe, which is open but not yet read.
fn start_unread(scratch: &Scratch, command: &str) -> (Process, BufReader<File>) {
    scratch.shell("mkfifo pipe; touch all.csv").succeeds();
    let script = format!("exec blindfix {command} --json --output all.csv >pipe 2>&1");
    let tracker = Process::start(scratch.command("bash").args(["-ec", &script]));
    (
        tracker,
        BufReader::new(File::open(scratch.path("pipe")).unwrap()),
    )
}

fn wait_for_rows(scratch: &Scratch, rows: usize) {
    wait_until("the epochs have run", || {
        scratch.read("all.csv").lines().count() > rows
    });
}

fn epochs_in(pipe: BufReader<File>) -> Vec<Value> {
    let lines = pipe.lines().map(Result::unwrap);
    lines
        .filter_map(|line| serde_json::from_str(&line).ok())
        .collect()
}

#[test]
fn a_deployment_does_not_wait_for_a_reader_and_says_what_it_missed() {
    let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs_f64();
    let (deployment, mut time) = (deployment(), now());
    let command = format!("track graph.toml --every 0.001 --epochs {PLENTY}");
    let (tracker, pipe) = start_unread(&deployment, &command);
    wait_for_rows(&deployment, PLENTY);
    let epochs = epochs_in(pipe);
    tracker.finish().succeeds();
    let mut number = 0;
    for epoch in &epochs {
        number += 1 + epoch["missed"].as_u64().unwrap();
        assert_eq!(epoch["epoch"], number);
        let earlier = std::mem::replace(&mut time, epoch["time"].as_f64().unwrap());
        assert!((earlier..now()).contains(&time), "{epoch}");
    }
    assert!(epochs.len() < PLENTY && number == PLENTY as u64);
}

#[test]
fn a_replay_waits_for_its_reader_and_drops_nothing() {
    let rows: String = (1..=PLENTY)
        .map(|epoch| format!("{epoch},a,b,{epoch}\n"))
        .collect();
    let scratch = Scratch::with_edges(&format!("epoch,from,to,value\n{rows}"));
    let (tracker, pipe) = start_unread(&scratch, "track edges.csv");
    // Until the pipe is full, and with it the queue.
    let (mut written, mut polls) = (0, 0);
    wait_until("the replay halts", || {
        let rows = scratch.read("all.csv").lines().count();
        polls = if std::mem::replace(&mut written, rows) == rows {
            polls + 1
        } else {
            0
        };
        rows > 32 && polls > 10
    });
    assert!(written < PLENTY);
    let epochs = epochs_in(pipe);
    tracker.finish().succeeds();
    assert_eq!(epochs.len(), PLENTY);
    for (number, epoch) in (1..).zip(&epochs) {
        assert_estimates(epoch, &[("a", -0.5 * f64::from(number))]);
    }
}

#[test]
fn a_hangup_ends_the_tracking_with_its_report_even_if_nothing_is_read() {
    let deployment = deployment();
    let command = "track graph.toml --every 0.001 --report tracks.html";
    let (tracker, _pipe) = start_unread(&deployment, command);
    wait_for_rows(&deployment, PLENTY);
    tracker.signal(Signal::HUP);
    tracker.finish().succeeds();
    assert!(deployment.read("tracks.html").contains("<svg"));
}

#[test]
fn a_hangup_keeps_the_report_of_a_replay_and_is_ignored_under_nohup() {
    let rows: String = (1..=20).map(|epoch| format!("{epoch},a,b,1\n")).collect();
    let scratch = Scratch::with_edges(&format!("epoch,from,to,value\n{rows}"));
    for (prefix, every, code) in [("", 1000.0, 1), ("nohup", 0.05, 0)] {
        let script =
            format!("exec {prefix} blindfix track edges.csv --every {every} --report {code}.html");
        let tracker = Process::start(scratch.command("bash").args(["-ec", &script]));
        wait_until("an epoch has ended", || !tracker.stdout().is_empty());
        tracker.signal(Signal::HUP);
        assert_eq!(tracker.finish().code, Some(code));
        assert!(scratch.read(&format!("{code}.html")).contains("<svg"));
    }
}

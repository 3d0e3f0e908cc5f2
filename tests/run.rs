//! `blindfix run`: its results, and that it leaves nothing behind.

use std::fs;

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

#[test]
fn every_agent_learns_its_least_squares_estimate() {
    let scratch = Scratch::with_edges(SQUARE);
    let result = scratch.blindfix("run edges.csv --reveal all --json").json();
    assert_estimates(&result, &square_solution());
    assert_eq!(
        (&result["protocol"], &result["leader"]),
        (&"sealed".into(), &"a".into())
    );
    let plan = scratch
        .blindfix("plan edges.csv --reveal all --json")
        .json();
    for field in ["steps", "rounds", "messages"] {
        assert_eq!(result[field], plan[field]);
    }
    assert_eq!(scratch.list("."), ["edges.csv"]);
}

#[test]
fn the_papers_protocol_gives_the_plain_runs_digits_and_says_what_the_leader_sees() {
    let scratch = Scratch::with_edges(SQUARE);
    for options in [
        "--leader c",
        "--reset hard --scale 1e6 --k-iter 4",
        "--reset 2.5 --stop-below 1e-2",
    ] {
        let options = format!("edges.csv --protocol paper --json {options}");
        let run = scratch.blindfix(&format!("run {options}"));
        assert!(
            run.stderr
                .contains("the leader can decrypt its neighbours' states")
        );
        let (run, plain) = (
            run.json(),
            scratch
                .blindfix(&format!("simulate --plain {options}"))
                .json(),
        );
        assert_eq!(run["estimates"].as_object().unwrap().len(), 1);
        assert_eq!(
            (&run["estimates"], &run["steps"]),
            (&plain["estimates"], &plain["steps"])
        );
    }
}

#[test]
fn resets_anchors_and_three_axes_work_on_daemons() {
    let scratch = Scratch::new();
    scratch
        .blindfix("generate path --agents 5 --axes 3 --out edges.csv")
        .succeeds();
    scratch.write("anchors.csv", "agent,x,y,z\n2,5000000.25,-17,0\n");
    let result = scratch
        .blindfix(
            "run edges.csv --anchors anchors.csv --leader 4 --reveal all --json --tolerance 1e-3",
        )
        .json();
    assert!(result["rounds"].as_u64().unwrap() > 1);
    for agent in ["1", "2", "3", "4", "5"] {
        for axis in 0..3 {
            let [found, best] =
                ["estimates", "optimum"].map(|field| result[field][agent][axis].as_f64().unwrap());
            assert!((found - best).abs() <= 1e-3);
        }
    }
}

#[test]
fn logs_say_where_a_run_is_and_hold_no_secret() {
    let ended = Scratch::with_edges(SQUARE)
        .blindfix("run edges.csv --reveal all -vv")
        .succeeds();
    let step = ended
        .stderr
        .lines()
        .find(|line| line.contains("step taken"))
        .unwrap();
    for field in ["run=", "agent=", "round=", "step="] {
        assert!(step.contains(field), "{step}");
    }
    // Without its time, which holds digits of every kind.
    for line in ended.stderr.lines().filter_map(|line| line.split_once(' ')) {
        assert!(
            !line.1.contains("PRIVATE") && line.1.len() < 300,
            "{line:?}"
        );
        let has_decimals = |word: &str| {
            word.split_once('.').is_some_and(|(_, rest)| {
                rest.len() > 2 && rest.bytes().take(3).all(|b| b.is_ascii_digit())
            })
        };
        assert!(!line.1.split(' ').any(has_decimals), "{line:?}");
    }
}

/// A run that is under way and would go on for minutes, with its daemons.
fn long_run(scratch: &Scratch) -> (Process, Vec<Pid>) {
    let mut run = scratch.start("run edges.csv --protocol paper --rounds 50000 -v");
    run.wait_for_log("phase=Round");
    let daemons = run.children();
    assert_eq!(daemons.len(), 4);
    (run, daemons)
}

#[test]
fn ctrl_c_and_sigterm_end_every_daemon() {
    for signal in [Signal::INT, Signal::TERM] {
        let scratch = Scratch::with_edges(SQUARE);
        let (run, daemons) = long_run(&scratch);
        run.signal(signal);
        run.finish().fails(1, &["interrupted"]);
        assert!(!daemons.into_iter().any(is_alive));
        assert_eq!(scratch.list("."), ["edges.csv"]);
    }
}

#[test]
fn the_daemons_of_a_killed_run_end_and_never_had_a_secret_on_disk_or_in_their_arguments() {
    let scratch = Scratch::with_edges(SQUARE);
    let (run, daemons) = long_run(&scratch);
    for daemon in &daemons {
        let arguments =
            fs::read_to_string(format!("/proc/{}/cmdline", daemon.as_raw_pid())).unwrap();
        assert!(
            arguments.ends_with("blindfix-agent\0--supervised\0--log\0warn\0"),
            "{arguments:?}"
        );
    }
    assert_eq!(scratch.list("."), ["edges.csv"]);
    run.signal(Signal::KILL);
    wait_until("the daemons end", || !daemons.iter().copied().any(is_alive));
}

#[test]
fn a_daemon_that_dies_is_named_and_the_rest_are_ended() {
    let scratch = Scratch::with_edges(SQUARE);
    let (run, daemons) = long_run(&scratch);
    kill_process(daemons[2], Signal::KILL).unwrap();
    run.finish().fails(1, &["agent \"", "has exited"]);
    assert!(!daemons.into_iter().any(is_alive));
}

#[test]
fn a_low_limit_on_open_files_is_raised_or_explained() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch
        .shell("ulimit -Sn 16; blindfix run edges.csv")
        .succeeds();
    // Root may raise even the hard limit.
    let ended = scratch.shell("ulimit -n 16; blindfix run edges.csv");
    if ended.code != Some(0) {
        ended.fails(1, &["open files", "ulimit -n"]);
    }
}

#[test]
fn results_go_to_the_files_asked_for_and_never_over_an_input() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch
        .blindfix("simulate edges.csv --plain --output r.csv --report r.html --plot r.svg")
        .succeeds();
    let [(_, own), (_, other), ..] = square_solution()
        .map(|(name, value)| (name, format!("{:.6}", value.abs())[..5].to_owned()));
    for file in ["r.csv", "r.html"] {
        assert!(
            scratch.read(file).contains(&own) && !scratch.read(file).contains(&other),
            "{file}"
        );
    }
    assert!(scratch.read("r.svg").contains("<svg"));
    scratch
        .blindfix("run edges.csv --output ./edges.csv")
        .fails(2, &["already uses"]);
    scratch
        .blindfix("run edges.csv --report missing/r.html")
        .fails(2, &["cannot write"]);
    assert_eq!(scratch.read("edges.csv"), SQUARE);
}

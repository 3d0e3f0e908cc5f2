//! Links, agents and launchers that fail in mid-run.

use std::thread::sleep;
use std::time::Duration;

use rustix::process::Signal;

use crate::support::*;

/// A short patience, and a line in the log for each of its ten beats.
const IMPATIENT: &str = "--patience 2 -vv";

fn beats(log: &str) -> usize {
    log.matches("beat every=").count()
}

/// Checks that the launcher gives up within 15 beats from now, blaming `culprit` alone.
#[track_caller]
fn assert_blames(launcher: Process, culprit: &str) {
    let before = beats(&launcher.stderr());
    let ended = launcher.finish();
    let waited = beats(&ended.stderr) - before;
    let error = ended.fails(1, &[]);
    assert!((1..15).contains(&waited), "{waited} beats");
    for agent in Deployment::AGENTS {
        assert_eq!(
            error.contains(&format!("{agent:?}")),
            agent == culprit,
            "{error}"
        );
    }
}

#[test]
fn a_link_that_breaks_or_goes_silent_is_resumed() {
    let deployment = Deployment::running("a");
    for fault in [Gate::sever, Gate::silence] {
        let mut launcher = deployment.launch_and_stall("-vv");
        let before = deployment.link.connections();
        fault(&deployment.link);
        let at_fault = beats(&launcher.stderr());
        wait_until("two beats have passed", || {
            beats(&launcher.stderr()) >= at_fault + 2
        });
        // So by default, 15 beats are 15 s.
        launcher.wait_for_log("beat every=1s");
        deployment.link.open();
        assert_estimates(&launcher.finish().json(), &square_solution());
        assert!(deployment.link.connections() > before);
    }
}

#[test]
fn an_agent_that_loses_every_connection_for_a_moment_goes_on() {
    let deployment = Deployment::running("d");
    let launcher = deployment.launch_and_stall("");
    deployment.door.sever();
    deployment.link.open();
    assert_estimates(&launcher.finish().json(), &square_solution());
}

#[test]
fn a_killed_follower_or_leader_is_named() {
    let mut deployment = Deployment::running("a");
    for victim in ["c", "a"] {
        let launcher = deployment.launch_and_stall(IMPATIENT);
        deployment.daemons.remove(victim);
        deployment.link.open();
        assert_blames(launcher, victim);
        deployment.start_daemon(victim);
        deployment.assert_serves();
    }
}

#[test]
fn a_frozen_follower_or_leader_is_named() {
    let deployment = Deployment::running("b");
    for victim in ["d", "b"] {
        let launcher = deployment.launch_and_stall(IMPATIENT);
        deployment.daemons[victim].signal(Signal::STOP);
        deployment.link.open();
        assert_blames(launcher, victim);
        deployment.daemons[victim].signal(Signal::CONT);
        deployment.assert_serves();
    }
}

#[test]
fn a_follower_or_leader_that_is_cut_off_is_named() {
    for leader in ["a", "d"] {
        let deployment = Deployment::running(leader);
        let launcher = deployment.launch_and_stall(IMPATIENT);
        deployment.door.stall_after(0);
        deployment.link.open();
        assert_blames(launcher, "d");
        deployment.door.open();
        deployment.assert_serves();
    }
}

#[test]
fn a_link_that_stays_down_is_named_by_its_ends() {
    let deployment = Deployment::running("a");
    let launcher = deployment.launch_and_stall(IMPATIENT);
    launcher
        .finish()
        .fails(1, &["the link between \"a\" and \"b\" is down"]);
    deployment.link.open();
    deployment.assert_serves();
}

#[test]
fn an_agent_that_gets_little_processor_time_is_not_taken_for_dead() {
    let deployment = Deployment::running("a");
    let mut launcher =
        deployment.start("launch graph.toml --protocol paper --rounds 50000 --patience 3 -v");
    launcher.wait_for_log("phase=Round");
    let busy = &deployment.daemons["c"];
    // Together longer than the launcher's patience.
    for _ in 0..5 {
        busy.signal(Signal::STOP);
        sleep(Duration::from_millis(900));
        busy.signal(Signal::CONT);
        sleep(Duration::from_millis(200));
    }
    let rounds = launcher.stderr().matches("phase=Round").count();
    launcher.wait_for_log(&format!("round={} ", rounds + 2));
    launcher.signal(Signal::INT);
    launcher.finish().fails(1, &["interrupted"]);
}

#[test]
fn a_pause_of_the_whole_machine_is_no_ones_fault() {
    let deployment = Deployment::running("a");
    let launcher = deployment.launch_and_stall(IMPATIENT);
    let everyone = || deployment.daemons.values().chain([&launcher]);
    everyone().for_each(|process| process.signal(Signal::STOP));
    sleep(Duration::from_secs(3));
    deployment.link.open();
    everyone().for_each(|process| process.signal(Signal::CONT));
    assert_estimates(&launcher.finish().json(), &square_solution());
}

#[test]
fn with_wait_the_launcher_runs_again_when_the_agent_is_back() {
    let mut deployment = Deployment::running("a");
    let mut launcher = deployment.launch_and_stall("--wait 200");
    deployment.daemons["c"].signal(Signal::TERM);
    launcher.wait_for_log("waiting up to");
    deployment.link.open();
    deployment.start_daemon("c");
    assert_estimates(&launcher.finish().json(), &square_solution());
}

#[test]
fn with_skip_missing_it_plans_again_where_the_daemons_allow_it() {
    let mut deployment = Deployment::running("a");
    let launcher = deployment.launch_and_stall("--skip-missing --patience 2");
    deployment.daemons.remove("d");
    deployment.link.open();
    let result = launcher.finish().json();
    let (b, c) = (1.2517 + 0.1 / 3.0, 4.0331 - 0.1 / 3.0);
    let mean = (b + c) / 3.0;
    assert_estimates(&result, &[("a", -mean), ("b", b - mean), ("c", c - mean)]);
    assert_eq!(result["left_out"], serde_json::json!(["d"]));

    deployment.configure("b", "missing_agents = true", "missing_agents = false");
    deployment.start_daemon("b");
    deployment
        .launch("--skip-missing --patience 2")
        .fails(1, &["\"b\" refused", "allow.missing_agents"]);
    deployment.daemons.remove("a");
    deployment
        .launch("--skip-missing --patience 2")
        .fails(1, &["\"a\"", "only the leader may hold the key"]);
}

#[test]
fn daemons_drop_the_run_of_a_dead_launcher() {
    let mut deployment = Deployment::running("a");
    deployment.launch_and_stall(IMPATIENT).signal(Signal::KILL);
    for daemon in deployment.daemons.values_mut() {
        daemon.wait_for_log("the launcher has gone silent; dropping the run");
    }
    deployment.link.open();
    deployment.assert_serves();
}

#[test]
fn a_second_launcher_is_told_of_the_first_which_is_not_disturbed() {
    let deployment = Deployment::running("a");
    let first = deployment.launch_and_stall("--patience 60");
    deployment.launch("").fails(1, &["another launcher"]);
    deployment.link.open();
    assert_estimates(&first.finish().json(), &square_solution());
}

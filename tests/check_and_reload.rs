//! Keeping a deployment going: checking a folder, new identities, and new configurations.

use std::time::SystemTime;

use rustix::process::Signal;
use serde_json::Value;

use crate::support::*;

/// Waits until the agent has recorded this outcome, and returns all that `check` prints.
fn last_run(deployment: &Deployment, agent: &str, outcome: &str) -> String {
    let check = |flag| deployment.blindfix(&format!("check agents/{agent} {flag}"));
    wait_until(outcome, || {
        let found: Value = serde_json::from_str(&check("--json").stdout).unwrap();
        found["last_run"]["outcome"] == outcome
    });
    check("").stdout
}

/// Sends SIGHUP, and waits for one more `text` in the log.
fn reload(deployment: &Deployment, agent: &str, text: &str) {
    let daemon = &deployment.daemons[agent];
    let count = || daemon.stderr().matches(text).count();
    let before = count();
    daemon.signal(Signal::HUP);
    wait_until(text, || count() > before);
}

/// Gives d a new identity, and returns its old fingerprint and its new one.
fn renew_d(deployment: &Deployment) -> (String, String) {
    let old = deployment.site("d").fingerprint.to_string();
    let new = deployment.blindfix("identity agents/d --force").succeeds();
    (old, new.stdout.trim().to_owned())
}

#[test]
fn check_finds_what_would_stop_a_run_and_quotes_no_reading() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch.write("anchors.csv", "agent,value\nd,7.3125\n");
    scratch
        .blindfix("init edges.csv --anchors anchors.csv --pin --out .")
        .succeeds();
    let sound = scratch.blindfix("check agents/d --graph graph.toml");
    let sound = sound.succeeds().stdout;
    assert!(sound.contains("2 of 2") && sound.contains("none is recorded"));

    let readings = "agents/d/readings.csv";
    for (file, old, new, expected) in [
        (readings, "6.7587", "66.7587", "exceeds the bound"),
        (readings, "6.7587", "6.7587x", "line 3"),
        (readings, "c", "a", "not a neighbour"),
        ("agents/d/anchor.csv", "7.3125", "77.3125", "bound"),
        ("agents/d/agent.toml", "anchor =", "# anchor =", "anchor"),
        ("agents/d/agent.toml", "leader", "leeder", "leeder"),
        ("agents/d/identity.key", "KEY", "", "identity"),
        ("agents/d/agent.toml", "r = \"a", "r = \"b", "the leader"),
        ("graph.toml", "sigma = 1.0", "sigma = 2.0", "sigmas"),
        ("graph.toml", "bound = 8.0", "bound = 9.0", "bound"),
    ] {
        let original = scratch.read(file);
        scratch.edit(file, old, new);
        let ended = scratch.blindfix("check agents/d/agent.toml --graph graph.toml");
        let mut problems = ended.stdout.lines().filter(|row| row.starts_with("PROB"));
        assert!(problems.any(|row| row.contains(expected)), "{ended:?}");
        assert!(!ended.stdout.contains(".7587") && !ended.stdout.contains(".3125"));
        ended.fails(2, &["not ready"]);
        scratch.write(file, original);
    }

    let open = scratch.shell("cd agents/d; chmod 755 . readings.csv; blindfix check");
    assert!(open.succeeds().stdout.contains("other users can read"));
}

#[test]
fn check_shows_how_the_last_run_went_and_when() {
    let deployment = Deployment::written("a");
    deployment.configure("a", "launcher = true", "file = \"result.json\"");
    deployment.configure("a", "min_bound = 0.0", "min_bound = 8.0");
    let mut deployment = deployment.started();
    deployment.launch("").succeeds();
    let result: Value = serde_json::from_str(&deployment.read("agents/a/result.json")).unwrap();
    let run = result["run"].as_str().unwrap();
    let shown = last_run(&deployment, "a", "finished");
    assert_eq!(shown.matches(run).count(), 2, "{shown}");
    assert!(shown.contains("serving") && !shown.contains("0.639"));

    let record = "agents/a/result.last-run.json";
    let mut aged: Value = serde_json::from_str(&deployment.read(record)).unwrap();
    aged["time"] = (SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() - 3 * 86_400).into();
    deployment.write(record, aged.to_string());
    assert!(last_run(&deployment, "a", "finished").contains("finished 3 days ago"));

    deployment.edit("agents/d/readings.csv", "6.7587", "66.7587");
    deployment.launch("").fails(1, &["\"d\" refused"]);
    assert!(last_run(&deployment, "d", "refused").contains("exceeds the bound"));
    assert!(last_run(&deployment, "a", "failed").contains("not from the last run"));
    assert!(
        !deployment
            .read("agents/d/agent.last-run.json")
            .contains("66.7")
    );

    deployment.edit("agents/d/readings.csv", "66.7587", "6.7587");
    let _launcher = deployment.launch_and_stall("--patience 200");
    deployment.daemons.remove("c");
    assert!(last_run(&deployment, "c", "started").contains("the daemon died in it"));
    deployment.daemons["b"].signal(Signal::TERM);
    assert!(last_run(&deployment, "b", "failed").contains("told to stop"));
}

#[test]
fn a_record_that_cannot_be_written_breaks_no_run() {
    let deployment = Deployment::running("a");
    // Unlike permissions, this stops root too.
    std::fs::create_dir(deployment.path("agents/b/agent.last-run.json")).unwrap();
    deployment.assert_serves();
    let shown = deployment.blindfix("check agents/b").succeeds().stdout;
    assert!(shown.contains("may go unrecorded"), "{shown}");
}

#[test]
fn a_new_identity_is_named_whichever_files_are_stale_and_needs_no_restart() {
    let deployment = Deployment::running("a");
    let (old, new) = renew_d(&deployment);
    reload(&deployment, "d", "reloaded");
    deployment
        .launch("")
        .fails(1, &["\"d\"", "not the pinned one"]);
    let check = |agent| deployment.blindfix(&format!("check agents/{agent} --graph graph.toml"));
    assert!(check("d").stdout.contains("send the operator"));

    let names_d = "another identity for \"d\"";
    deployment.edit("graph.toml", &old, &new);
    for neighbour in ["b", "c"] {
        deployment.launch("").fails(1, &[names_d, "join --force"]);
        assert!(check(neighbour).stdout.contains(names_d));
        deployment.configure(neighbour, &old, &new);
        reload(&deployment, neighbour, "reloaded");
    }
    deployment.assert_serves();
}

#[test]
fn a_pinned_daemon_names_a_new_identity_that_is_no_neighbour() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch.blindfix("init edges.csv --pin --out .").succeeds();
    let fingerprint = |flag| {
        scratch
            .blindfix(&format!("identity agents/d {flag}"))
            .stdout
    };
    let (old, new) = (fingerprint(""), fingerprint("--force"));
    scratch.edit("graph.toml", old.trim(), new.trim());
    let _leader = Process::start(
        scratch
            .command(AGENT)
            .args(["--config", "agents/a/agent.toml"]),
    );
    scratch
        .blindfix("launch graph.toml")
        .fails(1, &["another identity for \"d\""]);
}

#[test]
fn a_reload_waits_for_the_run_and_changes_who_may_call() {
    let deployment = Deployment::running("a");
    let monitor = deployment.blindfix("identity watch").succeeds().stdout;
    let monitors = format!("monitors = [{:?}]\nleader =", monitor.trim());
    let admitted = || {
        let status = deployment.blindfix("status graph.toml --identity watch");
        status.stdout.matches("up, ").count()
    };

    let launcher = deployment.launch_and_stall("--patience 200");
    deployment.configure("c", "leader =", &monitors);
    reload(&deployment, "c", "when this run ends");
    assert_eq!(admitted(), 0);
    deployment.link.open();
    assert_estimates(&launcher.finish().json(), &square_solution());
    wait_until("c admits its monitor", || admitted() == 1);

    deployment.configure("c", &monitors, "leader =");
    deployment.configure("c", "reveal = \"all\"", "reveal = \"leader\"");
    reload(&deployment, "c", "reloaded");
    assert_eq!(admitted(), 0);
    deployment.launch("").fails(1, &["allow.reveal"]);
}

#[test]
fn a_bad_configuration_is_refused_and_the_old_one_kept() {
    let deployment = Deployment::running("a");
    let original = deployment.read("agents/c/agent.toml");
    for (old, new, expected) in [
        ("leader", "leeder", "leeder"),
        ("readings.csv", "absent.csv", "absent.csv"),
        ("127.0.0.1", "127.0.0.2", "restart"),
    ] {
        deployment.configure("c", old, new);
        deployment.configure("c", "reveal = \"all\"", "reveal = \"leader\"");
        reload(&deployment, "c", "keeping the old configuration");
        let log = deployment.daemons["c"].stderr();
        assert!(log.lines().last().unwrap().contains(expected), "{log}");
        deployment.write("agents/c/agent.toml", &original);
    }
    deployment.assert_serves();
}

//! The executables against what they stand on: the environment, signals and the system's limits.

use rustix::process::Signal;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use unicode_width::UnicodeWidthStr;

use crate::support::*;

#[test]
fn only_a_setting_that_is_meant_for_blindfix_silences_it() {
    let scratch = Scratch::with_edges("from,to,value\na,b,1\n");
    for (setting, flag, is_logged) in [
        ("RUST_LOG=other=debug", "-v", true),
        ("RUST_LOG=error,other[span]=debug,b=off", "-v", true),
        ("RUST_LOG= BLINDFIX_LOG=", "-v", true),
        ("BLINDFIX_LOG=verbose", "-v", true),
        ("RUST_LOG=info", "", true),
        ("RUST_LOG=other=debug", "", false),
        ("RUST_LOG=debug,blindfix=off", "-v", false),
        ("RUST_LOG=debug BLINDFIX_LOG=off", "-v", false),
    ] {
        let ended = scratch.shell(&format!("env {setting} blindfix run edges.csv {flag}"));
        let log = ended.succeeds().stderr;
        assert_eq!(log.contains("INFO"), is_logged, "{setting}: {log}");
    }
}

#[test]
fn a_signal_ends_a_command_whose_output_is_blocked() {
    let scratch = Scratch::with_edges("from,to,value\na,b,1\n");
    scratch.shell("mkfifo unread").succeeds();
    for (signal, code) in [(Signal::TERM, 143), (Signal::INT, 130)] {
        let run = scratch.start("run edges.csv --output unread");
        wait_until("the run is over", || run.stdout().contains("Guarantee"));
        run.signal(signal);
        assert_eq!(run.finish().code, Some(code));
    }
}

#[test]
fn a_hub_raises_its_limit_on_open_files_or_says_that_it_cannot() {
    let rows: String = (0..24).map(|leaf| format!("{leaf},hub,1\n")).collect();
    let scratch = Scratch::with_edges(&format!("from,to,value\n{rows}"));
    scratch.blindfix("init edges.csv --out .").succeeds();
    let start = |limit: &str, agent: &str| {
        let script = format!("{limit} exec blindfix-agent --config agents/{agent}/agent.toml");
        Process::start(scratch.command("bash").args(["-ec", &script]))
    };
    start("ulimit -n 24;", "hub").wait_for_log("24 neighbours need 56 open files");

    let _hub = start("ulimit -Sn 24;", "hub");
    let _leaves: Vec<_> = (0..24).map(|leaf| start("", &leaf.to_string())).collect();
    let result = scratch.blindfix("launch graph.toml --json --patience 60");
    assert_estimates(&result.json(), &[("0", -1.0 / 25.0)]);
}

#[test]
fn a_busy_daemon_keeps_hundreds_of_callers_waiting() {
    let mut deployment = Deployment::written("a");
    deployment.start_daemon("c");
    deployment.daemons["c"].signal(Signal::STOP);
    let address = deployment.site("c").address.as_str().parse().unwrap();
    let system = std::fs::read_to_string("/proc/sys/net/core/somaxconn");
    let callers = system.map_or(128, |limit| limit.trim().parse().unwrap_or(128));
    let call = |_| std::net::TcpStream::connect_timeout(&address, LIMIT / 10);
    let calls: Result<Vec<_>, _> = (0..callers.min(200)).map(call).collect();
    assert!(calls.is_ok(), "{calls:?}");
}

#[test]
fn every_service_stops_serving_at_shutdown() {
    let mut deployment = Deployment::written("a");
    deployment.start_daemon("c");
    block_on(async {
        let channel = dial(&deployment, deployment.identity("launcher"), "c").await;
        let mut client = HealthClient::new(channel.unwrap());
        let mut watches = Vec::new();
        for service in ["", "blindfix.v1.Control", "blindfix.v1.Peer"].map(String::from) {
            let watch = client.watch(HealthCheckRequest { service }).await;
            let watch = watches.push_mut(watch.unwrap().into_inner());
            let health = watch.message().await.unwrap().unwrap();
            assert_eq!(health.status(), ServingStatus::Serving);
        }
        deployment.daemons["c"].signal(Signal::TERM);
        for mut watch in watches {
            let health = watch.message().await.unwrap().unwrap();
            assert_eq!(health.status(), ServingStatus::NotServing);
        }
    });
}

#[test]
fn a_monitor_may_ask_for_the_status_but_not_launch() {
    let deployment = Deployment::written("a");
    let monitor = deployment.blindfix("identity watch").succeeds().stdout;
    let monitors = format!("monitors = [{:?}]\nleader =", monitor.trim());
    for agent in ["a", "b", "c"] {
        deployment.configure(agent, "leader =", &monitors);
    }
    let deployment = deployment.started();
    let ended = deployment.blindfix("status graph.toml --identity watch");
    assert_eq!(ended.stdout.matches("up, idle").count(), 3, "{ended:?}");
    assert!(ended.stdout.contains("does not accept the caller's"));
    deployment
        .launch("--identity watch")
        .fails(2, &["its launcher is"]);
}

#[test]
fn the_status_lines_up_wide_names() {
    let scratch = Scratch::with_edges("from,to,value\n東京測量基準点,mill,1\n");
    scratch.blindfix("init edges.csv --out .").succeeds();
    let table = scratch.blindfix("status graph.toml").stdout;
    let start = |row: &str| row.split_once("127.").map(|(name, _)| name.width());
    assert_eq!(table.lines().filter_map(start).collect::<Vec<_>>(), [16; 2]);
}

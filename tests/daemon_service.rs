//! A daemon as a service: starting, stopping, status, health, reflection and embedding.

use std::path::Path;

use rustix::process::Signal;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::health_client::HealthClient;
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
use tonic_reflection::pb::v1::server_reflection_response::MessageResponse;

use crate::support::*;

#[test]
fn daemons_start_in_any_order_even_after_the_launcher_and_serve_run_after_run() {
    let mut deployment = Deployment::written("b");
    let mut launcher = deployment.start_launch("-v");
    launcher.wait_for_log("calling the daemons");
    ["d", "a", "c", "b"]
        .into_iter()
        .for_each(|agent| deployment.start_daemon(agent));
    assert_estimates(&launcher.finish().json(), &square_solution());
    deployment.assert_serves();
}

#[test]
fn sigterm_stops_a_daemon_cleanly_idle_or_not() {
    let mut deployment = Deployment::running("a");
    let launcher = deployment.launch_and_stall("");
    for agent in ["c", "d"] {
        let daemon = deployment.daemons.remove(agent).unwrap();
        daemon.signal(Signal::TERM);
        daemon.finish().succeeds();
    }
    launcher.finish().fails(1, &["\"c\" was shut down"]);
}

#[test]
fn a_taken_port_is_explained() {
    let deployment = Deployment::running("a");
    deployment
        .shell("blindfix-agent --config agents/a/agent.toml")
        .fails(1, &["cannot listen"]);
}

#[test]
fn status_shows_who_is_up_at_which_step_and_waiting_for_whom() {
    let mut deployment = Deployment::running("a");
    assert_eq!(
        deployment
            .blindfix("status graph.toml")
            .succeeds()
            .stdout
            .matches("up, idle")
            .count(),
        4
    );

    let _launcher = deployment.launch_and_stall("--patience 200");
    let status = |agent: usize| {
        deployment.blindfix("status graph.toml --json").json()["agents"][agent].take()
    };
    wait_until("an end of the stalled link waits for the other", || {
        status(0)["waiting_for"] == serde_json::json!(["b"])
            || status(1)["waiting_for"] == serde_json::json!(["a"])
    });
    assert!(
        (1..status(0)["planned_steps"].as_u64().unwrap())
            .contains(&status(0)["step"].as_u64().unwrap())
    );

    deployment.daemons.remove("c");
    let ended = deployment.blindfix("status graph.toml");
    assert!(
        ended.stdout.lines().nth(3).unwrap().contains("down"),
        "{ended:?}"
    );
    ended.fails(1, &["1 of 4 agents"]);
}

#[test]
fn health_and_reflection_are_the_standard_ones() {
    let mut deployment = Deployment::running("a");
    block_on(async {
        let channel = dial(&deployment, deployment.identity("launcher"), "b")
            .await
            .unwrap();
        let health = HealthClient::new(channel.clone())
            .check(HealthCheckRequest::default())
            .await
            .unwrap();
        assert_eq!(health.get_ref().status(), ServingStatus::Serving);

        let request = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        let mut replies = ServerReflectionClient::new(channel)
            .server_reflection_info(tokio_stream::once(request))
            .await
            .unwrap();
        let reply = replies.get_mut().message().await.unwrap().unwrap();
        let Some(MessageResponse::ListServicesResponse(list)) = reply.message_response else {
            panic!("{reply:?}")
        };
        for name in [
            "blindfix.v1.Control",
            "blindfix.v1.Peer",
            "grpc.health.v1.Health",
        ] {
            assert!(
                list.service.iter().any(|service| service.name == name),
                "{name}"
            );
        }
    });
    let check = "blindfix-agent --config agents/b/agent.toml --check";
    deployment.shell(check).succeeds();
    deployment.daemons.remove("b");
    deployment.shell(check).fails(1, &["not serving"]);
}

/// `cargo test` builds the examples, unless it is told to build one test only.
fn example(name: &str) -> String {
    Path::new(BLINDFIX)
        .with_file_name("examples")
        .join(name)
        .display()
        .to_string()
}

#[test]
fn the_embedded_agent_of_the_example_takes_part_with_readings_from_memory() {
    let scratch = Scratch::new();
    std::fs::copy(
        repository().join("examples/clocks/edges.csv"),
        scratch.path("edges.csv"),
    )
    .unwrap();
    scratch.blindfix("init edges.csv --out .").succeeds();
    std::fs::remove_file(scratch.path("agents/gateway/readings.csv")).unwrap();
    let embedded = Process::start(
        scratch
            .command(&example("embed"))
            .arg("agents/gateway/agent.toml"),
    );
    let start = |name: &String| {
        Process::start(
            scratch
                .command(AGENT)
                .arg("--config")
                .arg(format!("agents/{name}/agent.toml")),
        )
    };
    let _others: Vec<_> = scratch
        .list("agents")
        .iter()
        .filter(|name| *name != "gateway")
        .map(start)
        .collect();

    let result = scratch.blindfix("launch graph.toml --json").json();
    let optimum =
        scratch.blindfix("simulate edges.csv --plain --json").json()["optimum"]["gateway"][0]
            .take();
    assert_estimates(&result, &[("gateway", optimum.as_f64().unwrap())]);
    assert_eq!(
        embedded.stdout(),
        format!(
            "ahead of the mean by {:.6} ms\n",
            estimate(&result, "gateway")
        )
    );
}

#[test]
fn the_simulator_example_shares_out_the_loops_misclosure() {
    let ended = Process::start(&mut Scratch::new().command(&example("simulate")))
        .finish()
        .succeeds();
    assert!(
        ended.stdout.contains("scout is at [4.100, 0.900] ± 0.082"),
        "{ended:?}"
    );
}

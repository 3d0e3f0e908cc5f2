//! An owner's program and its daemon: the socket, the embedded agent, and what serves an epoch.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;

use blindfix::{Agent, Measurements};
use blindfix_wire::pb;
use blindfix_wire::pb::owner_client::OwnerClient;
use blindfix_wire::pb::update::Outcome;
use rustix::process::Signal;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Streaming};

use crate::support::*;

const SOCKET: &str = "agents/a/owner.sock";
/// All that a has measured, as its file has it.
const READINGS: [(&str, &[f64]); 2] = [("b", &[1.2517]), ("c", &[4.0331])];

/// A deployment in which a has no readings file.
fn unfed(options: &str) -> Deployment {
    let deployment = Deployment::written_with(&format!("--allow-direct --socket {options}"));
    fs::remove_file(deployment.path("agents/a/readings.csv")).unwrap();
    deployment.configure(
        "a",
        "launcher = true",
        "launcher = true\nfile = \"result.json\"",
    );
    deployment
}

/// A program at a's socket.
struct Program {
    client: OwnerClient<Channel>,
    updates: Streaming<pb::Update>,
}

impl Program {
    async fn connect(deployment: &Deployment) -> Self {
        let address = format!("unix://{}", deployment.path(SOCKET).display());
        let mut client = OwnerClient::new(
            Endpoint::try_from(address)
                .unwrap()
                .connect()
                .await
                .unwrap(),
        );
        let updates = client
            .subscribe(pb::SubscribeRequest {})
            .await
            .unwrap()
            .into_inner();
        Self { client, updates }
    }

    async fn put(
        &mut self,
        readings: &[(&str, &[f64])],
        anchor: &[f64],
    ) -> Result<(), tonic::Status> {
        let reading = |&(name, value): &(&str, &[f64])| pb::Reading {
            neighbour: name.into(),
            value: value.into(),
        };
        let request = pb::PutRequest {
            readings: readings.iter().map(reading).collect(),
            anchor: anchor.into(),
        };
        self.client.put(request).await.map(drop)
    }

    /// The next update's epoch, and its estimate or its reason.
    async fn next(&mut self) -> (Option<u64>, Result<f64, String>) {
        let update = self.updates.message().await.unwrap().unwrap();
        assert!(update.time > 1e9 && update.run.len() == 16 && update.missed == 0);
        match update.outcome.unwrap() {
            Outcome::Estimate(own) => {
                assert!((own.covariance[0] - own.std_dev.powi(2)).abs() < 1e-12);
                (update.epoch, Ok(own.value[0]))
            }
            Outcome::Reason(reason) => (update.epoch, Err(reason)),
        }
    }
}

#[track_caller]
fn assert_is_a(estimate: Result<f64, String>) {
    assert!((estimate.unwrap() - square_solution()[0].1).abs() <= 1e-6);
}

#[test]
fn a_program_puts_readings_and_hears_how_each_run_ends() {
    let mut deployment = unfed("").started();
    let mode = fs::metadata(deployment.path(SOCKET))
        .unwrap()
        .permissions()
        .mode();
    assert_eq!(mode & 0o777, 0o600);
    block_on(async {
        let mut program = Program::connect(&deployment).await;
        deployment.launch("").fails(1, &["\"a\""]);
        assert!(program.next().await.1.is_err());

        program.put(&READINGS, &[]).await.unwrap();
        let refused: [(&str, &[f64], &[f64], &str); 6] = [
            ("d", &[1.0], &[], "no neighbour"),
            ("c", &[1.0, 2.0], &[], "2-D"),
            ("c", &[f64::NAN], &[], "NaN"),
            ("c", &[737.0], &[], "exceeds the bound"),
            ("b", &[1.0], &[], "twice"),
            ("c", &[1.0], &[1.0], "no anchor"),
        ];
        for (name, value, anchor, cause) in refused {
            let status = program
                .put(&[("b", &[7.0]), (name, value)], anchor)
                .await
                .unwrap_err();
            assert!(
                status.code() == Code::InvalidArgument && status.message().contains(cause),
                "{status}"
            );
        }

        let daemon = deployment.daemons.get_mut("a").unwrap();
        daemon.signal(Signal::HUP);
        daemon.wait_for_log("reloaded");
        for protocol in ["direct", "sealed"] {
            assert_estimates(
                &deployment.launch(&format!("--protocol {protocol}")).json(),
                &square_solution(),
            );
            let (epoch, estimate) = program.next().await;
            assert_eq!(epoch, None);
            assert_is_a(estimate);
        }

        deployment.daemons["a"].signal(Signal::TERM);
        assert!(matches!(program.updates.message().await, Ok(None)));
    });
    let log = deployment
        .daemons
        .remove("a")
        .unwrap()
        .finish()
        .succeeds()
        .stderr;
    assert!(!log.contains("1.2517") && !deployment.path(SOCKET).exists());
}

#[test]
fn only_a_stale_socket_is_replaced() {
    let mut deployment = unfed("");
    deployment.start_daemon("a");
    // That kills the first, which leaves its socket behind.
    deployment.start_daemon("a");
    let refusal = |socket: &str, cause| {
        let config = deployment.read("agents/b/agent.toml");
        deployment.write("agents/b/other.toml", config.replace("owner.sock", socket));
        deployment
            .shell("blindfix-agent --config agents/b/other.toml")
            .fails(1, &[cause]);
    };
    refusal("../a/owner.sock", "another daemon is serving there");
    refusal("readings.csv", "something other than a socket");
    refusal(&"long".repeat(30), "a shorter one");
    block_on(async {
        Program::connect(&deployment)
            .await
            .put(&READINGS, &[])
            .await
    })
    .unwrap();
}

#[test]
fn a_run_that_comes_too_soon_is_refused() {
    let deployment = Deployment::written_with("--allow-direct");
    deployment.configure("c", "[allow]", "[allow]\nmin_period = 3600");
    let deployment = deployment.started();
    deployment.launch("--protocol direct").succeeds();
    for protocol in ["direct", "sealed"] {
        deployment
            .launch(&format!("--protocol {protocol}"))
            .fails(1, &["\"c\"", "allow.min_period"]);
    }
}

#[test]
fn an_embedded_agent_takes_readings_by_its_handle_and_survives_a_failed_sensor() {
    let mut deployment = unfed("");
    ["b", "c", "d"]
        .into_iter()
        .for_each(|agent| deployment.start_daemon(agent));
    let is_broken = Arc::new(AtomicBool::new(true));
    let (sensor, (heard, hearing)) = (Arc::clone(&is_broken), mpsc::channel());
    let agent = Agent::open(deployment.path("agents/a/agent.toml"))
        .unwrap()
        .try_measurements(move || match sensor.load(Ordering::Relaxed) {
            true => Err("no echo"),
            false => Ok(Measurements::new().reading_to("b", [1.2517])),
        })
        .on_estimate(move |estimate| heard.send(estimate.value[0]).unwrap());
    let (handle, (stop, stopping)) = (agent.handle(), tokio::sync::oneshot::channel::<()>());
    let mut updates = handle.updates();
    let serving = thread::spawn(|| block_on(agent.serve(async { drop(stopping.await) })));
    let mut next =
        || block_on(updates.next()).map(|update| update.estimate.map(|own| own.value[0]));

    let error = deployment
        .launch("--protocol direct")
        .fails(1, &["\"a\"", "cannot read its measurements"]);
    assert!(!error.contains("no echo") && next().unwrap().is_err());

    is_broken.store(false, Ordering::Relaxed);
    assert!(
        handle
            .put(&Measurements::new().reading_to("d", [1.0]))
            .is_err()
    );
    handle
        .put(&Measurements::new().reading_to("c", [4.0331]))
        .unwrap();
    deployment.launch("--protocol direct").succeeds();
    assert_is_a(next().unwrap());
    assert_is_a(Ok(hearing.try_recv().unwrap()));

    drop(stop);
    serving.join().unwrap().unwrap();
    assert!(next().is_none());
}

/// Tracks two epochs, and returns how many agents had an estimate in each.
fn track(deployment: &Deployment, options: &str) -> Vec<usize> {
    let command = format!("track graph.toml --every 1 --epochs 2 --reveal all --json {options}");
    let count = |line| {
        let epoch: serde_json::Value = serde_json::from_str(line).unwrap();
        epoch["estimates"].as_object().unwrap().len()
    };
    deployment
        .blindfix(&command)
        .stdout
        .lines()
        .map(count)
        .collect()
}

/// A deployment in which only a's readings are spent by an epoch.
fn with_lasting_neighbours(deployment: Deployment) -> Deployment {
    for agent in ["b", "c", "d"] {
        deployment.configure(agent, "[allow]", "max_age = 3600\n[allow]");
    }
    deployment.started()
}

#[test]
fn a_reading_that_was_put_serves_one_epoch_under_either_protocol() {
    let deployment = with_lasting_neighbours(unfed("--min-agents 2"));
    block_on(async {
        let mut program = Program::connect(&deployment).await;
        for (protocol, then) in [("direct", 3), ("sealed", 0)] {
            program.put(&READINGS, &[]).await.unwrap();
            assert_eq!(
                track(&deployment, &format!("--protocol {protocol}")),
                [4, then]
            );
            let ((first, estimate), (second, reason)) =
                (program.next().await, program.next().await);
            assert_is_a(estimate);
            assert!(first.is_some() && second == first.map(|epoch| epoch + 1) && reason.is_err());
            assert!(!deployment.path("agents/a/result.json").exists());
            assert!(
                deployment
                    .read("agents/a/result.json.old")
                    .contains("\"epoch\"")
            );
        }
    });
}

#[test]
fn a_file_serves_one_epoch_each_time_it_is_replaced_even_across_a_restart() {
    let mut deployment =
        with_lasting_neighbours(Deployment::written_with("--allow-direct --min-agents 2"));
    assert_eq!(track(&deployment, ""), [4, 3]);
    let findings = deployment.blindfix("check agents/a").stdout;
    assert!(findings.contains("has served an epoch"), "{findings}");
    deployment.start_daemon("a");
    assert_eq!(track(&deployment, ""), [3, 3]);
    deployment
        .shell("cd agents/a; cp readings.csv new; mv new readings.csv")
        .succeeds();
    assert_eq!(track(&deployment, ""), [4, 3]);
    assert_estimates(
        &deployment.launch("--protocol direct").json(),
        &square_solution(),
    );
}

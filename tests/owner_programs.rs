//! An owner's program and its daemon: the socket, the embedded agent, and what serves an epoch.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use blindfix::{Agent, Measurements};
use blindfix_wire::pb;
use blindfix_wire::pb::own_fit::Verdict;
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
            accuracy: None,
        };
        let request = pb::PutRequest {
            readings: readings.iter().map(reading).collect(),
            anchor: anchor.into(),
            ..Default::default()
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
    refusal("absent/owner.sock", "a folder that the daemon may write to");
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
    assert!(!error.contains("no echo") && next().unwrap().unwrap_err().contains("no echo"));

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

#[test]
fn readings_that_waited_for_the_launcher_serve_no_epoch_and_are_named() {
    let deployment = with_lasting_neighbours(unfed("--min-agents 2"));
    let epoch = |options: &str| {
        let command = format!("track graph.toml --epochs 1 --reveal all {options}");
        deployment.blindfix(&command);
    };
    block_on(async {
        let mut program = Program::connect(&deployment).await;
        for protocol in ["direct", "sealed"] {
            program.put(&READINGS, &[]).await.unwrap();
            epoch(&format!("--protocol {protocol} --every 100"));
            assert_is_a(program.next().await.1);

            program.put(&READINGS[..1], &[]).await.unwrap();
            deployment.write("agents/a/readings.csv", "from,to,value\na,c,4.0331\n");
            thread::sleep(Duration::from_millis(250));
            epoch(&format!("--protocol {protocol} --every 0.1"));
            let reason = program.next().await.1.unwrap_err();
            let named = r#"no reading to "b" (the last is too old), "c" (the last is too old)"#;
            assert!(reason.contains(named), "{reason}");
        }
    });
}

#[test]
fn an_update_says_whether_the_readings_passed_their_check() {
    let deployment = unfed("--allow-check --bound 100").started();
    block_on(async {
        let mut program = Program::connect(&deployment).await;
        let mut fit = async |to_b: f64, options: &str| {
            program
                .put(&[("b", &[to_b]), READINGS[1]], &[])
                .await
                .unwrap();
            deployment
                .launch(&format!("--protocol direct {options}"))
                .succeeds();
            program.updates.message().await.unwrap().unwrap().fit
        };
        assert_eq!(fit(1.2517, "").await, None);
        let good = fit(1.2517, "--check").await.unwrap();
        assert_eq!(
            (good.verdict(), good.degrees_of_freedom),
            (Verdict::Passed, 2)
        );
        assert!(good.suspects.is_empty() && good.variance_factor() < 0.02);

        // The triangles now miss by 19.9 and 0.1 in size, which gives a sum of squares of 149.005.
        let bad = fit(21.2517, "--check").await.unwrap();
        assert_eq!(bad.verdict(), Verdict::Failed);
        assert!((bad.variance_factor() - 74.5).abs() < 0.02, "{bad:?}");
        assert_eq!(bad.suspects, ["b", "c"]);
    });
    assert!(
        deployment
            .read("agents/a/result.json")
            .contains("\"verdict\": \"failed\"")
    );
    assert!(
        deployment.daemons["a"]
            .stderr()
            .contains("failed their check")
    );
}

#[test]
fn an_embedded_agent_hears_of_a_blunder_that_is_not_its_own() {
    let mut deployment = Deployment::written_with("--allow-check --bound 100");
    deployment.edit("agents/b/readings.csv", "3.9773", "11.9773");
    ["b", "c", "d"]
        .into_iter()
        .for_each(|agent| deployment.start_daemon(agent));
    let agent = Agent::open(deployment.path("agents/a/agent.toml")).unwrap();
    let (mut updates, (stop, stopping)) = (
        agent.handle().updates(),
        tokio::sync::oneshot::channel::<()>(),
    );
    let serving = thread::spawn(|| block_on(agent.serve(async { drop(stopping.await) })));
    deployment.launch("--protocol direct --check").succeeds();
    let fit = block_on(updates.next()).unwrap().fit.unwrap();
    assert!(
        fit.verdict == blindfix::Verdict::Failed && fit.suspects.is_empty(),
        "{fit:?}"
    );
    drop(stop);
    serving.join().unwrap().unwrap();
}

#[test]
fn status_and_check_tell_an_agent_that_gets_estimates_from_one_that_does_not() {
    let deployment =
        with_lasting_neighbours(Deployment::written_with("--allow-direct --min-agents 2"));
    let _launcher = deployment.start("track graph.toml --every 0.1 --reveal all");
    let last_epoch = |agent: usize| {
        deployment.blindfix("status graph.toml --json").json()["agents"][agent]["last_epoch"].take()
    };
    wait_until("a has gone without for a while, and b has not", || {
        last_epoch(0)["without_estimate"].as_u64() > Some(2)
            && last_epoch(1)["without_estimate"] == 0
    });
    assert_eq!(last_epoch(0)["reason"], "none of its edges was measured");
    let table = deployment.blindfix("status graph.toml").stdout;
    let rows: Vec<&str> = table.lines().collect();
    assert!(
        rows[1].contains("in a row")
            && rows[2].ends_with("with an estimate")
            && !table.contains("step 0"),
        "{table}"
    );

    let tracking = |agent: &str| {
        let shown = deployment.blindfix(&format!("check agents/{agent}")).stdout;
        shown
            .lines()
            .find(|row| row.contains("  tracking  "))
            .expect(&shown)
            .to_owned()
    };
    let (a, b) = (tracking("a"), tracking("b"));
    assert!(
        a.starts_with("warning") && a.contains(r#""b" (none since the last epoch)"#),
        "{a}"
    );
    assert!(b.starts_with("ok"), "{b}");
}

#[test]
fn an_owner_is_told_which_reading_an_epoch_failed_for() {
    let deployment = with_lasting_neighbours(unfed(""));
    block_on(async {
        let mut program = Program::connect(&deployment).await;
        program.put(&READINGS[..1], &[]).await.unwrap();
        deployment.blindfix("track graph.toml --every 100 --epochs 1 --reveal all");
        let reason = program.next().await.1.unwrap_err();
        assert!(
            reason.ends_with(r#"no reading to "c" (none was given)"#),
            "{reason}"
        );
    });
    assert!(
        deployment.daemons["a"]
            .stderr()
            .contains(r#"no reading to "c""#)
    );
}

#[test]
fn a_daemon_starts_with_a_damaged_file_and_serves_once_that_is_mended() {
    let mut deployment = Deployment::running("a");
    let (file, whole) = (
        "agents/d/readings.csv",
        deployment.read("agents/d/readings.csv"),
    );
    for damaged in ["", "\0\0\0\0\n", "from,to,value\nb,d\n"] {
        deployment.write(file, damaged);
        deployment.start_daemon("d");
        assert!(
            deployment.daemons["d"]
                .stderr()
                .contains("until that is mended")
        );
        deployment.launch("").fails(1, &["\"d\" refused"]);
    }
    deployment.write(file, whole);
    deployment.assert_serves();
}

#[test]
fn an_empty_file_does_not_keep_out_what_a_program_puts() {
    let deployment = unfed("");
    deployment
        .shell("touch -d yesterday agents/a/readings.csv")
        .succeeds();
    let deployment = deployment.started();
    block_on(async {
        Program::connect(&deployment)
            .await
            .put(&READINGS, &[])
            .await
    })
    .unwrap();
    deployment.assert_serves();
}

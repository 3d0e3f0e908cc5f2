//! A Rust program that embeds its agent, on a hub graph.

use std::future::pending;
use std::time::{Duration, SystemTime};

use blindfix::{Agent, AgentHandle, Measurements, Update, Verdict};
use tokio::time::{sleep, timeout};

use super::folders::{graph_of_three, join};
use crate::support::*;

fn open(scratch: &Scratch, name: &str) -> Agent {
    Agent::open(scratch.path(&format!("{name}/agent.toml"))).unwrap()
}

fn serve(agent: Agent) -> AgentHandle {
    let handle = agent.handle();
    tokio::spawn(agent.serve(pending()));
    handle
}

#[track_caller]
fn assert_at(update: &Update, expected: [f64; 2]) {
    let value = &update.estimate.as_ref().unwrap().value;
    let is_near = value
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() <= 1e-6);
    assert!(is_near, "{value:?} is not {expected:?}");
}

#[test]
fn a_loop_measures_at_each_instant_and_hears_of_that_instant() {
    let scratch = graph_of_three("--axes 2 --period 0.2");
    for name in ["a", "b", "c"] {
        join(&scratch, name, "--send-accuracy").succeeds();
    }
    let _hub = scratch.start("track graph.toml");
    let began = SystemTime::now();
    let distance = move |time: SystemTime| 2.0 * time.duration_since(began).unwrap().as_secs_f64();
    let tracked = async {
        // a gives x and b gives y; c moves, and is measured by nobody.
        let a = Measurements::new()
            .partial_anchor([Some(1.0), None])
            .anchor_sigma(0.3)
            .sees("b")
            .sees("c");
        serve(open(&scratch, "a").measurements(move || a.clone()));
        let b = Measurements::new()
            .partial_anchor([None, Some(7.0)])
            .sees("c");
        let b = b.reading_with_sigma("a", [-3.0, -5.0], [0.1, 0.2]);
        serve(open(&scratch, "b").measurements(move || b.clone()));
        let c = serve(open(&scratch, "c"));
        let (mut updates, mut instants) = (c.updates(), c.instants().unwrap());
        tokio::spawn(async move {
            while let Some(instant) = instants.next().await {
                let (x, covariance) = (distance(instant), [[0.01, 0.002], [0.002, 0.04]]);
                let readings = Measurements::new()
                    .reading_to("a", [1.0 - x, 2.0])
                    .reading_to("b", [4.0 - x, 7.0]);
                c.put(&readings.sigma(covariance).time(instant)).unwrap();
            }
        });
        loop {
            let update = updates.next().await.unwrap();
            if update
                .fit
                .as_ref()
                .is_some_and(|fit| fit.degrees_of_freedom == 2)
            {
                return update;
            }
        }
    };
    let update = block_on(async { timeout(LIMIT, tracked).await.unwrap() });
    assert_at(&update, [distance(update.time), 0.0]);
    let since_1970 = update.time.duration_since(SystemTime::UNIX_EPOCH).unwrap();
    assert_eq!(
        since_1970.as_nanos(),
        u128::from(update.epoch.unwrap()) * 200_000_000
    );
    assert!(update.estimate.unwrap().covariance[0][0] > 0.09);
    let fit = update.fit.unwrap();
    let tested: Vec<&str> = fit.residuals.iter().map(|own| own.to.as_str()).collect();
    assert_eq!((fit.verdict, tested), (Verdict::Passed, vec!["a", "b"]));
}

#[test]
fn what_was_put_serves_every_run_beside_the_files() {
    let scratch = graph_of_three("--axes 2");
    for name in ["a", "b", "c"] {
        join(&scratch, name, "--sigma 0.1").succeeds();
    }
    scratch.write("a/anchor.csv", "agent,x,y\na,1,2\n");
    scratch.write("b/readings.csv", "from,to,dx,dy\nb,c,1,1\n");
    let runs = async {
        let [a, b, c] = ["a", "b", "c"].map(|name| serve(open(&scratch, name)));
        assert!(
            a.instants()
                .unwrap_err()
                .to_string()
                .contains("with a period")
        );
        let sees_b = Measurements::new().sees("b");
        a.put(&sees_b).and(c.put(&sees_b)).unwrap();
        b.put(&Measurements::new().reading_to("a", [-3.0, -5.0]))
            .unwrap();
        for (bad, cause) in [
            (Measurements::new().reading_to("a", [1.0]), "have 1 axes"),
            (
                Measurements::new().reading_with_sigma("a", [1.0, 1.0], [0.1; 3]),
                "another number of axes",
            ),
            (
                Measurements::new().reading_to("a", [1.0, 1.0]).sigma(-1.0),
                "zero or negative",
            ),
            (Measurements::new().anchor_sigma(1.0), "no anchor value"),
            (
                Measurements::new().partial_anchor([None, None]),
                "gives no axis",
            ),
            (Measurements::new().sees("b"), "itself"),
        ] {
            let refusal = b.put(&bad).unwrap_err().to_string();
            assert!(refusal.contains(cause), "{refusal}");
        }
        let mut updates = c.updates();
        for _ in 0..2 {
            let hub = scratch.start("launch graph.toml --wait 100");
            let update = updates.next().await.unwrap();
            assert_at(&update, [5.0, 8.0]);
            assert_eq!(
                (update.epoch, update.measured_by.get("b")),
                (None, Some(&true))
            );
            tokio::task::spawn_blocking(|| hub.finish().succeeds())
                .await
                .unwrap();
        }
    };
    block_on(async { timeout(LIMIT, runs).await.unwrap() });
}

#[test]
fn of_an_anchors_file_and_a_value_that_was_put_the_newer_serves() {
    for (period, hub) in [
        ("--period 0.1", "track graph.toml"),
        ("", "launch graph.toml --wait 100"),
    ] {
        let scratch = graph_of_three(&format!("--axes 2 {period}"));
        for name in ["a", "b", "c"] {
            join(&scratch, name, "--sigma 0.1").succeeds();
        }
        scratch.write("a/anchor.csv", "agent,x,y\na,1,2\n");
        let runs = async {
            let [a, ..] = ["a", "b", "c"].map(|name| serve(open(&scratch, name)));
            let next_estimate = async || {
                let (mut updates, _hub) = (a.updates(), scratch.start(hub));
                loop {
                    let update = updates.next().await.unwrap();
                    if update.estimate.is_ok() {
                        break update;
                    }
                }
            };
            assert_at(&next_estimate().await, [1.0, 2.0]);
            a.put(&Measurements::new().anchor([3.0, 4.0])).unwrap();
            scratch.write("a/pinned-graph.toml", scratch.read("graph.toml") + "\n");
            // The daemon looks at its graph five times a second, and then reloads.
            sleep(Duration::from_millis(600)).await;
            assert_at(&next_estimate().await, [3.0, 4.0]);
            scratch.write("a/anchor.csv", "agent,x,y\na,5,6\n");
            sleep(Duration::from_millis(600)).await;
            assert_at(&next_estimate().await, [5.0, 6.0]);
        };
        block_on(async { timeout(LIMIT, runs).await.unwrap() });
    }
}

#[test]
fn a_mesh_graph_refuses_what_only_a_hub_graph_can_use() {
    let deployment = Deployment::written("a");
    let handle = Agent::open(deployment.path("agents/a/agent.toml"))
        .unwrap()
        .handle();
    let reading = Measurements::new().reading_to("b", [1.0]);
    handle.put(&reading).unwrap();
    for (put, reason) in [
        (reading.clone().time(SystemTime::now()), "carry no time"),
        (reading.clone().sigma(0.1), "fixed in the graph"),
        (reading.clone().sees("c"), "who may measure whom"),
        (reading.partial_anchor([None]), "which axes"),
    ] {
        let refusal = handle.put(&put).unwrap_err().to_string();
        assert!(
            refusal.contains("mesh graph") && refusal.contains(reason),
            "{refusal}"
        );
    }
    assert!(handle.instants().is_err());
}

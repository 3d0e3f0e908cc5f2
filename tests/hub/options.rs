//! What means nothing on a hub graph is refused before the port opens.

use std::future::pending;
use std::ops::ControlFlow;
use std::time::Duration;

use blindfix::{DirectOptions, Error, Launcher};

use super::stand_in::Operator;
use crate::support::*;

#[test]
fn options_of_other_protocols_are_refused_with_the_reason() {
    let (moving, still) = (Operator::new(Some("0.1")), Operator::new(None));
    for option in [
        "--protocol direct",
        "--tolerance 0.1",
        "--reveal all",
        "--check",
        "--key-bits 2048",
        "--collusion 3",
        "--max-steps 9",
        "--reset hard",
        "--scale 10",
        "--k-iter 3",
        "--rounds 2",
        "--alpha 0.1",
        "--stop-below 1",
    ] {
        let refusal = format!(
            "{} means nothing on a hub graph: ",
            option.split(' ').next().unwrap()
        );
        moving
            .blindfix(&format!("track graph.toml {option}"))
            .fails(2, &[&refusal]);
        still
            .blindfix(&format!("launch graph.toml {option}"))
            .fails(2, &[&refusal]);
    }
    moving
        .blindfix("track graph.toml --every 1")
        .fails(2, &["--every", "their own clocks"]);
    moving
        .blindfix("launch graph.toml")
        .fails(2, &["has a period", "blindfix track"]);
    still
        .blindfix("track graph.toml --output all.csv")
        .fails(2, &["no period", "blindfix launch"]);
    assert_eq!(still.list("."), ["graph.toml", "launcher"]);

    let open = |operator: &Operator| Launcher::open(operator.path("graph.toml")).unwrap();
    assert_eq!(open(&moving).period(), Some(Duration::from_millis(100)));
    let tracked = open(&moving).track(
        Duration::from_secs(1),
        pending(),
        |_| ControlFlow::Break(()),
    );
    let launched = open(&still)
        .options(DirectOptions::default())
        .launch(pending());
    for failure in [
        block_on(tracked).unwrap_err(),
        block_on(launched).unwrap_err(),
    ] {
        assert!(
            matches!(failure.error(), Error::Input(why) if why.contains("means nothing on a hub graph"))
        );
    }
}

#[test]
fn a_hub_that_nobody_calls_says_so() {
    let operator = Operator::new(Some("0.1"));
    let ended = operator.blindfix("track graph.toml --epochs 2 --json");
    assert_eq!(ended.stdout.lines().count(), 2);
    ended.fails(1, &["no agent is connected to the hub at 127."]);
}

#[test]
fn tracking_on_a_mesh_graph_points_to_hub_graphs_once() {
    let deployment = Deployment::written_with("--allow-direct").started();
    deployment
        .blindfix("launch graph.toml --listen 127.0.0.1:1")
        .fails(2, &["--listen is for a hub graph"]);
    let ended = deployment.blindfix("track graph.toml --every 0.1 --epochs 3");
    assert_eq!(
        ended.stderr.matches("blindfix graph --hub").count(),
        1,
        "{ended:?}"
    );
}

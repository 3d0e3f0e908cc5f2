//! Real daemons that stand still and read files: the spy, a blunder, and the library as their hub.

use std::future::pending;
use std::ops::ControlFlow;
use std::time::Duration;

use blindfix::Launcher;
use serde_json::{Value, json};

use super::free_address;
use crate::support::*;

/// Each agent has its readings, and the first is an anchor at 100.
fn deploy(graph_options: &str, agents: &[(&str, &str)]) -> (Scratch, Vec<Process>) {
    let (scratch, names) = (Scratch::new(), agents.iter().map(|agent| agent.0));
    let cards = format!(
        "for name in {}; do blindfix identity $name --card; done",
        Vec::from_iter(names).join(" ")
    );
    let graph = format!(
        "blindfix graph --hub {} --agents agents.csv {graph_options}",
        free_address()
    );
    scratch
        .shell(&format!("{cards} > agents.csv; {graph}"))
        .succeeds();
    let start = |&(name, rows): &(&str, &str)| {
        let consent = if name == "victim" {
            ""
        } else {
            "--tell-launcher"
        };
        scratch
            .blindfix(&format!("join graph.toml {name} --sigma 0.01 {consent}"))
            .succeeds();
        scratch.write(
            &format!("{name}/readings.csv"),
            format!("from,to,value\n{rows}"),
        );
        if name == agents[0].0 {
            scratch.write(
                &format!("{name}/anchor.csv"),
                format!("agent,value\n{name},100\n"),
            );
        }
        Process::start(
            scratch
                .command(AGENT)
                .args(["--config", &format!("{name}/agent.toml")]),
        )
    };
    let daemons = agents.iter().map(start).collect();
    (scratch, daemons)
}

#[test]
fn a_spys_reading_counts_for_nothing_and_its_victim_is_told() {
    let agents = [
        ("base", "base,victim,23.456\n"),
        ("victim", "victim,base,-23.456\n"),
        ("spy", "spy,victim,0\n"),
    ];
    let (scratch, mut daemons) = deploy("", &agents);
    let result = scratch
        .blindfix("launch graph.toml --wait 200 --json --report run.html")
        .json();
    assert_estimates(&result, &[("base", 100.0)]);
    assert_eq!(
        (&result["kept"], &result["left_out"]),
        (&json!(["victim"]), &json!(["spy"]))
    );
    assert_eq!(
        (
            &result["uncounted"][0]["from"],
            &result["uncounted"][0]["to"]
        ),
        (&json!("spy"), &json!("victim"))
    );

    daemons[1].wait_for_log("\"spy\" sent a reading of this agent, which had not confirmed it");
    daemons[2].wait_for_log("the reading of \"victim\" did not count");
    wait_until("the victim has its result", || {
        scratch.path("victim/result.json").exists()
    });
    let own: Value = serde_json::from_str(&scratch.read("victim/result.json")).unwrap();
    assert!((own["estimate"][0].as_f64().unwrap() - 123.456).abs() < 1e-6);
    assert_eq!(own["measured_by"], json!({"base": true, "spy": false}));
    assert!(!scratch.path("spy/result.json").exists());
    for seen in [
        result.to_string(),
        scratch.read("run.html"),
        daemons[2].stderr(),
    ] {
        assert!(!seen.contains("23.45"), "{seen}");
    }

    // The same reading does count, once the victim has measured the spy.
    scratch.write(
        "victim/readings.csv",
        "from,to,value\nvictim,base,-23.456\nvictim,spy,0\n",
    );
    let result = scratch
        .blindfix("launch graph.toml --wait 200 --json")
        .json();
    assert_estimates(&result, &[("base", 100.0), ("spy", 123.456)]);
}

#[test]
fn the_library_launches_and_rejects_a_blunder() {
    let (scratch, _daemons) = deploy(
        "",
        &[
            ("a", "a,b,1\na,c,2\na,d,3\n"),
            ("b", "b,a,-1\nb,c,9\nb,d,2\n"),
            ("c", "c,a,-2\nc,b,-1\nc,d,1\n"),
            ("d", "d,a,-3\nd,b,-2\nd,c,-1\n"),
        ],
    );
    let open = || {
        Launcher::open(scratch.path("graph.toml"))
            .unwrap()
            .wait(LIMIT)
    };
    let doubted = block_on(open().launch(pending())).unwrap();
    let worst = &doubted.fit().unwrap().suspects[0];
    assert_eq!((worst.from.as_str(), worst.to.as_str()), ("b", "c"));
    let cleaned = block_on(open().reject_blunders().launch(pending())).unwrap();
    assert_eq!(
        Vec::from_iter(cleaned.uncounted()),
        [(("b", "c"), "it was rejected as a blunder")]
    );
    assert!((cleaned.estimates()["c"].value[0] - 102.0).abs() < 1e-6);
}

#[test]
fn the_library_tracks_and_reloads_its_graph() {
    let (scratch, _daemons) = deploy("--period 0.25", &[("a", ""), ("b", "")]);
    let launcher = Launcher::open(scratch.path("graph.toml")).unwrap();
    let (period, reload) = (launcher.period().unwrap(), launcher.reloader().unwrap());
    let graph = scratch.read("graph.toml");
    scratch.write("graph.toml", &graph[..graph.rfind("[[agents]]").unwrap()]);
    block_on(launcher.track(period, pending(), |epoch| {
        let since_1970 = epoch.instant.unwrap().duration_since(std::time::UNIX_EPOCH);
        assert_eq!(
            since_1970.unwrap(),
            Duration::from_millis(250 * epoch.number)
        );
        match (
            epoch.solution.estimates().get("a"),
            epoch.solution.left_out().get("b"),
        ) {
            (Some(anchor), None) if anchor.value == [100.0] => return ControlFlow::Break(()),
            (Some(_), Some(why)) if why.contains("anchor") => reload(),
            _ => {}
        }
        ControlFlow::Continue(())
    }))
    .unwrap();
}

//! An owner's commands on a hub graph, and a daemon that calls from its folder.

use rustix::process::Signal;
use serde_json::{Value, json};

use super::free_address;
use crate::support::*;

/// Cards for a, b and c, and a graph of them with these options.
pub fn graph_of_three(options: &str) -> Scratch {
    let (scratch, hub) = (Scratch::new(), free_address());
    let cards = "for name in a b c; do blindfix identity $name --card > $name.card; done";
    let graph = format!("cat *.card | blindfix graph --hub {hub} --agents - {options}");
    scratch.shell(&format!("{cards}; {graph}")).succeeds();
    scratch
}

pub fn start(scratch: &Scratch, name: &str) -> Process {
    let config = format!("{name}/agent.toml");
    let mut daemon = Process::start(scratch.command(AGENT).args(["--config", &config]));
    daemon.wait_for_log("calling the hub");
    daemon
}

pub fn join(scratch: &Scratch, name: &str, options: &str) -> Ended {
    scratch.blindfix(&format!("join graph.toml {name} {options}"))
}

fn remake_graph(scratch: &Scratch, options: &str) {
    let hub = blindfix_formats::HubGraph::read(&scratch.path("graph.toml"))
        .unwrap()
        .address;
    let command = format!("cat *.card | blindfix graph --hub {hub} --agents - --force {options}");
    scratch.shell(&command).succeeds();
}

fn replace(scratch: &Scratch, name: &str, text: &str) {
    scratch.write("draft", text);
    std::fs::rename(scratch.path("draft"), scratch.path(name)).unwrap();
}

fn result(scratch: &Scratch, name: &str) -> Value {
    let text = std::fs::read(scratch.path(&format!("{name}/result.json")));
    text.map_or(Value::Null, |text| serde_json::from_slice(&text).unwrap())
}

fn is_near(found: &Value, expected: f64) -> bool {
    found
        .as_f64()
        .is_some_and(|found| (found - expected).abs() <= 1e-6)
}

#[test]
fn options_for_the_other_kind_of_graph_are_refused_with_the_reason() {
    let scratch = graph_of_three("");
    let graph = "graph --hub 127.0.0.1:1 --agents a.card --out other.toml";
    for (command, cause) in [
        ("join graph.toml a", "needs a choice"),
        ("join graph.toml a --sigma -1", "zero or negative"),
        (
            "join graph.toml a --sigma 1 --seen-by b,d",
            "no agent \"d\"",
        ),
        ("join graph.toml a --sigma 1 --seen-by a", "itself"),
        (
            "join graph.toml a --sigma 1 --listen 127.0.0.1:1",
            "open no port",
        ),
        (
            "join graph.toml a --sigma 1 --allow-direct",
            "hub and no other",
        ),
        (
            "join graph.toml a --sigma 1 --max-age 1",
            "each reading has a time",
        ),
        (
            "identity a --card --anchor yes",
            "any agent that gives a value",
        ),
        (&format!("{graph} --min-agents 2"), "may be absent"),
        (&format!("{graph} --leader a"), "no agent holds a key"),
        (&format!("{graph} --lag 1"), "without a period"),
        (&format!("{graph} --period 0.0001"), "from 0.001 s"),
        (
            &format!("{graph} --bound 1e12"),
            "finer than a 64-bit float",
        ),
        (
            "graph edges.csv --agents a.card --bound 1 --period 1",
            "give --hub",
        ),
    ] {
        scratch.blindfix(command).fails(2, &[cause]);
    }
    assert_eq!(scratch.list("a"), ["identity.crt", "identity.key"]);

    let said = join(&scratch, "a", "--send-accuracy --seen-by c")
        .succeeds()
        .stderr;
    for part in ["at any time \"c\"", "range or bearing", "one graph only"] {
        assert!(said.contains(part), "{said}");
    }
    let listening = scratch.shell("blindfix-agent --config a/agent.toml --listen 127.0.0.1:1");
    listening.fails(2, &["open no port"]);
}

#[test]
fn a_daemon_without_a_port_is_found_and_takes_up_what_its_owner_accepts() {
    let scratch = graph_of_three("--period 0.5 --axes 2");
    join(&scratch, "a", "--sigma 0.1 --seen-by b --socket").succeeds();
    let settings = scratch.read("a/agent.toml");
    let health = || scratch.shell("blindfix-agent --config a/agent.toml --check");
    health().fails(1, &["not serving"]);
    let mut daemon = start(&scratch, "a");
    health().succeeds();
    let second = scratch.shell("blindfix-agent --config a/agent.toml");
    second.fails(1, &["another daemon"]);
    wait_until("check says that the hub is away", || {
        let said = scratch.blindfix("check a").succeeds().stdout;
        said.contains("not connected") && said.contains("the hub cannot be reached")
    });

    scratch
        .shell("blindfix identity d --card > d.card; rm c.card")
        .succeeds();
    remake_graph(&scratch, "");
    let said = scratch.blindfix("accept graph.toml a").succeeds().stdout;
    for part in ["\"d\" joins", "\"c\" leaves", "has reloaded"] {
        assert!(
            said.contains(part) && !said.contains("changes from"),
            "{said}"
        );
    }

    let new_b = "blindfix identity b --card --force > b.card";
    for (change, options, cause) in [
        (new_b, "", "fingerprint of \"b\""),
        (
            "blindfix identity c --card --force > c.card",
            "",
            "\"c\" returns",
        ),
        (":", "--lag 0.1", "the lag"),
    ] {
        let pinned = scratch.read("a/pinned-graph.toml");
        scratch.shell(change).succeeds();
        remake_graph(&scratch, options);
        let refused = scratch.blindfix("accept graph.toml a");
        assert!(refused.stdout.contains(cause), "{refused:?}");
        refused.fails(2, &["--force"]);
        assert_eq!(scratch.read("a/pinned-graph.toml"), pinned);
        scratch.blindfix("accept graph.toml a --force").succeeds();
        assert_eq!(
            scratch.read("a/pinned-graph.toml"),
            scratch.read("graph.toml")
        );
    }
    assert_eq!(scratch.read("a/agent.toml"), settings);

    scratch.edit("a/agent.toml", "sigma = 0.1", "sigma = 0");
    daemon.signal(Signal::HUP);
    daemon.wait_for_log("keeping the old configuration");
    scratch.write("a/agent.toml", settings);
    daemon.signal(Signal::KILL);
    daemon.finish();
    health().fails(1, &["not serving"]);
}

#[test]
fn without_a_period_each_run_reads_the_files_afresh() {
    let scratch = graph_of_three("");
    join(&scratch, "a", "--send-accuracy --seen-by b").succeeds();
    join(&scratch, "b", "--send-accuracy").succeeds();
    join(&scratch, "c", "--sigma 0.1 --seen-by b").succeeds();
    scratch.write("a/anchor.csv", "agent,value,sigma\na,10,0.5\n");
    scratch.write("a/readings.csv", "from,to,value,sigma\na,c,3.3,0.1\n");
    scratch.write(
        "b/readings.csv",
        "from,to,value,sigma\na,b,1,0.1\nb,c,2,0.1\n",
    );
    let daemons = ["a", "b", "c"].map(|name| start(&scratch, name));
    let launch = || scratch.blindfix("launch graph.toml --wait 100");
    let wait_for = |name, value| {
        wait_until("the result is written", || {
            is_near(&result(&scratch, name)["estimate"][0], value)
        })
    };

    launch().succeeds();
    wait_for("c", 13.0);
    wait_for("a", 10.0);
    assert!(
        result(&scratch, "a")["uncounted"]["c"]
            .as_str()
            .unwrap()
            .contains("did not confirm")
    );
    assert_eq!(
        result(&scratch, "c")["measured_by"],
        json!({"a": false, "b": true})
    );
    launch().succeeds();

    // Three repeats weigh alike, and their mean is 3.3 from a.
    replace(
        &scratch,
        "c/readings.csv",
        "from,to,value\nc,a,-3.0\nc,a,-3.1\na,c,3.8\n",
    );
    replace(&scratch, "a/readings.csv", "from,to,value,sigma\n");
    join(&scratch, "a", "--send-accuracy --seen-by b,c --force").succeeds();
    wait_until("a has reloaded", || {
        daemons[0].stderr().contains("reloaded")
    });
    launch().succeeds();
    wait_for("b", 11.1);
    let own = result(&scratch, "b");
    assert_eq!(
        (&own["protocol"], &own["fit"]["verdict"]),
        (&json!("hub"), &json!("passed"))
    );
    assert!(is_near(&own["fit"]["variance_factor"], 3.0), "{own}");
    assert!(
        is_near(&own["fit"]["residuals"][0]["residual"][0], -0.1),
        "{own}"
    );
    assert_eq!(
        daemons[2]
            .stderr()
            .matches("\"a\" sent a reading of this agent")
            .count(),
        1
    );

    replace(&scratch, "b/readings.csv", "from,to,value\nb,a,-1.2345\n");
    launch().fails(1, &["\"b\""]);
    let said = scratch.blindfix("check b");
    assert!(
        said.code == Some(2) && said.stdout.contains("has no accuracy"),
        "{said:?}"
    );
    assert!(!scratch.path("b/result.json").exists() && !daemons[1].stderr().contains("1.2345"));
}

#[test]
fn with_a_period_a_files_rows_serve_the_instants_near_their_times() {
    let scratch = graph_of_three("--period 0.2");
    join(&scratch, "a", "--sigma 0.1 --seen-by b").succeeds();
    join(&scratch, "b", "--sigma 0.1").succeeds();
    scratch.write("a/anchor.csv", "agent,value\na,10\n");
    // For the next minutes b moves off at 2 m/s, and is measured between the instants.
    let start_s = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs();
    let row = |step: u64| {
        format!(
            "{},a,b,{}\n",
            start_s * 1000 + step * 200 + 50,
            step as f64 * 0.4 + 0.1
        )
    };
    let rows: String = (0..5 * LIMIT.as_secs()).map(row).collect();
    scratch.write("b/readings.csv", format!("time (ms),from,to,value\n{rows}"));
    let _daemons = ["a", "b"].map(|name| start(&scratch, name));
    let _hub = scratch.start("track graph.toml");

    let mut own = Value::Null;
    wait_until("b has an estimate", || {
        own = result(&scratch, "b");
        !own.is_null()
    });
    let elapsed = (own["epoch"].as_u64().unwrap() - 5 * start_s) as f64 / 5.0;
    assert!(is_near(&own["instant"], start_s as f64 + elapsed), "{own}");
    assert!(is_near(&own["estimate"][0], 10.0 + 2.0 * elapsed), "{own}");

    std::fs::remove_file(scratch.path("a/anchor.csv")).unwrap();
    wait_until("check says that there is no anchor", || {
        let said = scratch.blindfix("check b").stdout;
        said.lines()
            .any(|line| line.contains("tracking") && line.contains("anchor"))
    });
}

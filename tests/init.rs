//! What `blindfix init` writes, and files that earlier releases wrote.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use blindfix_daemon::Config;
use blindfix_formats::Graph;

use crate::support::*;

#[test]
fn each_secret_is_private_and_in_its_owners_folder_only() {
    let scratch = Scratch::with_edges(SQUARE);
    let notes = scratch
        .blindfix("init edges.csv --out trial")
        .succeeds()
        .stderr;
    assert!(
        notes.contains("allow everything") && notes.contains("magnitude"),
        "{notes}"
    );
    for file in [
        "agents/a/identity.key",
        "agents/a/readings.csv",
        "launcher/identity.key",
    ] {
        let mode = fs::metadata(scratch.path("trial").join(file))
            .unwrap()
            .permissions()
            .mode();
        assert_eq!(mode & 0o777, 0o600, "{file}");
    }
    let holders = scratch
        .shell("grep -rlF 1.2517 trial | sort")
        .succeeds()
        .stdout;
    assert_eq!(
        holders,
        "trial/agents/a/readings.csv\ntrial/agents/b/readings.csv\n"
    );
}

#[test]
fn nothing_is_overwritten_without_force() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch.blindfix("init edges.csv --out trial").succeeds();
    let key = || scratch.read("trial/agents/d/identity.key");
    let first = key();
    fs::remove_file(scratch.path("trial/graph.toml")).unwrap();
    scratch
        .blindfix("init edges.csv --out trial")
        .fails(2, &["--force"]);
    scratch.blindfix("identity trial/agents/d").succeeds();
    assert!(key() == first && !scratch.path("trial/graph.toml").exists());
    scratch
        .blindfix("init edges.csv --out trial --force")
        .succeeds();
    assert!(key() != first);
}

#[test]
fn awkward_names_stay_text_everywhere() {
    let names = [
        "../x",
        "a b",
        "=1+1",
        "<b>",
        "North",
        "north",
        "${HOME}: #",
        "007",
        "7",
    ];
    let rows: String = names[1..]
        .iter()
        .map(|name| format!("../x,{name},1.5\n"))
        .collect();
    let scratch = Scratch::with_edges(&format!("from,to,value\n{rows}"));
    scratch.blindfix("init edges.csv --out trial").succeeds();
    assert_eq!(scratch.list("."), ["edges.csv", "trial"]);
    assert_eq!(
        scratch.list("trial"),
        ["agents", "compose.yaml", "graph.toml", "launcher"]
    );
    assert!(!scratch.read("trial/compose.yaml").contains("${HOME}"));

    let start = |folder: &String| {
        Process::start(
            scratch
                .command(AGENT)
                .arg("--config")
                .arg(format!("trial/agents/{folder}/agent.toml")),
        )
    };
    let _daemons: Vec<_> = scratch.list("trial/agents").iter().map(start).collect();
    let result = scratch
        .blindfix("launch trial/graph.toml --reveal all --json --output r.csv --report r.html")
        .json();
    assert_estimates(
        &result,
        &names.map(|name| (name, if name == "../x" { -1.5 * 8.0 } else { 1.5 } / 9.0)),
    );
    assert!(scratch.read("r.csv").contains("\n'=1+1,"));
    assert!(scratch.read("r.html").contains("&lt;b&gt;"));
}

/// The files in `stored/` are never edited: users have files like them.
#[test]
fn version_1_files_still_open() {
    let stored = repository().join("tests/stored/v1");
    let graph = Graph::read(&stored.join("graph.toml")).unwrap();
    assert_eq!(
        (graph.topology.name(graph.leader), graph.bound),
        ("bridge", 512.0)
    );
    assert!(graph.topology.is_anchor(0) && graph.topology.edges()[0].sigma() == 0.002);

    let config = Config::read(&stored.join("agent.toml")).unwrap();
    assert_eq!(
        (config.launcher, config.neighbours[0].fingerprint),
        (graph.launcher, graph.sites[1].fingerprint)
    );
    assert!(
        config.allow.min_key_bits == 3072 && config.allow.missing_agents && config.result.launcher
    );
    let (own, _) = config.read_measurements().unwrap();
    assert_eq!(own.readings["bridge"].as_slice(), [1.204]);
    assert_eq!(own.anchor.unwrap().as_slice(), [212.45]);
}

#[test]
fn a_container_may_write_to_its_folder_only_if_it_has_a_socket_to_make() {
    let scratch = Scratch::with_edges(SQUARE);
    for (option, mount) in [("", ":/agent:ro"), ("--socket", ":/agent:rw")] {
        scratch
            .blindfix(&format!("init edges.csv --out . --force {option}"))
            .succeeds();
        assert_eq!(scratch.read("compose.yaml").matches(mount).count(), 4);
    }
}

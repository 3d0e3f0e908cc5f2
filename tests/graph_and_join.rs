//! `identity`, `graph` and `join`: the first time, and again with `--force`.

use blindfix_daemon::Config;
use blindfix_formats::Graph;
use blindfix_protocol::{Protocol, Reveal};

use crate::support::*;

const GRAPH: &str = "cat *.card | blindfix graph topology.csv --agents - --bound 100";

/// Three owners' identities and cards, and the operator's topology.
fn owners() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("topology.csv", "from,to,sigma\na,b,0.1\nb,c,0.1\n");
    let script = "blindfix identity a --address 192.0.2.1:7400 --anchor yes > a.card
                  blindfix identity b --address 192.0.2.2:7400 > b.card
                  blindfix identity keys --name c --address 192.0.2.3:7400 > c.card";
    scratch.shell(script).succeeds();
    scratch
}

fn graph(scratch: &Scratch) -> Graph {
    Graph::read(&scratch.path("graph.toml")).unwrap()
}

fn config(scratch: &Scratch) -> Config {
    Config::read(&scratch.path("a/agent.toml")).unwrap()
}

#[test]
fn owners_see_the_same_fingerprint_only_for_the_same_graph() {
    let scratch = owners();
    let printed = scratch.shell(GRAPH).succeeds().stderr;
    let fingerprint = printed.split_whitespace().last().unwrap();
    assert!(fingerprint.starts_with("sha256:") && scratch.path("launcher/identity.key").exists());
    let sees_it = |folder| {
        let ended = scratch
            .blindfix(&format!("join graph.toml {folder} --force"))
            .succeeds();
        ended.stderr.contains(fingerprint)
    };
    assert!(["a", "b", "keys"].into_iter().all(sees_it));

    // An operator puts an identity of its own in the place of c, which is no neighbour of a.
    let impostor = scratch.blindfix("identity impostor").succeeds().stdout;
    scratch.edit(
        "graph.toml",
        &graph(&scratch).sites[2].fingerprint.to_string(),
        impostor.trim(),
    );
    assert!(!sees_it("a"));
    scratch
        .blindfix("identity a --address a:1 --anchor 212.45")
        .fails(2, &["stays in the agent's own file"]);
}

#[test]
fn covariances_anchors_and_the_unit_reach_the_graph_and_the_owner() {
    let scratch = owners();
    scratch.write(
        "topology.csv",
        "from,to,cxx (mm2),cxy (mm2),cyy (mm2)\na,b,4,1,9\nb,c,0.0001,0,1\n",
    );
    scratch
        .shell(
            "blindfix identity b --address 192.0.2.2:7400 --anchor y --anchor-sigma 0.5 > b.card",
        )
        .succeeds();
    scratch
        .shell(&format!("{GRAPH} --unit m; blindfix join graph.toml a"))
        .succeeds();
    let graph = graph(&scratch);
    let (edge, anchor) = (graph.topology.edges()[0], graph.topology.anchor(1).unwrap());
    assert!((edge.covariance.entry(0, 1) - 1e-6).abs() < 1e-20);
    assert!(!anchor.gives(0) && anchor.covariance().axis_std_dev(1) == 0.5);
    assert_eq!(
        (graph.tolerance, config(&scratch).unit.as_deref()),
        (Some(1e-7), Some("m"))
    );
}

#[test]
fn a_graph_that_is_written_again_keeps_what_is_not_given() {
    let scratch = owners();
    let first = "--leader c --axes 2 --unit m --tolerance 1e-3 --collusion 1 --min-agents 2";
    scratch.shell(&format!("{GRAPH} {first}")).succeeds();
    let written = scratch.read("graph.toml");
    let notes = scratch.shell(&format!("{GRAPH} --force")).succeeds().stderr;
    assert!(
        notes.contains("--leader \"c\"") && notes.contains("--min-agents 2"),
        "{notes}"
    );
    assert_eq!(scratch.read("graph.toml"), written);

    scratch
        .shell(&format!("{GRAPH} --force --leader b --tolerance 1e-4"))
        .succeeds();
    assert_eq!(
        (graph(&scratch).leader, graph(&scratch).tolerance),
        (1, Some(1e-4))
    );
    scratch.write("topology.csv", "from,to\na,c\n");
    scratch
        .shell(&format!("rm b.card; {GRAPH} --force"))
        .fails(2, &["leader is unknown", "--leader \"b\""]);
    // A new identity for the launcher would lock it out of every daemon.
    scratch
        .shell(&format!("rm -r launcher; {GRAPH} --force --leader a"))
        .fails(2, &["launcher/identity.key"]);
}

#[test]
fn joining_again_keeps_the_owners_settings_but_not_its_permissions() {
    let scratch = owners();
    let first = "blindfix join graph.toml a --listen 10.0.0.5:7400 --pin --allow-reveal-all --tell-launcher";
    scratch
        .shell(&format!(
            "{GRAPH}; {first}; mkdir vault; mv a/identity.* vault"
        ))
        .succeeds();
    let monitor = scratch.blindfix("identity watch").succeeds().stdout;
    for (old, new) in [
        (
            "identity = \".\"",
            format!("identity = \"../vault\"\nmonitors = [{:?}]", monitor.trim()),
        ),
        (
            "\"readings.csv\"",
            "\"/data/in.csv\"\ncolumns = \"from=me,to=peer\"".to_owned(),
        ),
        ("anchor.csv", "datum.csv".to_owned()),
        ("result.json", "out/fix.json".to_owned()),
        (
            "name = \"b\"",
            "name = \"b\"\naddress = \"tunnel:9\"".to_owned(),
        ),
    ] {
        scratch.edit("a/agent.toml", old, &new);
    }
    let before = scratch.read("a/agent.toml");
    scratch.shell(&format!("{first} --force")).succeeds();
    let sorted = |text: &str| {
        let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
        lines.sort();
        lines
    };
    assert_eq!(sorted(&scratch.read("a/agent.toml")), sorted(&before));

    scratch.write("topology.csv", "from,to\na,b\nb,c\na,c\n");
    let ended = scratch
        .shell(&format!(
            "{GRAPH} --force; blindfix join graph.toml a --force"
        ))
        .succeeds();
    assert!(
        ended.stderr.contains("was pinned, and no longer is"),
        "{ended:?}"
    );
    assert!(
        ended
            .stderr
            .contains("withdrawn: --allow-reveal-all --tell-launcher"),
        "{ended:?}"
    );
    let config = config(&scratch);
    assert!(
        config.allow.reveal == Reveal::Leader && !config.result.launcher && config.graph.is_none()
    );
    let addresses = config
        .neighbours
        .iter()
        .map(|pin| pin.address.as_ref().map(|address| address.as_str()));
    assert_eq!(addresses.collect::<Vec<_>>(), [Some("tunnel:9"), None]);
    assert_eq!(
        (config.listen.as_str(), config.monitors.len()),
        ("10.0.0.5:7400", 1)
    );
}

#[test]
fn a_port_follows_the_graph_unless_the_owner_chose_it() {
    let scratch = owners();
    let join = |options| {
        scratch
            .blindfix(&format!("join graph.toml a --force {options}"))
            .succeeds()
            .stderr
    };
    scratch.shell(GRAPH).succeeds();
    join("");
    scratch.edit("graph.toml", "192.0.2.1:7400", "192.0.2.1:7500");
    join("");
    assert_eq!(config(&scratch).listen.as_str(), "0.0.0.0:7500");
    join("--listen 0.0.0.0:80");
    assert!(join("").contains("still listens at 0.0.0.0:80"));

    scratch.write("a/agent.toml", "monitors = [");
    assert!(join("").contains("agent.toml.bak"));
    assert_eq!(scratch.read("a/agent.toml.bak"), "monitors = [");
}

#[test]
fn an_owner_can_allow_direct_alone() {
    let scratch = owners();
    let ended = scratch
        .shell(&format!(
            "{GRAPH}; blindfix join graph.toml a --allow-direct --socket --min-period 2"
        ))
        .succeeds();
    assert!(ended.stderr.contains("--only-direct"), "{ended:?}");
    scratch
        .blindfix("join graph.toml a --force --only-direct")
        .succeeds();
    let config = config(&scratch);
    assert_eq!(
        (config.allow.protocols, config.allow.min_period),
        (vec![Protocol::Direct], Some(2.0))
    );
    assert!(config.graph.is_some() && config.socket.is_some());
}

#[test]
fn join_and_check_state_the_collusion_limit_and_the_rule_on_absences() {
    let scratch = owners();
    for (terms, limit, rule, warns) in [
        ("", "limit is 63", "absences are not allowed", false),
        (
            "--collusion 1 --min-agents 2",
            "limit is 1:",
            "--min-agents 2",
            true,
        ),
    ] {
        scratch
            .shell(&format!("{GRAPH} --force {terms}"))
            .succeeds();
        let joined = scratch.blindfix("join graph.toml b --allow-direct --force");
        for text in [joined.succeeds().stderr, scratch.blindfix("check b").stdout] {
            assert!(text.contains(limit) && text.contains(rule), "{text}");
            let is_warning =
                |row: &str| row.starts_with("warning") && row.contains("can locate an agent");
            assert_eq!(text.lines().any(is_warning), warns, "{text}");
        }
    }
}

#[test]
fn graph_names_the_edges_whose_ends_differ_in_accuracy() {
    let scratch = owners();
    for (topology, named) in [
        ("sigma\na,b,0.001\nb,a,0.01\nb,c,0.1\nc,b,0.1", 1),
        ("sigma\na,b,0.1\na,b,0.1\nb,a,0.1\nb,c,0.1\nb,c,0.5", 1),
        (
            "cxx,cxy,cyy\na,b,4,1,4\nb,a,4,-1,4\nb,c,4,1,9\nc,b,4,1,9",
            1,
        ),
        ("sigma\na,b,0.1\nb,a,0.1\nb,c,0.5", 0),
    ] {
        scratch.write("topology.csv", format!("from,to,{topology}\n"));
        let said = scratch
            .shell(&format!("rm -rf graph.toml; {GRAPH}"))
            .succeeds()
            .stderr;
        assert_eq!(said.matches("both measure").count(), named, "{said}");
        assert_eq!(
            said.matches("\"a\" and \"b\" both").count(),
            named,
            "{said}"
        );
    }
}

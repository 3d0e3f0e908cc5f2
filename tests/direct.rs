//! `direct` on real daemons.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::support::*;

const DIRECT: &str = "--protocol direct --patience 2";

/// A chain that hangs on one link, whose sigma is `odd` where the others' is 0.01.
fn chain(odd: f64) -> Scratch {
    Scratch::with_edges(&format!(
        "from,to,value,sigma\na,b,1,0.01\nb,c,1,0.01\nc,d,1,{odd}\nd,e,1,0.01\ne,f,1,0.01\n"
    ))
}

#[test]
fn a_trial_uses_direct_where_sealed_cannot_and_says_so() {
    let scratch = chain(1e4);
    let ended = scratch.blindfix("run edges.csv --reveal all --json");
    assert_eq!(
        ended.stderr.matches("using --protocol direct").count(),
        1,
        "{}",
        ended.stderr
    );
    let result = ended.json();
    assert_eq!(result["protocol"], "direct");
    assert_estimates(
        &result,
        &[
            ("a", -2.5),
            ("b", -1.5),
            ("c", -0.5),
            ("d", 0.5),
            ("e", 1.5),
            ("f", 2.5),
        ],
    );
    scratch
        .blindfix("run edges.csv --protocol sealed")
        .fails(2, &["--protocol direct"]);
    scratch
        .blindfix("run edges.csv --protocol sealed --collusion 3")
        .fails(2, &["--collusion needs --protocol direct"]);
}

#[test]
fn a_launch_uses_direct_where_sealed_cannot_and_on_the_terms_of_the_graph() {
    let scratch = Scratch::with_edges("from,to,value,sigma\na,b,1,0.1\n");
    scratch.write("anchors.csv", "agent,value,sigma\nb,5,0.1\n");
    let init =
        "init edges.csv --anchors anchors.csv --out . --allow-direct --collusion 5 --min-agents 2";
    scratch.blindfix(init).succeeds();
    let _daemons = ["a", "b"].map(|agent| {
        let config = format!("agents/{agent}/agent.toml");
        Process::start(scratch.command(AGENT).args(["--config", &config]))
    });
    let ended = scratch.blindfix("launch graph.toml --json");
    assert!(
        ended.stderr.contains("using --protocol direct, since"),
        "{ended:?}"
    );
    assert_estimates(&ended.json(), &[("a", 4.0)]);
    scratch
        .blindfix("launch graph.toml --protocol sealed")
        .fails(2, &["use --protocol direct"]);

    let launcher = blindfix::Launcher::open(scratch.path("graph.toml")).unwrap();
    let solution = block_on(launcher.launch(std::future::pending())).unwrap();
    assert!((solution.estimates()["a"].value[0] - 4.0).abs() <= 1e-6);
}

#[test]
fn a_slow_sealed_run_names_the_link_beforehand() {
    let said = chain(0.3).blindfix("plan edges.csv").succeeds().stderr;
    assert!(
        said.contains(r#"between "c" and "d" is 30 times less accurate"#)
            && said.contains("--protocol direct"),
        "{said}"
    );
}

#[test]
fn a_daemon_takes_part_only_by_consent_and_on_its_own_terms() {
    Deployment::written_with("--pin")
        .started()
        .launch(DIRECT)
        .fails(1, &["refused", "allow.protocols"]);
    let deployment = Deployment::written_with("--allow-direct --collusion 2").started();
    let refused = |options: &str, why| {
        drop(
            deployment
                .launch(&format!("{DIRECT} {options}"))
                .fails(1, &["refused", why]),
        )
    };
    refused("--check", "allow.check");
    refused("--tolerance 1e9", "the tolerance");
    refused("--collusion 0", "the collusion limit is 0, not 2");
    let graph = deployment.read("graph.toml");
    for (old, new, why) in [
        (
            "collusion = 2",
            "collusion = 2\nmin_agents = 2",
            "the rule on absences",
        ),
        ("sigma = 1.0", "sigma = 2.0", "other sigmas"),
    ] {
        deployment.edit("graph.toml", old, new);
        refused("", why);
        deployment.write("graph.toml", &graph);
    }
    assert_estimates(&deployment.launch(DIRECT).json(), &square_solution());
    let leader_only = deployment
        .blindfix(&format!("launch graph.toml --json {DIRECT}"))
        .json();
    assert_estimates(&leader_only, &square_solution()[..1]);
    deployment.assert_serves();
}

#[test]
fn the_graphs_rule_alone_decides_about_absences() {
    let mut strict = Deployment::written_with("--allow-direct").started();
    strict.daemons.remove("d");
    strict
        .launch(&format!("{DIRECT} --skip-missing"))
        .fails(1, &["\"d\"", "--min-agents"]);

    let lenient = Deployment::written_with("--allow-direct --min-agents 3");
    lenient.configure("b", "missing_agents = true", "missing_agents = false");
    let mut lenient = lenient.started();
    lenient.daemons["a"].signal(Signal::STOP);
    lenient
        .launch(DIRECT)
        .fails(1, &["agent \"a\" at", "does not answer"]);
    let result = lenient.launch(&format!("{DIRECT} --skip-missing")).json();
    assert_eq!(result["left_out"], json!(["a"]));
    assert!((estimate(&result, "c") - estimate(&result, "b") - (2.6814 + 0.1 / 3.0)).abs() < 2e-6);
    lenient.daemons.remove("d");
    lenient
        .launch(&format!("{DIRECT} --skip-missing"))
        .fails(1, &["no agent gets an estimate", "asks for 3"]);
}

#[test]
fn a_link_that_stays_down_is_named() {
    let deployment = Deployment::written_with("--allow-direct").started();
    deployment.link.stall_after(1);
    deployment
        .launch(DIRECT)
        .fails(1, &["the link between \"a\" and \"b\" is down"]);
}

#[test]
fn readings_at_both_ends_are_compared_only_by_a_check() {
    let deployment = Deployment::written_with("--allow-check --min-agents 2");
    deployment.configure(
        "b",
        "launcher = true",
        "launcher = true\nfile = \"result.json\"",
    );
    let deployment = deployment.started();
    deployment.edit("agents/b/readings.csv", "value\n", "value\na,b,1.2517\n");
    let ended = deployment.launch(DIRECT);
    assert!(
        ended
            .stderr
            .contains("both ends hold a reading of 1 of the edges"),
        "{}",
        ended.stderr
    );
    assert_estimates(&ended.json(), &square_solution());

    let fit = deployment.launch("--check").json()["fit"].take();
    assert_eq!(
        (&fit["degrees_of_freedom"], &fit["suspects"]),
        (&json!(3), &json!([]))
    );
    let own: Value = serde_json::from_str(&deployment.read("agents/b/result.json")).unwrap();
    let residuals = own["fit"]["residuals"].as_array().unwrap();
    assert_eq!((residuals.len(), &residuals[0]["from"]), (3, &json!("a")));
    assert!((residuals[0]["residual"][0].as_f64().unwrap() - 0.025).abs() < 2e-6);
}

#[test]
fn a_launch_rejects_a_blunder_that_no_one_else_sees() {
    let mut edges = String::from("from,to,value,sigma\n");
    for (from, to) in (0..6).flat_map(|from| (from + 1..6).map(move |to| (from, to))) {
        let error = if (from, to) == (1, 4) {
            0.7531
        } else {
            0.004 * f64::from((from * to) % 3 - 1)
        };
        edges += &format!("p{from},p{to},{},0.005\n", f64::from(to - from) + error);
    }
    let scratch = Scratch::with_edges(&edges);
    scratch
        .blindfix("init edges.csv --out . --allow-check --min-agents 2")
        .succeeds();
    let start = |agent| {
        let mut daemon = Process::start(
            scratch
                .command(AGENT)
                .args(["--config", &format!("agents/p{agent}/agent.toml")]),
        );
        daemon.wait_for_log("listening");
        daemon
    };
    let _daemons = [0, 1, 2, 3, 4, 5].map(start);
    let launch = |options| scratch.blindfix(&format!("launch graph.toml --json {options}"));
    launch("--check").fails(2, &["--reveal all"]);
    launch("--reveal all --reject-blunders --protocol sealed").fails(2, &["--protocol direct"]);
    let ends = |finding: &Value| [finding["from"].clone(), finding["to"].clone()];
    assert_eq!(
        ends(&launch("--reveal all --check").json()["fit"]["suspects"][0]),
        ["p1", "p4"]
    );

    let result = launch("--reveal all --check --reject-blunders").json();
    assert_eq!(
        result["fit"]["rejected"]
            .as_array()
            .unwrap()
            .iter()
            .map(ends)
            .collect::<Vec<_>>(),
        [["p1", "p4"]]
    );
    let central = scratch
        .blindfix("simulate edges.csv --plain --reveal all --reject-blunders --json")
        .json();
    assert!((estimate(&result, "p4") - estimate(&central, "p4")).abs() <= 2e-6);
}

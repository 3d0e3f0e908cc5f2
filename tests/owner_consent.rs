//! What an owner controls: its readings, what it allows, and where its result goes.

use std::os::unix::fs::PermissionsExt;

use blindfix_protocol::{Options, Plan, Reveal, SealedOptions, Sequence};
use blindfix_wire::pb;
use prost::Message;
use serde_json::{Value, json};

use crate::support::*;

/// Plays the launcher, with each brief passed through `alter`, and returns all that it receives.
fn drive(
    deployment: &Deployment,
    plan: &Plan,
    alter: impl Fn(&mut pb::Brief),
) -> Vec<pb::Progress> {
    block_on(async {
        let mut controls = Vec::new();
        for agent in Deployment::AGENTS {
            let mut attach = Control::attachment(deployment, plan, agent);
            alter(attach.assignment.as_mut().unwrap().brief.as_mut().unwrap());
            controls.push(
                Control::open(deployment, "launcher", agent, attach)
                    .await
                    .unwrap(),
            );
        }
        let mut sequence = Sequence::new(plan.schedule());
        for (number, phase) in (1..).zip(std::iter::from_fn(|| sequence.advance(false))) {
            controls
                .iter()
                .for_each(|control| control.start(number, phase));
            for control in &mut controls {
                control.done(number).await.unwrap();
            }
        }
        controls
            .into_iter()
            .flat_map(|control| control.received)
            .collect::<Vec<_>>()
    })
}

#[test]
fn a_launcher_cannot_talk_a_daemon_into_more_than_it_allows() {
    let cases = [
        (
            "reveal = \"all\"",
            "reveal = \"leader\"",
            "--reveal all",
            "allow.reveal",
        ),
        (", \"paper\"", "", "--protocol paper", "allow.protocols"),
        (
            "min_key_bits = 2048",
            "min_key_bits = 3072",
            "",
            "allow.min_key_bits",
        ),
        (
            "min_bound = 0.0",
            "min_bound = 100.0",
            "",
            "allow.min_bound",
        ),
        (
            "leader = \"a\"",
            "leader = \"b\"",
            "",
            "only \"b\" as the leader",
        ),
    ];
    let mut deployment = Deployment::running("a");
    let original = deployment.read("agents/c/agent.toml");
    for (old, new, options, expected) in cases {
        deployment.configure("c", old, new);
        deployment.start_daemon("c");
        deployment
            .blindfix(&format!("launch graph.toml {options}"))
            .fails(1, &["\"c\" refused", expected]);
        deployment.write("agents/c/agent.toml", &original);
    }
    deployment.start_daemon("c");

    let graph = deployment.read("graph.toml");
    deployment.write(
        "graph.toml",
        format!("{graph}\n[[edges]]\nfrom = \"a\"\nto = \"d\"\nsigma = 1.0\n"),
    );
    deployment
        .launch("")
        .fails(1, &["not a neighbour in its configuration"]);
    deployment.write("graph.toml", graph);
    deployment.assert_serves();
}

#[test]
fn a_kept_result_goes_to_the_owners_file_and_not_to_the_launcher() {
    let deployment = Deployment::written("a");
    deployment.configure("a", "launcher = true", "file = \"result.json\"");
    let deployment = deployment.started();
    let result = deployment.launch("").json();
    let [(_, own), others @ ..] = square_solution();
    assert_estimates(&result, &others);
    assert_eq!(result["kept"], json!(["a"]));

    let record: Value = serde_json::from_str(&deployment.read("agents/a/result.json")).unwrap();
    assert!((record["estimate"][0].as_f64().unwrap() - own).abs() <= 1e-6);
    assert_eq!(
        deployment
            .path("agents/a/result.json")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}

#[test]
fn a_launcher_cannot_probe_the_size_of_a_kept_result() {
    let deployment = Deployment::written("a");
    deployment.configure("a", "launcher = true", "file = \"result.json\"");
    let deployment = deployment.started();
    deployment.write("agents/a/result.json", "an earlier run's");
    let plan = blindfix_launcher::plan(&deployment.graph(), &Options::default()).unwrap();
    let tiny_limit = |brief: &mut pb::Brief| {
        let Some(pb::brief::Terms::Sealed(terms)) = &mut brief.terms else {
            unreachable!()
        };
        terms.largest_estimate = 1e-3;
    };
    let outcomes: Vec<_> = drive(&deployment, &plan, tiny_limit)
        .into_iter()
        .filter_map(|progress| progress.outcome)
        .collect();
    assert_eq!(outcomes, [pb::progress::Outcome::Kept(pb::Kept {})]);
    assert!(deployment.daemons["a"].stderr().contains("no estimate"));
    assert!(!deployment.path("agents/a/result.json").exists());
    assert_eq!(
        deployment.read("agents/a/result.json.old"),
        "an earlier run's"
    );
}

#[test]
fn a_stopping_rule_needs_a_leader_that_tells_its_result() {
    let mut deployment = Deployment::running("a");
    let stopping = "launch graph.toml --protocol paper --rounds 2 --stop-below 0.1";
    deployment.blindfix(stopping).succeeds();
    deployment.configure("a", "launcher = true", "file = \"result.json\"");
    deployment.start_daemon("a");
    deployment
        .blindfix(stopping)
        .fails(1, &["\"a\" refused", "--stop-below", "result.launcher"]);
}

#[test]
fn both_ends_use_the_mean_of_their_readings_or_the_only_one() {
    let deployment = Deployment::running("a");
    let (at_a, at_b) = ("agents/a/readings.csv", "agents/b/readings.csv");
    deployment.edit(at_a, "1.2517", "3.2517");
    deployment.write(at_b, "from,to,value\na,b,-0.7483\n");
    deployment.assert_serves();

    deployment.write(at_a, "from,to,value\nb,a,7.5\n");
    deployment.write(at_b, "from,to,value\na,b,7.5\n");
    let error = deployment
        .launch("")
        .fails(1, &["\"a\"", "\"b\"", "10 sigma", "sign"]);
    assert!(!error.contains("7.5"), "{error}");

    deployment.write(at_a, "from,to,value\n");
    deployment.write(at_b, "from,to,value\n");
    deployment
        .launch("")
        .fails(1, &["neither end has a reading", "\"a\"", "\"b\""]);
}

#[test]
fn an_agent_refuses_a_run_whose_bound_its_reading_exceeds() {
    let deployment = Deployment::running("a");
    deployment.edit("agents/d/readings.csv", "6.7587", "66.7587");
    let error = deployment
        .launch("")
        .fails(1, &["\"d\" refused", "exceeds the bound"]);
    assert!(
        !error.contains("66") && !deployment.daemons["d"].stderr().contains("66.7"),
        "{error}"
    );
}

#[test]
fn nothing_that_the_launcher_receives_holds_a_reading_or_a_ciphertext() {
    let deployment = Deployment::running("a");
    let mut options = SealedOptions::default();
    (options.tolerance, options.reveal) = (1e-13, Reveal::All);
    let plan = blindfix_launcher::plan(&deployment.graph(), &Options::from(options)).unwrap();
    let received = drive(&deployment, &plan, |_| ());
    assert_eq!(
        received
            .iter()
            .filter(|progress| progress.outcome.is_some())
            .count(),
        4
    );
    for bytes in received.iter().map(Message::encode_to_vec) {
        // A ciphertext has 512 bytes, and a modulus or a pad 256.
        assert!(bytes.len() < 64);
        for reading in SQUARE
            .lines()
            .skip(1)
            .map(|row| row.split(',').nth(2).unwrap().trim_start_matches('-'))
        {
            let without_sign = &reading.parse::<f64>().unwrap().to_le_bytes()[..7];
            assert!(
                !bytes
                    .windows(7)
                    .any(|window| window == without_sign || window.starts_with(reading.as_bytes()))
            );
        }
    }
}

#[test]
fn a_launch_says_that_unequal_ends_were_averaged_equally() {
    let scratch = Scratch::with_edges(
        "from,to,value,sigma\nA,B,1.000,0.001\nB,A,-1.016,0.010\nB,C,2.000,0.005\nC,A,-3.002,0.005\n",
    );
    scratch.write("anchors.csv", "agent,value\nA,100\n");
    let input = "edges.csv --anchors anchors.csv --leader B";
    let trial = scratch
        .blindfix(&format!("simulate {input} --plain"))
        .stdout;
    assert!(
        trial.contains("101.000194") && !trial.contains("averaged"),
        "{trial}"
    );

    scratch
        .blindfix(&format!("init {input} --allow-direct --out ."))
        .succeeds();
    scratch.write("agents/A/readings.csv", "from,to,value\nA,B,1.000\n");
    scratch.write(
        "agents/B/readings.csv",
        "from,to,value\nB,A,-1.016\nB,C,2.000\n",
    );
    let _daemons = ["A", "B", "C"].map(|name| {
        let config = format!("agents/{name}/agent.toml");
        Process::start(scratch.command(AGENT).args(["--config", &config]))
    });
    let table = scratch
        .blindfix("launch graph.toml --protocol direct")
        .stdout;
    let says_so = |row: &str| row.starts_with("Guarantee") && row.contains("averaged equally");
    assert!(
        table.contains("101.00788") && table.lines().any(says_so),
        "{table}"
    );
}

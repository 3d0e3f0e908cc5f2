//! Single trials of `hub`: in one process, on real daemons, from `init`, and in the library.

use blindfix::{HubOptions, Network, Reading, Reveal, Simulation};
use serde_json::{Value, json};

use crate::support::*;

const UNEQUAL_ENDS: &str = "from,to,value,sigma
A,B,1.000,0.001
B,A,-1.016,0.010
B,C,2.000,0.005
C,A,-3.002,0.005
";

/// What `simulate`, `run` and a launch of what `init` wrote each give.
fn by_every_trial(scratch: &Scratch, source: &str) -> [Value; 3] {
    let trial = |command: &str| scratch.blindfix(&format!("{command} {source} --protocol hub"));
    trial("init --out trial --force").succeeds();
    let start = |agent: String| {
        let config = format!("trial/agents/{agent}/agent.toml");
        Process::start(scratch.command(AGENT).args(["--config", &config]))
    };
    let _daemons: Vec<Process> = scratch
        .list("trial/agents")
        .into_iter()
        .map(start)
        .collect();
    [
        trial("simulate --reveal all --json").json(),
        trial("run --reveal all --json").json(),
        scratch
            .blindfix("launch trial/graph.toml --wait 60 --json")
            .json(),
    ]
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::Object(items) => items.values().flat_map(numbers).collect(),
        other => vec![other.as_f64().unwrap()],
    }
}

#[track_caller]
fn assert_close(found: &Value, expected: &Value, tolerance: f64) {
    let (a, b) = (numbers(found), numbers(expected));
    let is_close = a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(is_close, "{found} is not {expected}");
}

#[test]
fn each_end_of_an_edge_counts_with_its_own_accuracy() {
    let scratch = Scratch::with_edges(UNEQUAL_ENDS);
    scratch.write("anchors.csv", "agent,value\nA,100\n");
    // B has three claims, of the weights 1e6, 1e4 and 2e4, and C lies midway between its two.
    let b = 101.0 + (0.016e4 + 0.002 * 2e4) / 1.03e6;
    for result in by_every_trial(&scratch, "edges.csv --anchors anchors.csv") {
        assert_estimates(
            &result,
            &[("A", 100.0), ("B", b), ("C", (b + 2.0 + 103.002) / 2.0)],
        );
        assert_eq!(result["protocol"], "hub");
        assert_eq!(result["fit"]["degrees_of_freedom"], 2);
    }
}

#[test]
fn covariances_parts_and_anchors_of_every_kind_give_what_adjust_gives() {
    let triangle = "from,to,dx,dy,cxx,cxy,cyy
a,b,1.0,0.1,0.01,0.004,0.02
a,b,1.1,0.2,0.02,0,0.02
b,c,-0.4,2.0,0.03,-0.01,0.01
c,a,-0.7,-2.2,0.01,0,0.04
";
    let two_parts = format!("{triangle}d,e,5,5,0.01,0.002,0.01\ne,d,-5.1,-4.9,0.02,0,0.01\n");
    for (edges, anchors, floats) in [
        (
            &*two_parts,
            "a,5000000,,0.1,\nc,5000000.5,-20,0,0.2\ne,7,8,0,0",
            false,
        ),
        (triangle, "b,,3,,0.1", true),
        (triangle, "a,3,,0.1,", true),
    ] {
        let scratch = Scratch::with_edges(edges);
        scratch.write(
            "anchors.csv",
            format!("agent,x,y,sigma_x,sigma_y\n{anchors}\n"),
        );
        let source = "edges.csv --anchors anchors.csv";
        let expected = scratch.blindfix(&format!("adjust {source} --json")).json();
        // A launcher does not know that the agent which gives zero is no anchor.
        for result in &by_every_trial(&scratch, source)[..if floats { 2 } else { 3 }] {
            assert_close(&result["estimates"], &expected["estimates"], 1e-6);
            assert_close(&result["covariance"], &expected["covariance"], 1e-12);
            assert_eq!(result["anchors"], expected["anchors"]);
        }
    }
}

#[test]
fn reveal_only_chooses_what_is_shown() {
    let scratch = Scratch::with_edges(SQUARE);
    let simulate =
        |options: &str| scratch.blindfix(&format!("simulate edges.csv --protocol hub {options}"));
    let first = simulate("--json").json();
    assert_estimates(&first, &square_solution()[..1]);
    let facts = [
        "leader",
        "reveal",
        "kept",
        "left_out",
        "anchors",
        "agent_count",
    ]
    .map(|field| &first[field]);
    assert_eq!(json!(facts), json!(["a", "leader", [], [], [], 4]));
    assert_estimates(
        &simulate("--leader d --json").json(),
        &square_solution()[3..],
    );
    let table = simulate("--reveal all --report page.html")
        .succeeds()
        .stdout;
    assert!(table.contains("relative to their mean"), "{table}");
    assert!(scratch.read("page.html").contains("The hub protocol"));
}

#[test]
fn options_that_mean_nothing_are_refused_with_the_reason() {
    let scratch = Scratch::with_edges(SQUARE);
    for (command, reason) in [
        ("simulate --key-bits 3072", "no Paillier key"),
        ("run --check", "always checks"),
        ("plan --max-steps 5", "one pass"),
        ("simulate --plot steps.svg", "take none"),
        (
            "simulate --bound 5",
            "from \"c\" to \"d\" exceeds the bound",
        ),
        ("run --tolerance 1e-20", "finer than a 64-bit float"),
        ("init --out trial --collusion 2", "any number of parties"),
        ("init --out trial --allow-direct", "allows only hub"),
        ("init --out trial --leader b", "no leader"),
    ] {
        scratch
            .blindfix(&format!("{command} edges.csv --protocol hub"))
            .fails(2, &[reason]);
    }
    scratch.blindfix("init edges.csv --out mesh").succeeds();
    scratch
        .blindfix("launch mesh/graph.toml --protocol hub")
        .fails(2, &["needs a hub graph"]);
}

#[test]
fn a_plan_counts_two_messages_for_each_agent_and_every_word() {
    let scratch = Scratch::with_edges(SQUARE);
    let plan = scratch
        .blindfix("plan edges.csv --protocol hub --json")
        .json();
    // Five readings, ten confirmations, one zero and four estimates.
    assert_eq!(
        json!([&plan["protocol"], &plan["messages"], &plan["bytes"]]),
        json!(["hub", 8, 20 * 16])
    );
    assert_close(&plan["leader_std_dev"], &json!(0.3125_f64.sqrt()), 1e-12);
    scratch
        .blindfix("init edges.csv --protocol hub --tolerance 1e-4 --out .")
        .succeeds();
    let of_graph = scratch.blindfix("plan graph.toml --json").json();
    assert_eq!(
        json!([&of_graph["tolerance"], &of_graph["messages"]]),
        json!([1e-4, 8])
    );
    scratch
        .blindfix("plan graph.toml --protocol direct")
        .fails(2, &["only hub"]);
}

#[test]
fn the_library_simulates_it_too() {
    let readings = [("a", "b", 1.0), ("b", "c", 2.0), ("a", "c", 3.3)];
    let readings = readings.map(|(from, to, value)| Reading::new(from, to, [value], 0.1));
    let network = Network::new(&readings, &[("a", &[10.0])]).unwrap();
    let mut options = HubOptions::default();
    let one = Simulation::new(&network)
        .leader("c")
        .options(options.clone())
        .run()
        .unwrap();
    assert!(one.len() == 1 && (one["c"].value[0] - 13.2).abs() < 1e-6);
    options.reveal = Reveal::All;
    let solution = Simulation::new(&network).options(options).solve().unwrap();
    assert!((solution.estimates()["b"].value[0] - 11.1).abs() < 1e-6);
    assert!((solution.fit().unwrap().variance_factor().unwrap() - 3.0).abs() < 1e-6);
}

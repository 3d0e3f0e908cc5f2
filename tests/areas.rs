//! Owners with many points each: trials, deployments, and the mistakes that they can make.

use std::collections::{BTreeMap, BTreeSet};

use blindfix::{Agent, Measurements, Network, ReadOptions, Simulation};
use serde_json::Value;

use crate::support::*;

const SOURCE: &str = "edges.csv --anchors anchors.csv";
const FIRMS: [&str; 3] = ["east", "north", "south"];

pub fn firms() -> Scratch {
    let scratch = Scratch::new();
    for file in ["edges.csv", "anchors.csv"] {
        scratch.write(
            file,
            std::fs::read(repository().join("examples/firms").join(file)).unwrap(),
        );
    }
    scratch
}

fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        other => vec![other.as_f64().unwrap()],
    }
}

/// That each of `found`'s points has the central estimate and covariance, and each of its readings
/// the central test. Returns how many points it has.
#[track_caller]
pub fn assert_central(found: &Value, central: &Value) -> usize {
    let points = found["estimates"].as_object().unwrap();
    for name in points.keys() {
        let variance = central["std_dev"][name].as_f64().unwrap().powi(2);
        for (field, doubt) in [("estimates", 1e-7), ("covariance", 1e-8 * variance)] {
            let pairs = numbers(&found[field][name])
                .into_iter()
                .zip(numbers(&central[field][name]));
            assert!(
                pairs.into_iter().all(|(a, b)| (a - b).abs() <= doubt),
                "{field} of {name}"
            );
        }
    }
    let fit = found.get("private_fit").unwrap_or(&found["fit"]);
    for one in fit["residuals"].as_array().unwrap() {
        let statistic = |one: &Value| one["statistic"].as_f64().unwrap().sqrt();
        let is_same = |other: &Value| {
            ["from", "to", "degrees_of_freedom"]
                .iter()
                .all(|&field| other[field] == one[field])
                && (statistic(one) - statistic(other)).abs() < 1e-5
        };
        assert!(
            central["fit"]["residuals"]
                .as_array()
                .unwrap()
                .iter()
                .any(is_same),
            "{one}"
        );
    }
    points.len()
}

/// The same for a trial, which has every point and the whole network's variance factor.
#[track_caller]
pub fn assert_whole(trial: &Value, central: &Value) {
    assert_eq!(
        assert_central(trial, central),
        central["estimates"].as_object().unwrap().len()
    );
    let (fit, expected) = (&trial["private_fit"], &central["fit"]);
    assert_eq!(fit["degrees_of_freedom"], expected["degrees_of_freedom"]);
    assert_eq!(
        fit["residuals"].as_array().unwrap().len(),
        expected["residuals"].as_array().unwrap().len()
    );
    let [found, expected] = [fit, expected].map(|fit| fit["sum_of_squares"].as_f64().unwrap());
    assert!(
        (found - expected).abs() <= 1e-6 * expected,
        "{found} is not {expected}"
    );
}

/// Writes `FIRM/readings.csv` and any `FIRM/anchor.csv` from a table whose first column names the
/// firms, and returns the list of shared points.
pub fn split(scratch: &Scratch, edges: &str, anchors: &str) -> String {
    let (header, rows) = edges.split_once('\n').unwrap();
    let (mut tables, mut holders) = (BTreeMap::new(), BTreeMap::<_, BTreeSet<_>>::new());
    for row in rows.lines() {
        let cells: Vec<&str> = row.split(',').collect();
        *tables
            .entry(format!("{}/readings.csv", cells[0]))
            .or_insert(format!("{header}\n")) += &format!("{row}\n");
        for &point in &cells[1..3] {
            holders.entry(point).or_default().insert(cells[0]);
        }
    }
    let (header, rows) = anchors.split_once('\n').unwrap();
    for row in rows.lines() {
        let firm = holders[row.split(',').next().unwrap()].first().unwrap();
        *tables
            .entry(format!("{firm}/anchor.csv"))
            .or_insert(format!("{header}\n")) += &format!("{row}\n");
    }
    tables
        .iter()
        .for_each(|(file, text)| scratch.write(file, text));
    let shared = holders.iter().filter(|(_, firms)| firms.len() > 1);
    let rows =
        shared.flat_map(|(point, firms)| firms.iter().map(move |firm| format!("{point},{firm}\n")));
    format!("point,agent\n{}", String::from_iter(rows))
}

/// The example's firms, each joined with its own files. Their daemons are not started.
fn joined() -> Scratch {
    let scratch = firms();
    scratch
        .shell("for firm in east north south; do blindfix identity $firm --card; done > agents.csv")
        .succeeds();
    scratch.write(
        "shared.csv",
        split(
            &scratch,
            &scratch.read("edges.csv"),
            &scratch.read("anchors.csv"),
        ),
    );
    let port = std::net::TcpListener::bind("127.0.0.1:0")
        .unwrap()
        .local_addr()
        .unwrap();
    scratch
        .blindfix(&format!(
            "graph --hub {port} --agents agents.csv --shared shared.csv --axes 3"
        ))
        .succeeds();
    scratch
        .shell("for firm in east north south; do blindfix join graph.toml $firm; done")
        .succeeds();
    scratch
}

fn start(scratch: &Scratch, folder: &str) -> Process {
    Process::start(
        scratch
            .command(AGENT)
            .args(["--config", &format!("{folder}/agent.toml")]),
    )
}

fn result(scratch: &Scratch, folder: &str) -> Value {
    wait_until("the area has its result", || {
        scratch.path(&format!("{folder}/result.json")).exists()
    });
    serde_json::from_str(&scratch.read(&format!("{folder}/result.json"))).unwrap()
}

#[test]
fn every_trial_gives_what_one_central_adjustment_does() {
    let scratch = firms();
    for (source, datum) in [(SOURCE, ""), ("edges.csv", "--datum CHURCH")] {
        let central = scratch
            .blindfix(&format!("adjust {source} {datum} --json"))
            .json();
        for command in ["simulate", "run"] {
            let trial = scratch.blindfix(&format!(
                "{command} {source} --areas firm --json --report page.html"
            ));
            assert_eq!(
                trial.stderr.contains("\"CHURCH\", is held at zero"),
                !datum.is_empty()
            );
            assert_whole(&trial.json(), &central);
        }
    }
    let plan = scratch
        .blindfix(&format!("plan {SOURCE} --areas firm --json"))
        .json();
    assert_eq!(
        (&plan["shared_point_count"], &plan["messages"]),
        (&4.into(), &6.into())
    );

    let central = scratch.blindfix(&format!("adjust {SOURCE} --json")).json();
    scratch
        .blindfix(&format!("init {SOURCE} --areas firm --out trial"))
        .succeeds();
    let _daemons = FIRMS.map(|firm| start(&scratch, &format!("trial/agents/{firm}")));
    assert_eq!(
        assert_central(
            &scratch
                .blindfix("launch trial/graph.toml --wait 60 --json")
                .json(),
            &central
        ),
        10
    );
    assert_eq!(
        assert_central(&result(&scratch, "trial/agents/east"), &central),
        5
    );

    let (edges, anchors) = (scratch.path("edges.csv"), scratch.path("anchors.csv"));
    let network =
        Network::read_areas(edges, Some(&anchors), &ReadOptions::default(), "firm").unwrap();
    let estimates = Simulation::new(&network).run().unwrap();
    assert!((estimates["E2"].value[0] - estimate(&central, "E2")).abs() < 1e-7);
}

#[test]
fn each_owner_gets_its_own_points_and_the_operator_no_inner_name() {
    let scratch = joined();
    scratch
        .blindfix("report east")
        .fails(2, &["once a run has finished"]);
    scratch.edit("east/readings.csv", "east,E1,E2,1", "east,E1,E2,2");
    scratch.edit("edges.csv", "east,E1,E2,1", "east,E1,E2,2");
    let central = scratch.blindfix(&format!("adjust {SOURCE} --json")).json();
    let _daemons = FIRMS.map(|firm| start(&scratch, firm));
    let launch = scratch
        .blindfix("launch graph.toml --wait 60 --json -vv")
        .succeeds();
    let seen = format!("{}{}", launch.stdout, launch.stderr);
    assert!(
        ["N1", "N2", "E1", "E2", "S1", "S2"]
            .iter()
            .all(|inner| !seen.contains(inner)),
        "{seen}"
    );
    let (launch, results) = (launch.json(), FIRMS.map(|firm| result(&scratch, firm)));
    assert_eq!(launch["areas"], serde_json::json!(FIRMS));
    assert_eq!(
        results.each_ref().map(|own| assert_central(own, &central)),
        [5, 5, 4]
    );
    for field in ["sum_of_squares", "degrees_of_freedom"] {
        let parts = results
            .iter()
            .map(|own| &own["alone"])
            .chain([&launch["agreement"]]);
        let sum: f64 = parts.map(|part| part[field].as_f64().unwrap()).sum();
        assert!((sum / central["fit"][field].as_f64().unwrap() - 1.0).abs() < 1e-9);
    }
    assert_eq!(scratch.read("east/result.csv").lines().count(), 6);
    let report = scratch.blindfix("report east --out east.html").succeeds();
    assert!(
        report.stderr.contains("E1 to E2 (line 3)"),
        "{}",
        report.stderr
    );
    let page = scratch.read("east.html");
    assert!(
        [
            "<h2>Map</h2>",
            "<h2>Residuals</h2>",
            "The check failed",
            "E2"
        ]
        .iter()
        .all(|part| page.contains(part))
    );
    assert!(!page.contains("N2"));
    scratch
        .blindfix("report east --out east/readings.csv")
        .fails(2, &["already uses"]);
}

#[test]
fn an_areas_fault_stays_with_its_owner_and_the_rest_can_go_on() {
    let scratch = joined();
    let mut daemons = FIRMS.map(|firm| start(&scratch, firm));
    scratch.blindfix("launch graph.toml --wait 60").succeeds();
    result(&scratch, "east");
    scratch.write(
        "east/readings.csv",
        scratch.read("east/readings.csv") + "east,SECRET,HIDDEN,1,2,3,0.005\n",
    );
    let cause = "readings.csv, line 8: \"SECRET\" is among 2 points";
    assert!(scratch.blindfix("check east").stdout.contains(cause));
    let refusal = scratch
        .blindfix("launch graph.toml --wait 60")
        .fails(1, &["\"east\" did not take part"]);
    assert!(!refusal.contains("SECRET"));
    daemons[0].wait_for_log(cause);
    wait_until("the old result is withdrawn", || {
        ["json", "csv"]
            .iter()
            .all(|kind| !scratch.path(&format!("east/result.{kind}")).exists())
    });

    let launch = scratch
        .blindfix("launch graph.toml --wait 60 --skip-missing --json")
        .json();
    assert_eq!(launch["left_out"], serde_json::json!(["east"]));
    scratch
        .shell("grep -v ^east edges.csv > rest.csv")
        .succeeds();
    let central = scratch
        .blindfix("adjust rest.csv --anchors anchors.csv --json")
        .json();
    assert_eq!(assert_central(&result(&scratch, "south"), &central), 4);
}

#[test]
fn slips_in_the_list_of_shared_points_are_named() {
    let scratch = joined();
    scratch
        .shell("sed -i s/QUARRY/Quarry/ east/readings.csv")
        .succeeds();
    let check = scratch.blindfix("check east").stdout;
    assert!(
        check.contains(
            "shared point \"QUARRY\" for this area, but its files lack it; did you mean \"Quarry\""
        ),
        "{check}"
    );
    assert!(
        check.contains("the files adjust alone: 5 points, 2 of them shared"),
        "{check}"
    );

    let graph = |shared: &str| {
        scratch.write("list.csv", format!("point,agent\n{shared}"));
        scratch.blindfix("graph --hub 127.0.0.1:7400 --agents agents.csv --shared list.csv --force")
    };
    graph("MILL,eest\n").fails(2, &["line 2: no agent is named \"eest\"", "\"east\""]);
    let many = (0..1001).map(|point| format!("P{point},east\nP{point},north\n"));
    graph(&String::from_iter(many)).fails(2, &["has 1001 shared points, and the limit is 1000"]);
    let warnings = graph("E1,east\nE1,north\nMILL,east\nMill,south\n")
        .succeeds()
        .stderr;
    for part in [
        "\"MILL\" is listed for \"east\" only",
        "did you mean \"Mill\"",
        "\"south\" shares no point",
    ] {
        assert!(warnings.contains(part), "{warnings}");
    }
    let refused = scratch.blindfix("accept graph.toml east");
    assert!(
        format!("{}{}", refused.stdout, refused.stderr)
            .contains("the point \"E1\" is now shared with \"north\"")
    );
    refused.fails(2, &["--force"]);
}

#[test]
fn what_areas_cannot_do_is_refused_with_the_reason() {
    let scratch = joined();
    for (command, reason) in [
        (
            "run edges.csv --areas firm --reject-blunders",
            "each owner is told its own suspects",
        ),
        (
            "launch graph.toml --reject-blunders",
            "each owner is told its own suspects",
        ),
        (
            "simulate edges.csv --areas firm --protocol direct",
            "they run on hub",
        ),
        (
            "simulate edges.csv --areas owner",
            "--areas owner fits no column",
        ),
        ("track graph.toml", "areas cannot be tracked"),
        (
            "graph --hub 127.0.0.1:7400 --agents agents.csv --period 1 --force",
            "areas cannot be tracked",
        ),
        (
            "join graph.toml east --force --socket",
            "from its two files alone",
        ),
        (
            "join graph.toml east --force --sigma 1",
            "an area sends no reading",
        ),
    ] {
        scratch.blindfix(command).fails(2, &[reason]);
    }
    let area = Agent::open(scratch.path("east/agent.toml"))
        .unwrap()
        .handle();
    let refusal = area.put(&Measurements::new().reading_to("north", [1.0; 3]));
    assert!(
        refusal
            .unwrap_err()
            .to_string()
            .contains("from its two files alone")
    );
}

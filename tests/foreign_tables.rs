//! Files of the kinds that other tools' users have had trouble with, through the commands.

use blindfix::{Anchor, DirectOptions, Network, ReadOptions, Reading, Reveal, Simulation};
use serde_json::Value;

use crate::support::*;

const K1: &str = "agent,value\nK1,20\n";

/// Simulates these two files. There are no anchors if their text is empty.
fn simulate(edges: &str, anchors: &str, options: &str) -> Ended {
    let scratch = Scratch::with_edges(edges);
    scratch.write("anchors.csv", anchors);
    let anchors = if anchors.is_empty() {
        ""
    } else {
        "--anchors anchors.csv"
    };
    scratch.blindfix(&format!(
        "simulate edges.csv --plain --reveal all --json {anchors} {options}"
    ))
}

#[track_caller]
fn assert_at(result: &Value, agent: &str, expected: &[f64]) {
    let found = result["estimates"][agent].as_array().unwrap();
    let is_close =
        |(found, expected): (&Value, &f64)| (found.as_f64().unwrap() - expected).abs() < 1e-5;
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{agent} in {result}"
    );
}

#[track_caller]
fn assert_told(ended: &Ended, parts: &[&str]) {
    assert!(
        parts.iter().all(|part| ended.stderr.contains(part)),
        "{parts:?} in {ended:?}"
    );
}

#[test]
fn columns_that_change_what_a_row_means_are_honoured() {
    let ignored = "from,to,dh,sigma,Ignore\nK1,K2,0.512,0.001,\nK2,K3,1.204,0.001,\nK1,K3,1.717,0.001,\nK1,K3,2.717,0.001,*\n";
    let ended = simulate(ignored, K1, "");
    assert_told(&ended, &["\"Ignore\" as a switch", "left out 1 row"]);
    assert_at(&ended.json(), "K3", &[21.71667]);

    let lines = "obs_id,from_point,to_point,dh,sigma\nL1,GATE,N1,1.2140,0.001\nL2,N1,N2,0.6310,0.001\n\
                 L3,N2,DAM,-0.3420,0.001\nL4,GATE,N2,1.8460,0.0015\nL5,N1,DAM,0.2880,0.0015\n";
    let ended = simulate(
        lines,
        "point,height,fixed\nGATE,50.000,true\nDAM,51.503,true\nN1,51.0,false\n",
        "",
    );
    assert_told(&ended, &["not used: \"obs_id\""]);
    assert_at(&ended.json(), "N1", &[51.21431]);
}

#[test]
fn axes_and_units_are_matched_by_meaning() {
    let survey = "from,to,dE,dN,dH,sigma\nHUB,R1,120.004,80.002,3.110,0.004\nHUB,R2,300.001,-40.003,-1.420,0.004\n\
                  R1,R2,179.994,-120.001,-4.500,0.02\n";
    assert_at(
        &simulate(survey, "", "").json(),
        "HUB",
        &[-140.00167, -13.333, -0.56333],
    );

    let (edges, anchors) = (
        "from,to,value (mm),sigma (mm)\na,b,1000,1\n",
        "agent,value (m)\na,100\n",
    );
    let ended = simulate(edges, anchors, "");
    assert_told(&ended, &["converted", "to m,"]);
    assert_at(&ended.json(), "b", &[101.0]);
    assert_at(
        &simulate(edges, anchors, "--unit cm").json(),
        "b",
        &[10_100.0],
    );
}

#[test]
fn levelling_lines_are_weighed_by_length_on_request() {
    let lengths = "from,to,dh,dist\nK1,K2,0.512,0.1\nK2,K3,1.204,0.1\nK1,K3,1.746,8.1\n";
    let rates = lengths
        .replace("dist", "length,sigma (mm/km)")
        .replace("1\n", "1,1\n");
    assert_told(
        &simulate(lengths, K1, "").succeeds(),
        &["warning", "--sigma-per-km"],
    );
    simulate(&rates, K1, "").fails(2, &["\"sigma (mm/km)\"", "--sigma-per-km"]);
    for edges in [lengths, &rates] {
        assert_at(
            &simulate(edges, K1, "--sigma-per-km 0.001").json(),
            "K3",
            &[21.71672],
        );
    }
}

#[test]
fn other_headings_are_listed_and_mapped() {
    let edges = "ligand_i\tligand_j\tDDG(i->j) (kcal/mol)\tuncertainty (kcal/mol)\nm1\tm2\t0.8\t0.1\nm2\tm3\t-0.4\t0.1\nm1\tm3\t1.6\t0.9\n";
    simulate(edges, "", "").fails(2, &["\"ligand_i\", \"ligand_j\"", "--columns"]);
    let ended = simulate(
        edges,
        "",
        "--columns from=ligand_i,to=ligand_j --columns value=DDG",
    );
    assert_at(&ended.json(), "m1", &[-0.41446]);
}

#[test]
fn a_reading_entered_with_the_same_sign_both_ways_is_pointed_out() {
    let edges = "from,to,value,sigma\nK1,K2,0.512,0.001\nK2,K1,0.513,0.001\nK2,K3,1.2,0.001\n";
    assert_told(
        &simulate(edges, K1, "").succeeds(),
        &["line 3", "line 2", "sign mistake"],
    );
    assert_at(
        &simulate(&edges.replace("0.513", "-0.513"), K1, "").json(),
        "K2",
        &[20.5125],
    );
}

#[test]
fn small_values_get_a_tolerance_to_match() {
    let edges = "source,target,offset,sigma\ngm,sw1,3.12e-8,2e-9\nsw1,sw2,-1.27e-8,2e-9\ngm,sw2,4.4e-8,3e-8\nsw2,cam,8.1e-9,2e-9\n";
    let result = simulate(edges, "agent,offset\ngm,0\n", "").json();
    assert!(
        (estimate(&result, "sw1") - 3.13123e-8).abs() < 2e-11,
        "{result}"
    );

    let scratch = Scratch::with_edges(edges);
    scratch.blindfix("init edges.csv --out trial").succeeds();
    for input in ["edges.csv", "trial/graph.toml"] {
        assert_eq!(
            scratch.blindfix(&format!("plan {input} --json")).json()["tolerance"],
            2e-11
        );
    }
}

#[test]
fn nanoseconds_since_1970_need_an_epoch_subtracted() {
    let edges = "from,to,offset,sigma\ngm,phc1,40,5\ngm,phc2,129,5\nphc1,phc2,91,5\n";
    for anchor in ["1790000000123456789", "1.79e18"] {
        let error = simulate(edges, &format!("agent,value\ngm,{anchor}\n"), "")
            .fails(2, &["subtract a common epoch"]);
        assert!(
            !error.contains("--tolerance") && !error.contains("179"),
            "{error}"
        );
    }
}

#[test]
fn an_options_value_may_start_with_a_minus_but_is_never_an_option() {
    let edges =
        "from,to,value,sigma\n-1,-2,-1.5,0.1\n-2,-3,-1000000.25,0.1\n-1,-3,-1000001.75,0.1\n";
    let result = simulate(edges, "", "--leader -2").json();
    assert_eq!(result["leader"], "-2");
    assert_at(&result, "-2", &[333_332.916_667]);
    assert_eq!(
        simulate("from,to,value\na,-west,1\n", "", "--leader -west").json()["leader"],
        "-west"
    );
    for option in ["-v", "--plain"] {
        simulate(edges, "", &format!("--output {option}")).fails(2, &["a value is required"]);
    }
}

#[test]
fn standard_input_and_pipes_are_read() {
    let scratch = Scratch::with_edges(SQUARE);
    let command = "cat edges.csv | blindfix simulate - --plain --json --anchors";
    assert_estimates(
        &scratch
            .shell(&format!("{command} <(printf 'agent,value\\na,3')"))
            .json(),
        &[("a", 3.0)],
    );
    scratch
        .shell(&format!("{command} -"))
        .fails(2, &["only one table"]);
}

#[test]
fn generating_over_a_file_keeps_it() {
    let scratch = Scratch::with_edges(SQUARE);
    let generate = |seed| {
        scratch
            .blindfix(&format!("generate ring --seed {seed} --out edges.csv"))
            .succeeds()
    };
    generate(1);
    generate(1);
    assert_eq!(scratch.read("edges.csv.bak"), SQUARE);
    let first = scratch.read("edges.csv");
    generate(2);
    assert_eq!(
        [
            scratch.read("edges.csv.bak"),
            scratch.read("edges.csv.bak.1")
        ],
        [first, SQUARE.to_owned()]
    );
}

#[test]
fn a_daemon_reads_its_own_headings_and_units_and_logs_no_reading() {
    let mut deployment = Deployment::running("a");
    deployment.configure(
        "d",
        "[allow]",
        "columns = \"from=peer,to=me\"\nunit = \"m\"\n[allow]",
    );
    deployment.write(
        "agents/d/readings.csv",
        "me,peer,dh (mm)\nd,b,-3977.3\nd,c,-6758.7\n",
    );
    deployment.start_daemon("d");
    deployment.assert_serves();

    deployment.write("agents/d/readings.csv", "me,peer,dh (mm)\nd,-3977.3,b\n");
    deployment.start_daemon("d");
    deployment.launch("").fails(1, &["\"d\" refused"]);
    let error = deployment.daemons["d"].stderr();
    for part in ["readings.csv, line 2", "\"peer\"", "not a neighbour"] {
        assert!(error.contains(part), "{error}");
    }
    assert!(!error.contains("3977"), "{error}");
}

#[test]
fn the_library_takes_covariances_uncertain_anchors_and_reading_options() {
    let covariance = [[4.0, 1.0], [1.0, 9.0]];
    let readings = [Reading::with_covariance("a", "b", [1.0, 2.0], &covariance).unwrap()];
    let anchors = [
        Anchor::new("a", [Some(10.0), None]).sigma(3.0),
        Anchor::new("b", [None, Some(5.0)]),
    ];
    let scratch = Scratch::with_edges(
        "p,q,dE (mm),dN (mm),cee (m2),cen (m2),cnn (m2)\na,b,1000,2000,4,1,9\n",
    );
    scratch.write(
        "anchors.csv",
        "point,East (m),North (m),sd\na,10,,3\nb,,5,\n",
    );
    let options = ReadOptions::default().columns("from=p,to=q").unwrap();
    let read = Network::read_with(
        scratch.path("edges.csv"),
        Some(&scratch.path("anchors.csv")),
        &options,
    )
    .unwrap();
    assert!(read.notes()[0].contains("converted"));

    for network in [Network::with_anchors(&readings, &anchors).unwrap(), read] {
        let mut options = DirectOptions::default();
        options.reveal = Reveal::All;
        let b = &Simulation::new(&network).options(options).run().unwrap()["b"];
        assert!(
            (b.value[0] - 11.0).abs() < 1e-6 && (b.covariance[0][0] - 13.0).abs() < 1e-9,
            "{:?}",
            b.value
        );
    }
    assert!(Reading::with_covariance("a", "b", [1.0, 2.0], &[[4.0, 1.0], [2.0, 9.0]]).is_err());
}

//! Bad files and options give exit code 2, a place and a remedy. Untidy files give the same result.

use crate::support::*;

#[test]
fn a_bad_row_is_refused_with_its_line_by_every_command() {
    let cases = [
        ("d,e,1.5,0", "line 7", "sigma"),
        ("d,e,1.5,-1", "line 7", "sigma"),
        ("d,e,1.5,", "line 7", "sigma"),
        ("d,e,NaN,1", "line 7", "\"e\""),
        ("d,e,inf,1", "line 7", "\"e\""),
        ("d,d,1.5,1", "line 7", "itself"),
        ("d,P10,1.5,1\nP1O,x,1.5,1", "island", "P10"),
    ];
    for (row, place, cause) in cases {
        let scratch = Scratch::with_edges(&format!("{SQUARE}{row}\n"));
        for command in ["run", "simulate", "plan", "init --out trial"] {
            let error = scratch
                .blindfix(&format!("{command} edges.csv"))
                .fails(2, &["edges.csv", place, cause]);
            assert!(!error.contains("1.5"), "{error}");
        }
        assert_eq!(scratch.list("."), ["edges.csv"]);
    }
}

#[test]
fn a_bad_option_is_refused_with_its_remedy() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch.write("anchors.csv", "agent,value\nb,1\n");
    scratch.write("twice.csv", "agent,value\nb,1\nb,2\n");
    scratch.write("flat.csv", "agent,x,y\nb,1,2\n");
    let cases = [
        ("--leader A", "leader is unknown"),
        ("--bound 5", "from \"c\" to \"d\" exceeds the bound"),
        ("--bound -1", "positive"),
        ("--tolerance 0", "--tolerance"),
        ("--tolerance 1e-20", "use --tolerance"),
        ("--key-bits 1024", "2048, 3072 or 4096"),
        ("--k-iter 5", "needs --protocol paper"),
        ("--anchors twice.csv", "line 3"),
        ("--anchors flat.csv", "flat.csv"),
        ("--anchors absent.csv", "absent.csv"),
        ("--protocol paper --reveal all", "needs --protocol sealed"),
        ("--protocol paper --anchors anchors.csv", "no anchors"),
        ("--protocol paper --k-iter 400", "largest safe k_iter is"),
    ];
    for (options, expected) in cases {
        scratch
            .blindfix(&format!("run edges.csv {options}"))
            .fails(2, &[expected]);
    }
}

#[test]
fn a_spreadsheets_file_gives_the_clean_files_result() {
    let scratch = Scratch::with_edges(SQUARE);
    let untidy = format!(
        "Survey\n\n{}",
        SQUARE
            .replace(',', " ; ")
            .replace('.', ",")
            .replace('-', "−")
            .replace("from", "From")
    );
    let utf16 = format!("\u{feff}{untidy}").replace('\n', "\r\n");
    scratch.write(
        "untidy.csv",
        utf16
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_estimates(
        &scratch
            .blindfix("simulate untidy.csv --plain --reveal all --json")
            .json(),
        &square_solution(),
    );
}

#[test]
fn an_anchor_without_an_edge_is_only_a_warning() {
    let scratch = Scratch::with_edges(SQUARE);
    scratch.write("anchors.csv", "agent,value\na,3\nz,4\n");
    let ended = scratch.blindfix("simulate edges.csv --plain --anchors anchors.csv --json");
    assert!(
        ended.stderr.contains("warning: anchors.csv, line 3"),
        "{ended:?}"
    );
    assert_estimates(&ended.json(), &[("a", 3.0)]);
}

#[test]
fn a_replay_gives_each_warning_about_its_files_once() {
    let scratch = Scratch::new();
    let rows = (1..=3).map(|epoch| format!("{epoch},a,b,1,1,{epoch}\n{epoch},b,-,1,1,7\n"));
    let rows: String = rows.collect();
    scratch.write("log.csv", format!("time,from,to,value,sigma,m0\n{rows}"));
    let said = scratch
        .blindfix("track log.csv --reveal all")
        .succeeds()
        .stderr;
    for name in ["\"m0\"", "\"-\""] {
        let names_it = |line: &&str| line.starts_with("warning:") && line.contains(name);
        assert_eq!(said.lines().filter(names_it).count(), 1, "{said}");
    }
}

#[test]
fn an_unknown_key_or_a_newer_version_in_a_toml_file_is_refused() {
    let deployment = Deployment::written("a");
    deployment.configure("b", "min_key_bits", "min_keybits");
    deployment
        .shell("blindfix-agent --config agents/b/agent.toml")
        .fails(2, &["agent.toml, line", "min_keybits", "min_key_bits"]);
    deployment.edit("graph.toml", "version = 1", "version = 2");
    deployment.launch("").fails(2, &["graph.toml", "version"]);
}

#[test]
fn a_seed_fixes_a_generated_network() {
    let scratch = Scratch::new();
    for shape in ["random", "grid", "ring", "geometric"] {
        let text = |seed| {
            scratch
                .blindfix(&format!("generate {shape} --agents 12 --seed {seed}"))
                .succeeds()
                .stdout
        };
        assert!(text(1) == text(1) && text(1) != text(2));
        scratch.write("edges.csv", text(1));
        assert_eq!(
            scratch.blindfix("plan edges.csv --json").json()["agent_count"],
            12
        );
    }
}

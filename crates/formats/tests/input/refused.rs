use std::path::Path;

use blindfix_formats::ReadOptions;
use blindfix_network::{Covariance, Network, Row};

use crate::{assert_says, file, own, quiet, read, read_anchored, read_paths};

/// The digits of every value in these tests, which no message may repeat.
const SECRET: &str = "73737";

#[track_caller]
fn assert_refused(text: impl AsRef<[u8]>, parts: &[&str]) {
    let error = read(text).unwrap_err().to_string();
    assert_says(&error, parts);
    assert!(!error.contains(SECRET), "{error}");
}

/// Refuses `rows` when they follow a header and one good row.
#[track_caller]
fn assert_rows_refused(rows: &str, parts: &[&str]) {
    let text = format!("from,to,value,sigma\r\nA,B,73737,1\r\n{rows}");
    assert_refused(text, &[&["line 3"], parts].concat());
}

#[test]
fn bad_numbers_are_refused_by_line_column_and_agent() {
    let edge = "from \"B\" to \"C\"";
    let sigmas = [
        ("0", "zero"),
        ("-1", "negative"),
        ("", "empty"),
        ("inf", "infinite"),
        ("1e-31", "1e-30"),
    ];
    for (sigma, cause) in sigmas {
        assert_rows_refused(&format!("B,C,73737,{sigma}"), &["\"sigma\"", edge, cause]);
    }
    for (value, cause) in [
        ("NaN", "NaN"),
        ("73737e999", "infinite"),
        ("73737e99", "1e100"),
        ("", "empty"),
    ] {
        assert_rows_refused(&format!("B,C,{value},1"), &["\"value\"", edge, cause]);
    }
    for value in [
        "73737 m",
        "(73737)",
        "73737²",
        "1.73737.2",
        "1 73737",
        "--1",
        "-",
        ".",
        "e5",
        "1_000",
    ] {
        assert_rows_refused(&format!("B,C,{value},1"), &[edge, "not a number"]);
    }
}

#[test]
fn no_row_is_lost_or_shifted() {
    assert_rows_refused("B,C,73737,5,1", &["5 cells", "header has 4", "point"]);
    assert_rows_refused("B;C;73737;1", &["1 cell "]);
    assert_rows_refused("Total,,73737,1", &["\"to\" is empty"]);
    assert_rows_refused("#1,B,73737,1", &["comment", "quotes"]);
    assert_rows_refused("\"B,C,73737,1\nC,D,73737,1", &["never closed"]);
    assert_rows_refused("\"B\"x,C,73737,1", &["closing quote"]);
    assert_refused(
        "from,to,value,note\nA,B,73737,\"\nB,C,73737,\"",
        &["line 2", "another row"],
    );
    assert_refused("from,to,value,note\nA,B,73737,5,", &["line 2", "5 cells"]);
    assert_refused("from,to,value,\nA,B,73737,5,", &["line 2", "5 cells"]);
    assert_refused(
        "A,B,73737\nfrom,to,value\nB,C,1",
        &["line 1", "header is below"],
    );
    assert_refused("from,to,value,note\nA,B,1,\"a\nb\"\nB,C,x", &["line 4"]);
}

#[test]
fn an_ambiguous_mark_is_explained() {
    assert_refused(
        "from,to,value\nA,B,\"1,234\"",
        &["line 2", "thousands", "point"],
    );
    assert_refused("from\tto\tvalue\nA\tB\t1,234", &["line 2", "thousands"]);
    assert_refused(
        "from;to;value\nA;B;1,234\nB;C;0.5",
        &["line 2", "line 3 has a decimal point"],
    );
    assert_refused(
        "from;to;value\nA;B;0,5\nB;C;1.234",
        &["line 3", "line 2 has a decimal comma"],
    );
}

#[test]
fn bad_headers_are_refused() {
    for heading in ["sigam", "sgima", "weight", "Variance", "sigma_x"] {
        assert_refused(
            format!("from,to,value,{heading}\nA,B,73737,1"),
            &["line 1", heading, "sigma"],
        );
    }
    assert_refused("form,to,value\nA,B,73737", &["no \"from\"", "\"form\""]);
    assert_refused("from,to,value,Value\nA,B,73737,1", &["could both be"]);
    assert_refused("from,to,value,dx,dy\nA,B,73737,1,2", &["mixed dimensions"]);
    assert_refused("from,to,dx,dz\nA,B,73737,1", &["axis is missing"]);
    assert_refused(
        "from,to,value (m),sigma_ms\nA,B,73737,1",
        &["different units"],
    );
    assert_refused("A,B,73737,1\n", &["no header", "from,to,value"]);
    assert_refused("start,end,73737,1\n", &["no \"value\""]);
    assert_refused("from,to,value\n", &["no edges"]);
    assert_refused("", &["empty"]);
}

#[test]
fn bad_names_are_refused() {
    assert_rows_refused("B,B,73737,1", &["\"B\" to itself"]);
    assert_rows_refused("B,C\u{202e}D,73737,1", &["U+202E"]);
    assert_rows_refused("B,\"C\n73737\",1,1", &["U+000A"]);
    assert_rows_refused(
        &format!("B,{},73737,1", "x".repeat(101)),
        &["100 characters"],
    );
}

#[test]
fn islands_are_listed_with_the_likely_typo() {
    let with = |rows: &str| format!("from,to,value\nMill,B10,1\nB10,Tower,1\nTower,P12,1\n{rows}");
    assert_refused(
        with("B1O,Weir,1"),
        &[
            "2 separate islands",
            "\"Weir\" (line 5)",
            "is \"B1O\" (line 5) a typo for \"B10\" (line 2)?",
        ],
    );
    assert_refused(
        with("Towre,Weir,1"),
        &["is \"Towre\" (line 5) a typo for \"Tower\""],
    );
    assert!(
        !read(with("P13,Weir,1"))
            .unwrap_err()
            .to_string()
            .contains("typo")
    );

    let many: String = (0..50).map(|n| format!("a{n},b{n},1\n")).collect();
    assert_refused(with(&many), &["51 separate islands", "45 more"]);
}

#[test]
fn bad_anchors_are_refused() {
    let refusal = |anchors| {
        read_anchored("from,to,value\nA,B,1", anchors)
            .unwrap_err()
            .to_string()
    };
    let twice = refusal("agent,value\nA,73737\nA,73737.5");
    assert_says(&twice, &["line 3", "\"A\"", "different value on line 2"]);
    assert!(!twice.contains(SECRET));
    assert_says(
        refusal("agent,x,y\nA,1,2"),
        &["line 2", "mixed dimensions", "agent,value"],
    );
    assert_says(refusal("agent,value\n"), &["no anchors"]);
}

#[test]
fn an_unknown_agent_gets_a_suggestion() {
    let network = quiet("from,to,value\n007,Café,1");
    let find = |name| network.topology().find(name);
    assert_eq!(find(" Cafe\u{301} "), Ok(1));
    assert_eq!(
        find("7").unwrap_err().to_string(),
        "no agent is named \"7\"; did you mean \"007\"?"
    );
    assert_says(find("x\ny").unwrap_err(), &["\"x\\ny\"", "such as \"007\""]);
}

#[test]
fn what_is_not_a_text_file_is_refused() {
    assert_refused(b"PK\x03\x04", &["workbook"]);
    assert_refused(b"from,to,value\nA\0,B,73737", &["line 2", "NUL"]);
    assert_refused(
        b"from,to,value\n\xc3\xa9,B,1\n\xe9,B,73737",
        &["line 3", "mixes encodings"],
    );

    let refusal = |path: &Path| read_paths(path, None).unwrap_err();
    let directory = tempfile::tempdir().unwrap();
    assert_says(refusal(directory.path()), &["directory"]);
    assert_says(
        refusal(&directory.path().join("absent.csv")),
        &["absent.csv", "no such file"],
    );
    assert_says(refusal(Path::new("/dev/zero")), &["a device"]);
    let huge = file("");
    huge.as_file().set_len(1 << 30).unwrap();
    assert_says(refusal(huge.path()), &["128 MiB"]);
}

#[cfg(unix)]
#[test]
fn a_daemon_refuses_a_pipe_or_a_device_without_waiting() {
    let directory = tempfile::tempdir().unwrap();
    let pipe = directory.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    for path in [&pipe, Path::new("/dev/zero")] {
        assert_says(
            own(path, None, &ReadOptions::default()).unwrap_err(),
            &["a pipe or a device"],
        );
    }
}

#[test]
fn too_many_agents_are_refused_where_the_limit_is_passed() {
    let rows: String = (0..50_001).map(|n| format!("a{n},b{n},1\n")).collect();
    assert_refused(
        format!("from,to,value\n{rows}"),
        &["line 50002", "100000 agents"],
    );
}

#[test]
fn rows_in_memory_get_the_same_checks() {
    let refusal = |to: &str, value: &[f64], sigma| {
        let row = |to: &str, value: &[f64], sigma| Row {
            from: "A".into(),
            to: to.into(),
            value: value.into(),
            covariance: Covariance::of_sigma(sigma),
        };
        Network::from_rows(&[row("B", &[1.0], 1.0), row(to, value, sigma)], &[]).unwrap_err()
    };
    assert_says(
        refusal("C", &[1.0], 0.0),
        &["row 2", "sigma from \"A\" to \"C\"", "zero"],
    );
    assert_says(refusal("C", &[f64::NAN], 1.0), &["row 2", "NaN"]);
    assert_says(
        refusal("C", &[1.0, 2.0], 1.0),
        &["row 2", "mixed dimensions"],
    );
    assert_says(refusal(" A", &[1.0], 1.0), &["row 2", "itself"]);
    assert_says(refusal("", &[1.0], 1.0), &["row 2", "empty"]);
    assert_says(Network::from_rows(&[], &[]).unwrap_err(), &["no edges"]);
}

#[test]
fn an_anchor_with_more_digits_than_a_float_holds_is_refused_if_they_matter() {
    let with = |sigma, anchor| {
        read_anchored(
            &format!("from,to,value,sigma\nA,B,40,{sigma}"),
            &format!("agent,value\nA,{anchor}"),
        )
    };
    for (sigma, anchor) in [
        ("5", "1790000000123456789"),
        ("5e-9", "1790000000.123456789"),
    ] {
        assert_says(
            with(sigma, anchor).unwrap_err(),
            &["line 2", "subtract a common epoch"],
        );
    }
    assert!(with("1e6", "1790000000123456789").is_ok());
    assert!(with("0.001", "100.0069818181818135000001").is_ok());
}

#[test]
fn readings_of_several_epochs_are_not_merged_unasked() {
    let log = "epoch,from,to,value\n1,A,B,1\n2,B,A,-3";
    assert_refused(
        log,
        &[
            "line 3",
            "line 2",
            "blindfix track",
            "--columns ignore=epoch",
        ],
    );
    let (network, _) = crate::read_with(log, "", &crate::mapped("ignore=epoch")).unwrap();
    assert_eq!(network.reading(0).as_slice(), [2.0]);
    assert_says(
        &read("epoch,from,to,value\n1,A,B,1\n2,B,C,3").unwrap().1[0],
        &["blindfix track"],
    );
    quiet("epoch,from,to,value\n1,A,B,1\n1,A,B,1");
}

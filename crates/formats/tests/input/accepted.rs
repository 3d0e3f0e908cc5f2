use blindfix_formats::edges_csv;
use blindfix_network::generate::{self, Shape};
use blindfix_network::{Covariance, Row};

use crate::{assert_says, quiet, read, read_anchored, utf16};

const CLEAN: &str = "from,to,value,sigma\nZürich,Old Mill,-1234.5,0.25\nOld Mill,007,2.125,0.5\n";

#[test]
fn a_clean_file_gives_its_names_and_numbers() {
    let network = quiet(CLEAN);
    assert_eq!(network.topology().names(), ["Zürich", "Old Mill", "007"]);
    assert_eq!(network.reading(0).as_slice(), [-1234.5]);
    assert_eq!(network.topology().edges()[1].sigma(), 0.5);
    assert_eq!(network.default_bound(), 2048.0);
    assert_eq!(edges_csv(&network), CLEAN);
}

#[test]
fn other_spellings_give_the_same_network() {
    let header = |header: &str| CLEAN.replace("from,to,value,sigma", header);
    let continental = CLEAN.replace(',', ";").replace('.', ",");
    let spellings = [
        format!("\u{feff}{CLEAN}"),
        format!("Survey, east bank\n\n# from,to,x\n{CLEAN}\n,,,\n  \n# the end\n\u{1a}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("sep=;\n{continental}"),
        continental.replace("1234", "1.234"),
        continental.replace("1234", "1\u{a0}234"),
        CLEAN.replace("-1234.5", "\"-1,234.5\""),
        CLEAN.replace("-1234.5", "−1.2345E3"),
        CLEAN.replace("2.125", "+２．１２５"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",\r\n"),
        CLEAN
            .replace(',', " , ")
            .replace("Old Mill", "\"Old Mill\""),
        CLEAN.replace('ü', "u\u{308}").replacen(' ', "\u{a0}", 1),
        CLEAN.replace("0.25\n", "0.25\n\u{feff}from,to,value,sigma\n"),
        header("From Station,TO,Δh (m),Std. Dev. [m]"),
        header("# from, to, value, sigma"),
        header("from,to,value,sigma,source").replace("0.25", "0.25,\"two\nlines\""),
        ",sigma,value,to,from\n0,0.25,-1234.5,Old Mill,Zürich\n1,0.5,2.125,007,Old Mill".into(),
    ];
    for spelling in spellings {
        assert_eq!(read(&spelling), Ok((quiet(CLEAN), vec![])), "{spelling}");
    }
}

#[test]
fn utf16_needs_no_mark() {
    for text in [CLEAN.to_owned(), format!("\u{feff}{CLEAN}")] {
        assert_eq!(quiet(utf16(&text, u16::to_le_bytes)), quiet(CLEAN));
        assert_eq!(quiet(utf16(&text, u16::to_be_bytes)), quiet(CLEAN));
    }
}

#[test]
fn a_code_page_is_guessed_and_named() {
    let samples = [
        ("Zürich", encoding_rs::WINDOWS_1252),
        ("Château", encoding_rs::WINDOWS_1252),
        ("Tromsø", encoding_rs::WINDOWS_1252),
        ("Łódź", encoding_rs::WINDOWS_1250),
        ("Москва", encoding_rs::WINDOWS_1251),
        ("北京", encoding_rs::GBK),
    ];
    for (name, encoding) in samples {
        let text = CLEAN.replace("Zürich", name);
        let (network, warnings) = read(encoding.encode(&text).0).unwrap();
        assert_eq!(network, quiet(&text));
        assert_says(&warnings[0], &[encoding.name(), "UTF-8"]);
    }
}

#[test]
fn repeats_merge_by_inverse_variance() {
    let network = quiet("from,to,value,sigma\nA,B,1,0.5\nB,A,-6,1\nB,C,3,2\nB,C,3,2\n");
    let edges = network.topology().edges();
    assert_eq!(network.reading(0).as_slice(), [2.0]);
    assert_eq!(network.reading(1).as_slice(), [3.0]);
    assert!((edges[0].sigma() - 0.2_f64.sqrt()).abs() < 1e-15);
    assert!((edges[1].sigma() - 2_f64.sqrt()).abs() < 1e-15);
}

#[test]
fn the_default_bound_is_the_next_power_of_two() {
    for (value, bound) in [
        ("0", 1.0),
        ("4", 4.0),
        ("-4.01", 8.0),
        ("0.2", 0.25),
        ("5e-324", 5e-324),
    ] {
        assert_eq!(
            quiet(format!("from,to,value\nA,B,{value}")).default_bound(),
            bound
        );
    }
    let (network, _) = read_anchored(CLEAN, "agent,value\n007,-5000").unwrap();
    assert_eq!(network.default_bound(), 8192.0);
}

#[test]
fn doubtful_files_are_read_with_a_warning() {
    let cases: [(&str, &[&str]); 5] = [
        (
            "from;to;value\nA;B;1,234",
            &["line 2", "ambiguous", "read as decimals"],
        ),
        ("from,to,value\nA,B,1.234\n# B,C,2", &["line 3", "comment"]),
        (
            "from,to,value,noise\nA,B,1.234,0.1\nB,C,1,0.2",
            &["\"noise\"", "weigh the same"],
        ),
        (
            "from,to,dx,dy,rise,sigma\nA,B,1.234,2,3,1\nB,C,1,2,4,1",
            &["\"rise\"", "ignored"],
        ),
        (
            "from,to,value\nA,B10,1.234\nA,B1O,1",
            &["\"B10\" (line 2)", "\"B1O\" (line 3)"],
        ),
    ];
    for (text, parts) in cases {
        let (network, warnings) = read(text).unwrap();
        assert_eq!(network.reading(0).as_slice()[0], 1.234);
        assert_eq!(warnings.len(), 1, "{text}");
        assert_says(&warnings[0], parts);
    }
}

#[test]
fn an_anchor_may_repeat_its_value_or_have_no_edge() {
    let (network, warnings) =
        read_anchored(CLEAN, "agent,value\n007,1\n007,1.0\nZurich,2").unwrap();
    let anchors = [0, 1, 2].map(|agent| network.anchor(agent).map(|value| value.as_slice()[0]));
    assert_eq!(anchors, [None, None, Some(1.0)]);
    assert_eq!(warnings.len(), 1);
    assert_says(
        &warnings[0],
        &[
            "line 4",
            "\"Zurich\" has no edge",
            "did you mean \"Zürich\"?",
        ],
    );

    let (_, warnings) = read_anchored(CLEAN, "agent,value\nElsewhere,2").unwrap();
    assert_says(&warnings[1], &["relative to their mean"]);
}

#[test]
fn debug_output_shows_no_reading() {
    let (network, _) = read_anchored(CLEAN, "agent,value\n007,1234").unwrap();
    let row = Row {
        from: "A".into(),
        to: "B".into(),
        value: vec![1234.0],
        covariance: Covariance::of_sigma(1.0),
    };
    assert!(!format!("{network:?} {:?} {row:?}", network.measurements(2)).contains("1234"));
}

#[test]
fn a_seed_fixes_the_network() {
    let draw = |seed| {
        let shape = Shape::Random {
            agents: 4,
            edge_probability: 0.5,
        };
        edges_csv(&generate::network(&shape, 1, seed).unwrap())
    };
    assert_eq!(
        draw(1),
        "from,to,value,sigma\n1,2,-4.735484,0.9\n1,3,-3.12514,0.5\n2,3,1.971133,0.1\n\
         2,4,-6.401854,0.9\n3,4,-9.621681,0.1\n"
    );
    assert_ne!(draw(1), draw(2));
}

#[test]
fn repeats_that_contradict_each_other_give_a_warning() {
    let warnings = |rows: &str| {
        read(format!("from,to,value,sigma\nA,B,0.512,0.001\n{rows}"))
            .unwrap()
            .1
    };
    assert_says(
        &warnings("B,A,0.513,0.001")[0],
        &["line 3", "line 2", "sign mistake"],
    );
    assert_says(
        &warnings("A,B,0.612,0.001")[0],
        &["line 3", "line 2", "far more than their sigmas"],
    );
    assert_eq!(warnings("B,A,-0.515,0.001"), []);
    assert_eq!(warnings("B,A,0.5,0.001\nB,A,0.5,0.001").len(), 1);

    let (_, unweighted) = read("from,to,value\nA,B,73737\nB,A,73738\nB,C,1\nB,C,9").unwrap();
    assert_eq!(unweighted.len(), 1);
    assert!(!unweighted[0].to_string().contains("7373"));
}

#[test]
fn a_pipe_is_read_like_a_file() {
    let directory = tempfile::tempdir().unwrap();
    let pipe = directory.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    std::thread::scope(|scope| {
        scope.spawn(|| std::fs::write(&pipe, CLEAN).unwrap());
        assert_eq!(crate::read_paths(&pipe, None).unwrap().0, quiet(CLEAN));
    });
}

//! One agent's files on a hub graph.

use blindfix_formats::{
    OwnFiles, OwnReading, OwnRows, ReadOptions, Remarks, own_anchor_csv, own_readings_csv,
};
use blindfix_network::{AnchorAccuracy, Covariance, Error, Vector};

/// The files of "a", on a graph with "b". An empty text stands for no file.
fn read(texts: [&str; 2], axes: usize, is_timed: bool) -> Result<(OwnRows, Remarks), Error> {
    let [readings, anchor] = texts.map(|text| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        (!text.is_empty()).then_some(file)
    });
    let files = OwnFiles {
        agent: "a",
        neighbours: &["a", "b"],
        readings: readings.as_ref().map(|file| file.path()),
        anchor: anchor.as_ref().map(|file| file.path()),
        options: &ReadOptions::default(),
    };
    files.read_rows(axes, is_timed)
}

#[test]
fn rows_keep_their_times_and_run_from_the_agent() {
    let readings = "time,from,to,value\n1790000000.000000001,a,b,1\n2026-09-21T14:13:21Z,b,a,2\n";
    let (rows, _) = read([readings, "t,agent,value\n,a,5\n7.5,a,6\n"], 1, true).unwrap();
    let found: Vec<_> = rows
        .readings
        .iter()
        .map(|row| (&*row.neighbour, row.time, row.value.as_slice()[0]))
        .collect();
    assert_eq!(
        found,
        [
            ("b", Some(1_790_000_000_000_000_001), 1.0),
            ("b", Some(1_790_000_001_000_000_000), -2.0)
        ]
    );
    let times: Vec<_> = rows.anchors.iter().map(|&(time, ..)| time).collect();
    assert_eq!(times, [None, Some(7_500_000_000)]);
    let error = read(["time,from,to,value\nnoon,a,b,1\n", ""], 1, true).unwrap_err();
    assert!(error.to_string().contains("is not a time"), "{error}");
}

#[test]
fn a_newcomer_costs_no_other_row_and_no_reading_is_quoted_as_its_name() {
    let (rows, remarks) = read(["from,to,value\na,b,1\na,new,2\na,4217,3\n", ""], 1, true).unwrap();
    let names: Vec<&str> = rows
        .readings
        .iter()
        .map(|row| row.neighbour.as_str())
        .collect();
    assert_eq!(names, ["b", "new"]);
    let error = read(["from,to,value\na,4217,b\n", ""], 1, true).unwrap_err();
    for said in [remarks.warnings[0].to_string(), error.to_string()] {
        assert!(
            said.contains("not in the graph") && !said.contains("4217\""),
            "{said}"
        );
    }
}

#[test]
fn written_files_read_back_with_their_accuracies() {
    let value = Vector::new(&[0.1, 0.0, -3e5]).unwrap();
    let full = Covariance::of_upper(&[4.0, 0.3, 0.2, 2.0, 0.1, 1.0]).unwrap();
    let fixed_in_x = Covariance::of_sigmas(&[0.0, 0.5, 0.25]).unwrap();
    for given in [[true; 3], [true, false, true]] {
        for covariance in [
            Covariance::ZERO,
            Covariance::of_sigma(0.5),
            full,
            fixed_in_x,
        ] {
            let accuracy = AnchorAccuracy::new(&given, covariance).unwrap();
            let (rows, _) = read(["", &own_anchor_csv("a", &value, &accuracy)], 3, false).unwrap();
            assert_eq!(rows.anchors, [(None, value, accuracy)]);
        }
    }
    let row = |covariance| OwnReading {
        neighbour: "b".into(),
        time: None,
        value,
        covariance: Some(covariance),
    };
    let readings = [row(full), row(Covariance::of_sigma(0.5))];
    let (rows, _) = read([&own_readings_csv("a", &readings, 3), ""], 3, false).unwrap();
    assert_eq!(rows.readings, readings);
}

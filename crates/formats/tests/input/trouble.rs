//! Files that look right and would give a wrong number: each is read rightly, or gets a word.

use blindfix_formats::{Log, ReadOptions};
use blindfix_network::{Covariance, Error};

use crate::{
    assert_estimate, assert_says, file, mapped, own, quiet, quiet_anchored, read, read_anchored,
    read_with,
};

const CENTRED: &str = "from,to,dh,sigma,centring error\nn1,n2,1.204,0.003,0.002\n\
    n2,n3,-0.517,0.003,0.002\nn3,n1,-0.681,0.003,0.008\nn3,n4,2.002,0.003,0.002\n\
    n4,n1,-2.69,0.003,0.002\n";

fn warnings(edges: &str, anchors: &str, columns: &str) -> Vec<String> {
    let (_, remarks) = read_with(edges, anchors, &mapped(columns)).unwrap();
    remarks.warnings.iter().map(ToString::to_string).collect()
}

#[track_caller]
fn assert_one(warnings: &[impl ToString], parts: &[&str]) {
    let texts: Vec<String> = warnings.iter().map(ToString::to_string).collect();
    assert_eq!(texts.len(), 1, "{texts:?}");
    assert_says(&texts[0], parts);
}

/// Each epoch as its label, its first reading and its first anchor value; and the warnings.
fn replay(log: &str, anchors: &str) -> Result<(Vec<String>, Vec<String>), Error> {
    let anchors = (!anchors.is_empty()).then(|| file(anchors));
    let anchors = anchors.as_ref().map(|file| file.path());
    let (log, remarks) = Log::read(file(log).path(), anchors, &ReadOptions::default())?;
    let epochs = log.epochs().map(Result::unwrap).map(|epoch| {
        let anchor = epoch.anchors.first().map(|(_, value)| value.as_slice()[0]);
        format!(
            "{} {} {anchor:?}",
            epoch.label,
            epoch.readings[0].1.as_slice()[0]
        )
    });
    let warnings = remarks.warnings.iter().map(ToString::to_string);
    Ok((epochs.collect(), warnings.collect()))
}

#[track_caller]
fn assert_covariance(columns: &str, mapping: &str, upper: &[f64]) {
    let (network, remarks) =
        read_with(&format!("from,to,{columns}"), "", &mapped(mapping)).unwrap();
    let topology = network.topology();
    let found = topology.edges()[0].covariance.upper(topology.axes());
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-12 * b.abs();
    assert!(
        found.len() == upper.len() && found.iter().zip(upper).all(is_close),
        "{found:?}"
    );
    assert_eq!(remarks.warnings, []);
}

#[test]
fn unused_numbers_that_vary_get_one_warning_until_they_are_acknowledged() {
    for heading in ["m0", "id", "length", "error", "n", "temperature"] {
        let edges = |a, b| format!("from,to,value,sigma,{heading}\nA,B,1,1,{a}\nB,C,1,1,{b}\n");
        for (a, b) in [("2", "3"), ("", "0.5"), ("2", "n/a")] {
            let remedy = format!("--columns ignore={heading}");
            assert_one(
                &warnings(&edges(a, b), "", ""),
                &[&format!("{heading:?}"), &remedy],
            );
            assert_eq!(
                warnings(&edges(a, b), "", &format!("ignore={heading}")),
                [""; 0]
            );
        }
        for (a, b) in [("2", "2.0"), ("kim", "lee"), ("", "")] {
            quiet(edges(a, b));
        }
    }
    assert_one(
        &warnings("from,to,value,w2\nA,B,1,0\nB,C,1,1", "", ""),
        &["\"w2\""],
    );
    assert_one(
        &warnings("from,to,,value\nA,B,4,0\nB,C,5,1", "", ""),
        &["no. 3"],
    );
    quiet(",from,to,value\n0,A,B,1\n1,B,C,1");
}

#[test]
fn unused_numbers_are_noticed_in_every_kind_of_file() {
    let edges = "from,to,dh\nA,B,1";
    assert_one(
        &warnings(edges, "agent,value,mast\nA,1,2\nB,2,3", ""),
        &["\"mast\""],
    );
    assert_one(
        &warnings(edges, "agent,x,y,z\nA,1,2,3\nB,2,3,4", ""),
        &["\"x\", \"y\""],
    );
    let log = "epoch,from,to,value,sigma,q\n1,A,B,1,1,2\n2,A,B,1,1,3";
    assert_one(&replay(log, "").unwrap().1, &["\"q\""]);
    let readings = file("from,to,value,sigma,q\nMill,A,1,1,2\nMill,B,1,1,3\n");
    let (_, remarks) = own(readings.path(), None, &ReadOptions::default()).unwrap();
    assert_one(
        &remarks.warnings,
        &["\"q\"", "columns = \"ignore=q\" in agent.toml"],
    );
}

#[test]
fn a_factor_scales_the_accuracy_and_then_an_extra_error_adds_in_quadrature() {
    let options = mapped("sigma_extra=centring error");
    let (network, remarks) = read_with(CENTRED, "agent,value\nn1,10", &options).unwrap();
    assert_estimate(&network, "n2", &[11.203759]);
    assert_eq!(remarks.warnings, []);

    let both = "sigma_extra=c,sigma_factor=m0";
    assert_covariance("value,sigma,m0,c\nA,B,1,1.5,2,4", both, &[25.0]);
    assert_covariance("value,sigma,m0,c\nA,B,1,1.5,2,", both, &[9.0]);
    assert_covariance(
        "dx,dy,qxx,qxy,qyy,m0,c\nA,B,1,1,4,1,9,2,1",
        both,
        &[17.0, 4.0, 37.0],
    );
    assert_covariance(
        "value (m),qzz,m0 (mm),c (cm)\nA,B,1,4,15,4",
        both,
        &[0.0025],
    );
    assert_covariance(
        "value,sigma,a,b\nA,B,1,1,2,2",
        "sigma_extra=a,sigma_extra=b",
        &[9.0],
    );
    assert_covariance("value,sigma,Sigma factor\nA,B,1,2,3", "", &[36.0]);

    let anchors = "agent,value,sigma,m0,c\nA,0,1.5,2,4\nB,1,,,";
    let (network, _) = read_with("from,to,value\nA,B,1", anchors, &mapped(both)).unwrap();
    let covariance = |agent| network.topology().anchor(agent).unwrap().covariance();
    assert_eq!(
        [0, 1].map(covariance),
        [Covariance::of_sigma(5.0), Covariance::ZERO]
    );

    for (columns, cause) in [
        ("sigma,m0,c\nA,B,1,1,0,1", "zero or negative"),
        ("sigma,m0,c\nA,B,1,1,,1", "is empty"),
        ("sigma,m0,c\nA,B,1,1,1,-1", "is negative"),
        ("m0,c\nA,B,1,1,1", "the rows have none"),
        ("sigma (m),m0 (mm),c\nA,B,1,1,1,1", "one heading only"),
    ] {
        let refused = read_with(&format!("from,to,value,{columns}"), "", &mapped(both));
        assert_says(refused.unwrap_err(), &[cause]);
    }
}

#[test]
fn one_heading_serves_several_roles() {
    let columns = "dE,dN,dH,sigma_h,sigma_v\nA,B,1,1,1,2,3";
    let mapping = "sigma_x=sigma_h,sigma_y=sigma_h,sigma_z=sigma_v";
    assert_covariance(columns, mapping, &[4.0, 0.0, 0.0, 4.0, 0.0, 9.0]);
    let edges = format!("from,to,{columns}");
    let (_, remarks) = read_with(&edges, "", &mapped(mapping)).unwrap();
    assert_says(&remarks.notes[0], &["\"sigma_h\" as sigma_x and sigma_y"]);
    assert_says(
        read(edges).unwrap_err(),
        &["sigma_x=HEADING,sigma_y=HEADING"],
    );
}

#[test]
fn names_that_are_one_number_or_no_name_get_a_warning() {
    let ring = |a: &str, b: &str| format!("from;to;value\nP;{a};1\n{a};Q;1\nQ;{b};1\n{b};P;1");
    for (a, b) in [
        ("2", "2.0"),
        ("7", "007"),
        ("1e3", "1000"),
        ("-0,50", "-0.5"),
    ] {
        let said = warnings(&ring(a, b), "", "");
        assert_one(
            &said,
            &[&format!("{a:?}"), &format!("{b:?}"), "equal as numbers"],
        );
    }
    for (a, b) in [
        ("9007199254740992", "9007199254740993"),
        ("2", "20"),
        ("1", "-1"),
        ("東", "é"),
    ] {
        quiet(ring(a, b));
    }
    for name in ["-", "?", "...", "—", "nan", "N/A", "<NA>"] {
        assert_one(
            &warnings(&ring("R", name), "", ""),
            &[&format!("{name:?}"), "no name"],
        );
    }
    let said = warnings("from,to,value\n10,2,1", "agent,value\n2,0\n10.0,5", "");
    assert_one(&said, &["\"10.0\"", "did you mean \"10\""]);
}

#[test]
fn uncertain_values_of_one_anchor_merge() {
    let edges = "from,to,dx,dy,dz,sigma\nent,p1,4.1,2.0,-1.2,0.05";
    let anchors = |rows| format!("agent,x,y,z,sigma_x,sigma_y,sigma_z\n{rows}");
    let network = quiet_anchored(
        edges,
        &anchors("ent,500,800,310,3,3,6\nent,502,799,314,2,2,4"),
    );
    assert_estimate(&network, "ent", &[501.384615, 799.307692, 312.769231]);
    let covariance = network.topology().anchor(0).unwrap().covariance();
    assert!((covariance.entry(0, 0) - 36.0 / 13.0).abs() < 1e-12);

    let by_axis = anchors("ent,500,800,,,1,\nent,,802,314,,1,4");
    assert_estimate(
        &quiet_anchored(edges, &by_axis),
        "ent",
        &[500.0, 801.0, 314.0],
    );
    let apart = anchors("ent,500,800,310,1,1,1\nent,600,800,310,1,1,1");
    assert_one(
        &warnings(edges, &apart, ""),
        &["line 3", "contradicts that on line 2"],
    );
    let fixed = read_anchored(edges, &anchors("ent,500,800,310,,,\nent,501,800,310,1,1,1"));
    assert_says(fixed.unwrap_err(), &["line 3", "different value on line 2"]);

    let timed = "epoch,agent,value,sigma\n1,A,1,2\n1.0,A,3,2\n2,A,5,2\n2,A,7,2";
    let (epochs, _) = replay("epoch,from,to,value\n1,A,B,1\n2,A,B,1", timed).unwrap();
    assert_eq!(epochs, ["1 1 Some(2.0)", "2 1 Some(6.0)"]);
    let (readings, anchor) = (
        file("from,to,value\n"),
        file("agent,value,sigma\nMill,1,2\nMill,3,2\n"),
    );
    let (held, _) = own(
        readings.path(),
        Some(anchor.path()),
        &ReadOptions::default(),
    )
    .unwrap();
    assert_eq!(held.anchor.unwrap().as_slice(), [2.0]);
}

#[test]
fn one_refusal_lists_every_row_whose_measurement_failed() {
    let rows =
        "A,B,0.8,0.2\nB,C,Error,Error\nA,C,1,0.3\nC,D,NaN,1\nD,B,1,#DIV/0!\nD,A,,\nD,E,failed\n";
    let error = read(format!("from,to,value,sigma\n{rows}")).unwrap_err();
    assert_eq!(error.line(), Some(3));
    assert_says(error, &["5 rows", "lines 3, 5, 6, 7, 8;"]);
    let log = "epoch,from,to,value\n1,A,B,timeout\n2,A,B,1\n3,A,B,timeout";
    assert_says(replay(log, "").unwrap_err(), &["lines 2, 4;"]);
    let anchors = read_anchored("from,to,value\nA,B,1", "agent,value\nA,lost\nB,lost");
    assert_says(anchors.unwrap_err(), &["lines 2, 3;"]);
    quiet("from,to,value,skip\nA,B,1,\nB,C,Error,yes");
}

#[test]
fn a_log_that_is_read_as_one_moment_points_to_track() {
    for (heading, first, second) in [
        ("time", "0", "1"),
        ("t (ms)", "0", "500"),
        ("gps_time", "7.5", "8"),
        ("Timestamp", "2026-03-01T12:00:00", "2026-03-01T12:00:01"),
    ] {
        let edges = format!("{heading},from,to,value,sigma\n{first},A,B,1,5\n{second},B,A,-2,5");
        assert_one(
            &warnings(&edges, "", ""),
            &[&format!("{heading:?}"), "`blindfix track`"],
        );
        assert_eq!(warnings(&edges, "", &format!("ignore={heading}")), [""; 0]);
    }
    let anchors = "date,agent,value,sigma\n2026-03-01,A,1,1\n2026-03-02,A,2,1";
    assert_one(
        &warnings("from,to,value\nA,B,1", anchors, ""),
        &["\"date\"", "track"],
    );
    quiet("date,from,to,value\n2026-03-01,A,B,1\n2026-03-02,B,C,1");
}

#[test]
fn the_anchors_epochs_are_converted_to_the_logs_unit() {
    let log = "time (s),from,to,value\n10,A,B,1\n11,A,B,2\n12,A,B,3";
    let expected = ["10 1 Some(0.0)", "11 2 Some(1000.0)", "12 3 Some(1000.0)"];
    for anchors in [
        "time (ms),agent,value\n0,A,0\n11000,A,1000\n12001,A,2000",
        "t [min],agent,value\n-0.5,A,0\n0.175,A,1000",
    ] {
        assert_eq!(
            replay(log, anchors).unwrap(),
            (expected.map(String::from).to_vec(), vec![])
        );
    }
    let bare = replay(&log.replace(" (s)", ""), "time_ms,agent,value\n11,A,0").unwrap();
    assert_one(&bare.1, &["\"time_ms\"", "\"time\""]);
    let unsaid = replay(log, "time,agent,value\n0,A,0\n11000,A,1000").unwrap();
    assert_one(&unsaid.1, &["same unit"]);
    assert_eq!(replay(log, "time,agent,value\n0,A,0").unwrap().1, [""; 0]);
}

#[test]
fn a_time_that_is_spread_over_two_columns_is_named() {
    for (heading, first, second) in [
        ("nanosec", "0", "500000000"),
        ("part", "1", "2"),
        ("time of fix", "10:00", "11:00"),
    ] {
        let log = format!("epoch,{heading},from,to,value\n7,{first},A,B,1\n7,{second},A,B,1");
        assert_one(&replay(&log, "").unwrap().1, &[&format!("{heading:?}")]);
        let uneven = replay(&format!("{log}\n8,{first},A,B,1"), "");
        assert_one(&uneven.unwrap().1, &[&format!("{heading:?}")]);
    }
}

#[test]
fn a_leap_second_is_an_epoch_of_its_own() {
    let labels = [
        "2016-12-31T23:59:59Z",
        "2017-01-01T00:59:60+01:00",
        "2016-12-31T23:59:60.5Z",
        "2017-01-01T00:00:00Z",
    ];
    let rows: String = labels
        .iter()
        .rev()
        .map(|label| format!("{label},A,B,1\n"))
        .collect();
    let (epochs, said) = replay(&format!("time,from,to,value\n{rows}"), "").unwrap();
    assert_eq!(
        (epochs, said),
        (
            labels.map(|label| format!("{label} 1 None")).to_vec(),
            vec![]
        )
    );
}

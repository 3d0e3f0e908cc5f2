//! Logs: readings with an epoch.

use blindfix_formats::{Epoch, Log, ReadOptions, Remarks, TimedLog, log_csv};
use blindfix_network::generate::Swarm;
use blindfix_network::{Error, Vector};

use crate::{assert_says, file};

fn read(log: &str, anchors: &str) -> Result<(Log, Remarks), Error> {
    let anchors = (!anchors.is_empty()).then(|| file(anchors));
    Log::read(
        file(log).path(),
        anchors.as_ref().map(|file| file.path()),
        &ReadOptions::default(),
    )
}

/// Each epoch as `label: edge=reading ... | agent=anchor ...`.
fn epochs(log: &Log) -> Vec<String> {
    let list = |items: &[(usize, Vector)]| -> String {
        items
            .iter()
            .map(|(index, value)| format!(" {index}={}", value.as_slice()[0]))
            .collect()
    };
    let epochs = log.epochs().map(Result::unwrap);
    epochs
        .map(|epoch| {
            format!(
                "{}:{} |{}",
                epoch.label,
                list(&epoch.readings),
                list(&epoch.anchors)
            )
        })
        .collect()
}

#[test]
fn epochs_come_in_order_with_their_own_readings() {
    let text = "epoch,from,to,value (mm),sigma (mm)\n10,A,B,1000,2\n9,B,A,-5000,2\n10.0,B,C,3000,4\n11,C,B,1000,4\n";
    let (log, remarks) = read(text, "agent,value (m)\nA,2").unwrap();
    assert_eq!(
        epochs(&log),
        ["9: 0=5 | 0=2", "10: 0=1 1=3 | 0=2", "11: 1=-1 | 0=2"]
    );
    assert_eq!(
        (
            log.epoch_count(),
            log.network().unwrap().default_bound(),
            remarks.warnings
        ),
        (3, 8.0, vec![])
    );

    let topology = log.network().unwrap().topology();
    assert_eq!(topology.edges()[1].sigma(), 0.004);
    let second = log.epochs().nth(1).unwrap().unwrap();
    let [a, b] = [0, 1].map(|agent| second.measured_by(topology, agent));
    assert_eq!(
        [a.readings["B"].as_slice(), b.readings["C"].as_slice()],
        [[1.0], [3.0]]
    );
}

#[test]
fn repeats_within_an_epoch_merge() {
    let (log, _) = read(
        "time,from,to,value,sigma\n1,A,B,1,2\n1,B,A,-3,2\n2,A,B,4,2\n2,A,B,6,2\n",
        "",
    )
    .unwrap();
    assert_eq!(epochs(&log), ["1: 0=2 |", "2: 0=5 |"]);
    assert!((log.network().unwrap().topology().edges()[0].sigma() - 2_f64.sqrt()).abs() < 1e-15);
}

#[test]
fn an_accuracy_that_changes_is_refused_by_line_for_a_mesh_graph() {
    let with = |rows| read(&format!("epoch,from,to,value,sigma\n1,A,B,1,2\n{rows}"), "");
    let refusal = |rows| with(rows).unwrap().0.network().unwrap_err().clone();
    assert_says(
        refusal("2,B,A,1,3"),
        &["line 3", "another sigma", "line 2", "--protocol hub"],
    );
    assert_says(
        refusal("2,A,B,1,2\n2,A,B,1,2"),
        &["line 3", "another number of rows"],
    );
    assert_says(
        with(",A,B,1,2").err().unwrap(),
        &["line 3", "\"epoch\" is empty"],
    );
    assert_says(with("2,A,A,1,2").err().unwrap(), &["line 3", "to itself"]);
    assert_says(refusal("2,C,D,1,2"), &["islands"]);
    assert_says(&with("2,C,D,1,2").unwrap().1.warnings[0], &["islands"]);
    assert_says(
        read("from,to,value\nA,B,1", "").err().unwrap(),
        &["no \"epoch\"", "blindfix run"],
    );
}

#[test]
fn an_anchors_value_serves_until_it_is_replaced() {
    let text = "epoch,from,to,value\n1,A,B,1\n2,A,B,1\n3,A,B,1\n4,A,B,1\n";
    let (log, _) = read(text, "epoch,agent,value\n4,A,-30\n1.5,A,10\n").unwrap();
    assert_eq!(
        epochs(&log),
        [
            "1: 0=1 |",
            "2: 0=1 | 0=10",
            "3: 0=1 | 0=10",
            "4: 0=1 | 0=-30"
        ]
    );
    assert_eq!(log.network().unwrap().default_bound(), 32.0);
    assert_says(
        read(text, "epoch,agent,value\n1,A,1\n1,A,2\n")
            .err()
            .unwrap(),
        &["line 3", "same epoch"],
    );
}

#[test]
fn other_labels_keep_their_order_with_a_warning() {
    let (log, remarks) = read("epoch,from,to,value\nspring,A,B,1\nautumn,A,B,2\n", "").unwrap();
    assert_eq!(epochs(&log), ["spring: 0=1 |", "autumn: 0=2 |"]);
    assert_says(&remarks.warnings[0], &["first appear"]);
}

#[test]
fn a_long_log_is_read_across_its_blocks() {
    let note = format!("\"{0}\r\n{0}\"", "é".repeat(80));
    let rows: String = (0..10_000)
        .map(|epoch| format!("{epoch},A,B,{epoch},{note}\r\n"))
        .collect();
    let text = format!("\u{feff}epoch,from,to,value,note\r\n{rows}");
    let (log, _) = read(&text, "").unwrap();
    let expected: Vec<String> = (0..10_000)
        .map(|epoch| format!("{epoch}: 0={epoch} |"))
        .collect();
    assert!(epochs(&log) == expected);
    assert_says(
        read(&format!("{text}0,A,B,x,"), "").err().unwrap(),
        &["line 20002"],
    );
}

#[test]
fn a_generated_swarm_moves_and_has_absences() {
    let swarm = Swarm {
        agents: 8,
        epochs: 60,
        mean_degree: 5.0,
        absence: 0.1,
    };
    let text = |seed| log_csv(swarm.epochs(seed).unwrap(), 2);
    assert!(text(1) == text(1) && text(1) != text(2));
    let (log, remarks) = read(&text(1), "").unwrap();
    let topology = log.network().unwrap().topology();
    assert_eq!(
        (
            log.epoch_count(),
            topology.agents(),
            topology.name(0),
            remarks
        ),
        (60, 8, "base", Remarks::default())
    );

    let epochs: Vec<_> = log.epochs().map(Result::unwrap).collect();
    let lacks_an_agent = |epoch: &Epoch| {
        (0..8).any(|agent| {
            !topology
                .links(agent)
                .iter()
                .any(|link| epoch.readings.iter().any(|(edge, _)| *edge == link.edge))
        })
    };
    assert!(!lacks_an_agent(&epochs[0]) && epochs.iter().any(lacks_an_agent));
    assert!(
        epochs[0].readings.len() < topology.edges().len(),
        "later epochs bring new edges"
    );
}

#[test]
fn epochs_that_could_be_misread_are_refused_or_pointed_out() {
    let split = "date,time,from,to,value\n2026-01-01,10:00,A,B,1\n2026-01-02,10:00,B,C,1\n";
    assert_says(
        read(split, "").err().unwrap(),
        &["\"date\" and \"time\"", "--columns epoch=HEADING"],
    );
    let zones = "epoch,from,to,value\n2026-01-01T10:00+02:00,A,B,1\n2026-01-01 09:30,A,B,1\n";
    assert_says(&read(zones, "").unwrap().1.warnings[0], &["time zone"]);
    let withdrawn = read(
        "epoch,from,to,value\n1,A,B,1\n2,A,B,1\n",
        "epoch,agent,value,fixed\n1,A,5,yes\n2,A,6,no\n",
    );
    assert_says(withdrawn.err().unwrap(), &["line 3", "cannot be withdrawn"]);
}

#[test]
fn rows_or_agents_with_times_of_their_own_get_a_warning_that_names_the_period() {
    let warnings = |time: fn(usize, usize, usize) -> f64| {
        let mut text = "time,from,to,value\n".to_owned();
        for (second, from, to) in (0..27).map(|row| (row / 9, row / 3 % 3, row % 3)) {
            if from != to {
                text += &format!("{},r{from},r{to},0\n", time(second, from, to));
            }
        }
        read(&text, "").unwrap().1.warnings
    };
    let by_row = warnings(|second, from, to| second as f64 + (3 * from + to) as f64 / 100.0);
    assert_says(&by_row[0], &["--period"]);
    assert_says(
        &warnings(|second, from, _| second as f64 + from as f64 / 10.0)[0],
        &["--period"],
    );
    assert_eq!(warnings(|second, _, _| second as f64), []);
}

fn read_timed(log: &str, anchors: &str) -> Result<(TimedLog, Remarks), Error> {
    let anchors = (!anchors.is_empty()).then(|| file(anchors));
    let anchors = anchors.as_ref().map(|file| file.path());
    TimedLog::read(
        file(log).path(),
        anchors,
        &ReadOptions::default(),
        "1".parse().unwrap(),
    )
}

#[test]
fn a_long_log_in_any_order_comes_out_by_its_times() {
    const ROWS: i64 = 70_001;
    let shuffled = (0..ROWS).map(|row| row * 30_011 % ROWS);
    let rows: String = shuffled
        .map(|time| format!("{},A,B,{time}\n", time - 5))
        .collect();
    let (log, remarks) = read_timed(&format!("time (ms),from,to,value\n{rows}"), "").unwrap();
    let found = log.readings().unwrap().map(Result::unwrap);
    let found = found.map(|(time, row)| (time, row.value.unwrap().as_slice()[0]));
    assert!(found.eq((0..ROWS).map(|time| ((time - 5) * 1_000_000, time as f64))));
    assert_eq!(remarks.warnings, []);
}

#[test]
fn times_that_could_be_misread_are_refused_or_pointed_out() {
    let log = |heading: &str, [first, second]: [&str; 2]| {
        format!("{heading},from,to,value,sigma\n{first},A,B,1,0.1\n{second},A,B,9,0.1\n")
    };
    for (times, words) in [
        (["1", "noon"], &["line 3", "not a time"][..]),
        (["1772366400123", "1772366400124"], &["line 2", "time (ms)"]),
        (
            ["1772366400", "0"],
            &["line 2", "million periods", "line 3"],
        ),
    ] {
        assert_says(read_timed(&log("time", times), "").err().unwrap(), words);
    }
    for (heading, times, anchors, words) in [
        ("time", ["1", "1.0"], "", "contradicts"),
        ("time (ticks)", ["1", "2"], "", "taken to be seconds"),
        (
            "time",
            ["2026-01-01T10:00Z", "2026-01-01 10:01"],
            "",
            "time zone",
        ),
        (
            "time",
            ["2016-12-31T23:59:60Z", "2017-01-01T00:00:00Z"],
            "",
            "leap second",
        ),
        (
            "time",
            ["1", "2"],
            "time,agent,value\n1000,A,0",
            "same unit",
        ),
    ] {
        let warnings = read_timed(&log(heading, times), anchors)
            .unwrap()
            .1
            .warnings;
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert_says(&warnings[0], &[words]);
    }
}

//! The files of a real deployment: an agent's own measurements, and the operator's two tables.

use std::io::Write;

use blindfix_formats::{ReadOptions, Remarks};
use blindfix_network::{Error, Measurements};

use crate::{assert_says, file, mapped, own, roster};

fn read_own(
    readings: &str,
    anchor: Option<&str>,
    options: &ReadOptions,
) -> Result<(Measurements, Remarks), Error> {
    let anchor = anchor.map(file);
    own(
        file(readings).path(),
        anchor.as_ref().map(|file| file.path()),
        options,
    )
}

fn measurements(readings: &str, anchor: Option<&str>) -> Result<Measurements, Error> {
    Ok(read_own(readings, anchor, &ReadOptions::default())?.0)
}

#[test]
fn an_agent_sees_each_reading_from_its_own_end() {
    let text = "from,to,value,sigma\nMill,A,2,1\nB,Mill,1,0.5\nMill,B,-6,1";
    let own = measurements(text, Some("agent,value\nMill,7")).unwrap();
    assert_eq!(own.readings["A"].as_slice(), [2.0]);
    assert_eq!(own.readings["B"].as_slice(), [-2.0]);
    assert_eq!(own.anchor.unwrap().as_slice(), [7.0]);
}

#[test]
fn an_agent_need_not_have_measured() {
    assert_eq!(
        measurements("from,to,value\n", None),
        Ok(Measurements::default())
    );
}

#[test]
fn an_agent_holds_only_its_own_data() {
    let refusal = |readings, anchor| measurements(readings, anchor).unwrap_err();
    let own = "from,to,value\nMill,A,1";
    assert_says(
        refusal("from,to,value\nA,B,1", None),
        &["line 2", "does not involve \"Mill\""],
    );
    assert_says(
        refusal("from,to,value\nA,mill,1", None),
        &["is \"mill\" a typo"],
    );
    assert_says(
        refusal(own, Some("agent,value\nMill,1\nA,2")),
        &["line 3", "\"A\""],
    );
    assert_says(
        refusal(own, Some("agent,value\n")),
        &["no value for \"Mill\""],
    );
    assert_says(
        refusal(own, Some("agent,x,y\nMill,1,2")),
        &["mixed dimensions"],
    );
}

#[test]
fn a_topology_merges_sigmas_and_marks_anchors() {
    let agents = "agent,address,fingerprint,anchor\nC,c:1,f,yes\nWeir,w:1,g,yes";
    let (roster, remarks) = roster(
        "from;to;sigma\nA;B;2\nB;A;2\nA;B;2\nA;B;2\nB;C;0,5",
        agents,
        Some(2),
    )
    .unwrap();
    let (topology, warnings) = (roster.topology, remarks.warnings);
    let sigmas: Vec<f64> = topology.edges().iter().map(|edge| edge.sigma()).collect();
    assert_eq!(sigmas, [1.0, 0.5]);
    assert_eq!(
        [0, 1, 2].map(|agent| topology.is_anchor(agent)),
        [false, false, true]
    );
    assert_eq!(topology.axes(), 2);
    assert_says(&warnings[0], &["\"Weir\" has no edge"]);
}

#[test]
fn a_roster_lists_daemons() {
    let text = "Name;Address;Fingerprint;Anchor\nA;a:1;f1;YES\n\nB;b:2;f2;\nC;c:3;f3";
    let roster = roster("from,to\nA,B\nB,C", text, None).unwrap().0.entries;
    let summary = roster.iter().map(|e| {
        (
            &*e.name,
            &*e.address,
            &*e.fingerprint,
            e.anchor.is_some(),
            e.line,
        )
    });
    let expected = [
        ("A", "a:1", "f1", true, 2),
        ("B", "b:2", "f2", false, 4),
        ("C", "c:3", "f3", false, 5),
    ];
    assert_eq!(summary.collect::<Vec<_>>(), expected);
}

#[test]
fn a_bad_roster_is_refused() {
    let refusal = |rest: &str| {
        roster(
            "from,to\nA,B",
            &format!("agent,address,fingerprint,{rest}"),
            None,
        )
        .unwrap_err()
        .to_string()
    };
    assert_says(
        refusal("anchor\nA,a:1,f,no\nA,b:2,g,no"),
        &["line 3", "also on line 2"],
    );
    assert_says(
        refusal("anchor\nA,,f,no"),
        &["line 2", "\"address\" is empty"],
    );
    assert_says(refusal("anchr\nA,a:1,f,yes"), &["line 1", "\"anchr\""]);
    let value = refusal("anchor\nA,a:1,f,437.5");
    assert_says(&value, &["line 2", "yes or no"]);
    assert!(!value.contains("437.5"));
}

#[test]
fn a_roster_says_which_axes_an_anchor_gives_and_how_well() {
    let edges = "from,to,sigma_x,sigma_y,sigma_z\nA,B,1,1,2\nB,C,1,1,2";
    let agents =
        "agent,address,fingerprint,anchor,sigma (mm)\nA,a:1,f,xy,\nB,b:1,g,no,\nC,c:1,h,z,5";
    let options = ReadOptions {
        unit: Some("m".into()),
        ..ReadOptions::default()
    };
    let (read, _) =
        blindfix_formats::Roster::read(file(edges).path(), file(agents).path(), None, &options)
            .unwrap();
    let [Some(a), None, Some(c)] = [0, 1, 2].map(|agent| read.topology.anchor(agent)) else {
        panic!("{read:?}");
    };
    assert_eq!([0, 1, 2].map(|axis| a.fixes(axis)), [true, true, false]);
    assert!(!c.gives(0) && c.covariance().axis_std_dev(2) == 0.005);

    assert_says(
        &roster(edges, agents, None).unwrap().1.warnings[0],
        &["kept in mm", "--unit"],
    );
    assert_says(
        roster(edges, agents, Some(2)).unwrap_err(),
        &["line 4", "graph's axes"],
    );
    assert_says(
        roster(edges, &agents.replace("xy", "y"), None).unwrap_err(),
        &["line 2", "yes or no"],
    );
}

#[test]
fn nothing_said_about_an_agents_files_quotes_a_reading() {
    let readings = [
        "from,to,value\nMill,73.737,A\n",
        "from,to,value\n73737,Mill,1\n",
        "from,to,value\n-73737,-73737,1\n",
        "from,to,value\nMill,A 73.737,1\n",
        "from,to,value\nMill,73737\u{202e},1\n",
        "from;to;value\nMill;73,737 m;1\n",
        "from,to,value,Mill,A,73.737\n",
        "from,to,value,73.737 m\nMill,A,1,2\n",
        "from,to,value (73.737 m/s),sigma (kg)\n",
        "from,to,73.737\n",
        "from,to,value,use\nMill,A,1,73.737\n",
        "from,to,value,unit\nMill,A,1,m\nMill,B,1,73.737\n",
        "epoch,from,to,value\n73.737,Mill,A,1\n73.738,Mill,A,1\n",
        "from,to,value\nMill,A,73.737\nA,Mill,73.737\n",
    ];
    let anchors = [
        "agent,value\n73.737,Mill\n",
        "agent,value\n73.737,1\n",
        "agent,value\nMill,73.737\nMill,1\n",
    ];
    let cases = readings.map(|text| (text, None)).into_iter();
    for (readings, anchor) in cases.chain(anchors.map(|text| ("from,to,value\n", Some(text)))) {
        let said: Vec<String> = match read_own(readings, anchor, &ReadOptions::default()) {
            Ok((_, remarks)) => remarks
                .warnings
                .iter()
                .map(ToString::to_string)
                .chain(remarks.notes)
                .collect(),
            Err(error) => vec![error.to_string()],
        };
        // Each starts with its file's name, which is random.
        let quotes = |message: &String| message.split_once(' ').unwrap().1.contains("737");
        assert!(
            !said.is_empty() && !said.iter().any(quotes),
            "{readings}: {said:?}"
        );
    }
    assert_says(
        measurements("from,to,value\nMill,Weir,1\n", None).unwrap_err(),
        &["line 2", "\"Weir\" is not a neighbour"],
    );
}

#[test]
fn an_agents_files_take_columns_axes_and_units() {
    let options = ReadOptions {
        unit: Some("m".into()),
        ..mapped("from=me,to=peer")
    };
    let readings = "me,peer,dN (mm),dE (mm),dH (mm)\nA,Mill,2000,1000,3000\n";
    let (own, remarks) =
        read_own(readings, Some("point,Height (cm)\nMill,250\n"), &options).unwrap();
    assert_eq!(own.readings["A"].as_slice(), [-1.0, -2.0, -3.0]);
    assert_eq!(
        (own.anchor.unwrap().as_slice(), own.empty_axes),
        (&[0.0, 0.0, 2.5][..], [true, true, false])
    );
    assert_says(&remarks.notes[0], &["converted"]);
    assert_eq!(remarks.warnings, []);

    let (_, remarks) = read_own(readings, None, &mapped("from=me,to=peer")).unwrap();
    assert_says(
        &remarks.warnings[0],
        &["used in mm", "`unit` in agent.toml"],
    );
    assert_says(
        measurements(readings, None).unwrap_err(),
        &["columns = \"from=HEADING,to=HEADING\""],
    );
}

#[test]
fn a_half_written_file_is_waited_for_or_called_out() {
    let options = &ReadOptions::default();
    let mut growing = file("");
    growing.write_all(b"from,to,value\nA,Mill,1.2").unwrap();
    let path = growing.path().to_owned();
    let (whole, remarks) = std::thread::scope(|scope| {
        scope.spawn(|| {
            std::thread::sleep(std::time::Duration::from_millis(50));
            growing.write_all(b"04\n").unwrap();
        });
        own(&path, None, options).unwrap()
    });
    assert_eq!(
        (whole.readings["A"].as_slice(), remarks.warnings),
        (&[-1.204][..], vec![])
    );

    let (_, remarks) = read_own("from,to,value\nA,Mill,1.2", None, options).unwrap();
    assert_says(&remarks.warnings[0], &["line 2", "half-written", "rename"]);
    for cut in ["A,Mill,1.", "A,Mill,1.204\nA,Mill,1.205\nB,Mill,3.1"] {
        assert_says(
            measurements(&format!("from,to,value\n{cut}"), None).unwrap_err(),
            &["stops inside a number"],
        );
    }
}

//! The files of a real deployment: an agent's own measurements, and the operator's two tables.

use blindfix_formats::{read_measurements, read_roster, read_topology};
use blindfix_network::{Error, Measurements};

use crate::{assert_says, file};

fn measurements(readings: &str, anchor: Option<&str>) -> Result<Measurements, Error> {
    let anchor = anchor.map(file);
    Ok(read_measurements(
        "Mill",
        file(readings).path(),
        anchor.as_ref().map(|file| file.path()),
    )?
    .0)
}

#[test]
fn an_agent_sees_each_reading_from_its_own_end() {
    let text = "from,to,value,sigma\nMill,A,2,1\nB,Mill,1,0.5\nMill,B,-6,1";
    let own = measurements(text, Some("agent,value\nMill,7")).unwrap();
    assert_eq!(own.readings["A"].as_slice(), [-2.0]);
    assert_eq!(own.readings["B"].as_slice(), [2.0]);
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
    let table = file("from;to;sigma\nA;B;2\nB;A;2\nA;B;2\nA;B;2\nB;C;0,5");
    let (topology, warnings) =
        read_topology(table.path(), &["C".into(), "Weir".into()], 2).unwrap();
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
    let roster = read_roster(file(text).path()).unwrap();
    let summary = roster
        .iter()
        .map(|e| (&*e.name, &*e.address, &*e.fingerprint, e.anchor, e.line));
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
        read_roster(file(format!("agent,address,fingerprint,{rest}")).path())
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

//! Columns that switch rows off, or say which anchors are fixed.

use crate::{
    assert_estimate, assert_says, mapped, quiet, quiet_anchored, read, read_anchored, read_with,
};

fn switched(heading: &str, on: &str, off: &str) -> String {
    format!("from,to,dh,sigma,{heading}\nA,B,1,1,{on}\nA,B,oops,,{off}\n")
}

#[test]
fn a_row_that_is_switched_off_is_left_out() {
    for (heading, on, off) in [
        ("Ignore", "", "*"),
        ("excluded?", "no", "YES"),
        ("is_outlier", "0", "1"),
        ("use", "x", "no"),
        ("Use in adjustment", "Y", "N"),
        ("isActive", "TRUE", "FALSE"),
        ("status", "ok", "rejected"),
        ("QC", "", "bad"),
        ("QC", "PASS", "FAIL"),
    ] {
        assert_eq!(
            quiet(switched(heading, on, off)),
            quiet("from,to,value,sigma\nA,B,1,1"),
            "{heading}"
        );
    }
    let (_, remarks) = read_with(&switched("flag", "0", "1"), "", &mapped("skip=flag")).unwrap();
    assert_says(&remarks.notes[1], &["left out 1 row", "line 3"]);
}

#[test]
fn an_unclear_switch_is_refused_by_name() {
    for (heading, on, off) in [
        ("flag", "0", "1"),
        ("status", "ok", "pending"),
        ("use", "x", ""),
        ("ignore", "", "maybe"),
        ("not active", "no", "yes"),
        ("reversed", "no", "yes"),
    ] {
        let error = read(switched(heading, on, off)).unwrap_err();
        assert_says(
            error,
            &[&format!("{heading:?}"), "--columns ignore=HEADING"],
        );
    }
}

#[test]
fn a_remark_is_no_switch() {
    quiet(
        "from,to,dh,sigma,type,quality,instrument used,state\nA,B,1,1,level,good,Ni002,CO\nB,C,1,1,trig,fair,TS16,ON",
    );
}

#[test]
fn a_value_that_is_not_fixed_is_no_anchor() {
    for (heading, fixed, free) in [
        ("fixed", "true", "false"),
        ("Fix", "z", ""),
        ("held", "x", ""),
        ("is_control", "1", "0"),
        ("anchor", "yes", "no"),
        ("approximate", "no", "yes"),
        ("type", "fixed", "new"),
        ("status", "known", "approx"),
    ] {
        let anchors = format!("point,height,{heading}\nA,10,{fixed}\nB,99,{free}\nC,,{free}");
        assert_estimate(
            &quiet_anchored("from,to,dh\nA,B,1\nB,C,1", &anchors),
            "B",
            &[11.0],
        );
    }
}

#[test]
fn single_axes_can_be_fixed() {
    for anchors in [
        "point,x,y,z,fix\nA,1,2,99,xy\nB,99,99,5,Z",
        "point,z,x,y,fixed\nA,99,1,2,FCC\nB,5,99,99,CFF",
        "point,x,y,z,fix_x,fix_y,fix_z\nA,1,2,99,1,1,0\nB,99,99,5,0,0,1",
        "point,x,y,z\nA,1,2,\nB,,,5",
    ] {
        assert_estimate(
            &quiet_anchored("from,to,dx,dy,dz\nA,B,1,1,1", anchors),
            "A",
            &[1.0, 2.0, 4.0],
        );
    }
}

#[test]
fn a_sigma_beside_the_word_fixed_is_not_passed_over() {
    let with = |rows| {
        read_anchored(
            "from,to,dh\nA,B,1",
            &format!("point,height,sd,fixed\n{rows}"),
        )
    };
    let (network, warnings) = with("A,10,2,yes").unwrap();
    assert!(network.topology().anchor(0).unwrap().fixes(0));
    assert_says(&warnings[0], &["line 2", "its sigma is not used"]);
    assert_says(
        with("A,10,,yes\nB,12,2,no").unwrap_err(),
        &["line 3", "\"fixed\"", "has a sigma"],
    );
}

#[test]
fn marks_under_an_unknown_heading_and_weights_of_zero_do_not_pass_unnoticed() {
    for (on, off) in [("no", "yes"), ("", "x"), ("1", "0")] {
        let (_, warnings) = read(format!(
            "from,to,dh,sigma,gestrichen\nA,B,1,1,{on}\nB,C,1,1,{off}"
        ))
        .unwrap();
        assert_says(
            &warnings[0],
            &["marks under \"gestrichen\"", "--columns use=HEADING"],
        );
    }
    assert_says(
        read("from,to,dh,sigma,weight\nA,B,1,1,1\nA,B,9,1,0").unwrap_err(),
        &["\"weight\"", "no weight"],
    );
    let anchors = "name,H,is_benchmark\nA,1,yes\nB,3,no";
    assert_says(
        read_anchored("from,to,dh\nA,B,1", anchors).unwrap_err(),
        &["\"is_benchmark\"", "fixed=HEADING"],
    );
}

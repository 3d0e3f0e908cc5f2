//! Sigmas for each axis, full covariances, and anchors that are not fixed.

use blindfix_formats::edges_csv;
use blindfix_network::Covariance;

use crate::{assert_estimate, assert_says, quiet, quiet_anchored, read, read_anchored};

fn covariance(columns: &str) -> Covariance {
    quiet(format!("from,to,{columns}")).topology().edges()[0].covariance
}

#[test]
fn every_form_gives_its_covariance() {
    let independent = Covariance::of_sigmas(&[2.0, 3.0]).unwrap();
    for columns in [
        "dx,dy,sigma_x,sigma_y\nA,B,1,1,2,3",
        "dN,dE,sN,sE\nA,B,1,1,3,2",
        "dx,dy,dy_std,dx_std\nA,B,1,1,3,2",
        "dx,dy,var_x,var_y\nA,B,1,1,4,9",
        "dx,dy,sigma,sigma_y\nA,B,1,1,2,3",
    ] {
        assert_eq!(covariance(columns), independent, "{columns}");
    }
    let full = Covariance::of_upper(&[4.0, 3.0, 1.0, 9.0, 1.5, 1.0]).unwrap();
    for columns in [
        "dx,dy,dz,cxx,cxy,cxz,cyy,cyz,czz\nA,B,1,1,1,4,3,1,9,1.5,1",
        "dx,dy,dz,cov_xx,cov_yx,cov_yy,cov_zx,cov_zy,cov_zz\nA,B,1,1,1,4,3,9,1,1.5,1",
        "dN,dE,dD,Cnn,Cne,Cnd,Cee,Ced,Cdd\nA,B,1,1,1,9,3,-1.5,4,-1,1",
        "dx,dy,dz,sx,sy,sz,corr_xy,corr_xz,corr_yz\nA,B,1,1,1,2,3,1,0.5,0.5,0.5",
    ] {
        assert_eq!(covariance(columns), full, "{columns}");
    }
    let mixed = quiet("from,to,dx,dy,sigma,cxx,cxy,cyy\nA,B,1,1,2,,,\nB,C,1,1,,4,1,9");
    assert_eq!(mixed.topology().edges()[0].covariance.sigma(), Some(2.0));
    assert_eq!(quiet(edges_csv(&mixed)), mixed);
}

#[test]
fn a_bad_covariance_is_refused_by_its_line() {
    for (cells, cause) in [
        ("1,2,1", "not positive definite"),
        ("1,1,1", "not positive definite"),
        ("-1,0,1", "not positive definite"),
        ("1,,1", "\"cxy\" cell"),
        ("1,NaN,1", "NaN"),
    ] {
        let error = read(format!(
            "from,to,dx,dy,cxx,cxy,cyy\nA,B,1,1,1,0,1\nB,C,1,1,{cells}"
        ))
        .unwrap_err();
        assert_says(error, &["line 3", "from \"B\" to \"C\"", cause]);
    }
}

#[test]
fn no_part_of_a_covariance_goes_missing() {
    for (header, cause) in [
        ("sigma_x,sigma_y,a,b,c2", "\"sigma_z\""),
        ("sigma,sigma_h,a,b,c2", "\"sigma_x\""),
        ("sE,sN,a,b,c2", "\"sigma_z\""),
        ("cxx,cxy,cyy,cyz,czz", "\"cxz\""),
        ("sx,sy,sz,sxy,a", "\"sxy\""),
        ("c11,c12,c13,c22,c23", "\"c11\""),
    ] {
        assert_says(
            read(format!("from,to,dx,dy,dz,{header}\n")).unwrap_err(),
            &["line 1", cause],
        );
    }
}

#[test]
fn an_anchor_may_be_uncertain_or_give_some_axes() {
    let edges = "from,to,delta,sd\nG1,G2,-412.0,3\nG2,G3,155.0,3\nG1,G3,-259.0,3";
    let network = quiet_anchored(edges, "station,value,sd\nG1,100.0,2\nG3,-120.0,50");
    assert_estimate(&network, "G3", &[-158.18061]);

    let edges = "from,to,dx,dy\nA,B,1,1\nB,C,1,1";
    let network = quiet_anchored(
        edges,
        "agent,x,y,sigma_x,sigma_y\nA,0,0,0,2\nB,1,1,,\nC,,2,,3",
    );
    let anchor = |agent| *network.topology().anchor(agent).unwrap();
    assert!(anchor(0).fixes(0) && !anchor(0).fixes(1) && !anchor(1).is_uncertain());
    assert!(!anchor(2).gives(0) && anchor(2).covariance().axis_std_dev(1) == 3.0);

    for (anchors, cause) in [
        ("sigma\nA,1,1,-1", "negative"),
        ("weight\nA,1,1,1", "\"weight\""),
        ("sigma\nA,,,1", "empty"),
    ] {
        assert_says(
            read_anchored(edges, &format!("agent,x,y,{anchors}")).unwrap_err(),
            &[cause],
        );
    }
}

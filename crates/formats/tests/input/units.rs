//! Units within and across the files, and sigmas from lengths.

use blindfix_formats::ReadOptions;

use crate::{assert_estimate, assert_says, quiet, quiet_anchored, read, read_anchored, read_with};

#[test]
fn lengths_and_times_are_converted_to_the_anchors_unit() {
    for (edges, anchors, b, sigma) in [
        (
            "value (mm),sigma (mm)\na,b,1000,1",
            "value (m)",
            101.0,
            0.001,
        ),
        ("dh_m,sd_mm\na,b,1,2", "Height [metres]", 101.0, 0.002),
        ("dh (m),sigma\na,b,1,0.002", "height (cm)", 200.0, 0.2),
        (
            "dh in ft,sigma (in)\na,b,10,1",
            "height (m)",
            103.048,
            0.0254,
        ),
        (
            "offset (µs),sigma (ns)\na,b,2,5",
            "offset (ms)",
            100.002,
            5e-6,
        ),
        (
            "value,sigma,unit\na,b,1000,2,mm\nb,c,1,1,m",
            "value (m)",
            101.0,
            0.002,
        ),
        ("dz (m),czz (mm²)\na,b,1,4", "z", 101.0, 0.002),
    ] {
        let network = quiet_anchored(
            &format!("from,to,{edges}"),
            &format!("agent,{anchors}\na,100"),
        );
        assert_estimate(&network, "b", &[b]);
        assert!(
            (network.topology().edges()[0].sigma() / sigma - 1.0).abs() < 1e-12,
            "{edges}"
        );
    }
    let (network, remarks) = read_with(
        "from,to,value (m),sigma (mm)\na,b,1,2",
        "",
        &ReadOptions::default(),
    )
    .unwrap();
    assert_eq!(network, quiet("from,to,value,sigma\na,b,1,0.002"));
    assert_says(&remarks.notes[0], &["converted \"sigma (mm)\" to m"]);
}

#[test]
fn other_units_are_compared_but_not_converted() {
    let with = |edges, anchors| {
        read_anchored(
            &format!("from,to,value ({edges})\na,b,1"),
            &format!("agent,value ({anchors})\na,1"),
        )
    };
    for (edges, anchors) in [
        ("kj/mol", "kcal/mol"),
        ("μgal", "mgal"),
        ("deg", "rad"),
        ("ns", "m"),
        ("mm/yr", "m/yr"),
        ("fathom", "m"),
    ] {
        assert_says(
            with(edges, anchors).unwrap_err(),
            &[edges, &format!("{anchors:?}"), "different units"],
        );
    }
    for (edges, anchors) in [
        ("degrees", "deg"),
        ("kcal/mol", "kcal / mol"),
        ("measured", "m"),
        ("to - from", "m"),
    ] {
        assert_eq!(with(edges, anchors).unwrap().1, []);
    }
}

#[test]
fn a_value_without_a_unit_is_pointed_out_where_it_may_differ() {
    let (network, warnings) =
        read_anchored("from,to,dh,sigma (mm)\na,b,1,2", "agent,height (m)\na,100").unwrap();
    assert_estimate(&network, "b", &[101.0]);
    assert_says(&warnings[0], &["\"dh\" gives no unit", "taken to be in m,"]);
    assert_says(
        &read_anchored("from,to,dh (mm)\na,b,1", "agent,height\na,100")
            .unwrap()
            .1[0],
        &["\"height\" gives no unit"],
    );
}

#[test]
fn a_sigma_that_is_something_else_is_refused() {
    for (heading, cause) in [
        ("sigma (mm/km)", "--sigma-per-km"),
        ("sd [mm/√km]", "--sigma-per-km"),
        ("sigma_mm_per_km", "--sigma-per-km"),
        ("uncertainty (95%)", "not one standard deviation"),
        ("sigma (mm2)", "variance"),
    ] {
        assert_says(
            read(format!("from,to,dh,{heading}\na,b,1,2")).unwrap_err(),
            &[heading, cause],
        );
    }
}

#[test]
fn sigmas_can_follow_from_lengths() {
    let options = ReadOptions {
        sigma_per_km: Some(0.001),
        ..ReadOptions::default()
    };
    let anchors = "agent,value\nK1,20";
    let in_km = "from,to,dh,dist\nK1,K2,0.512,0.1\nK2,K3,1.204,0.1\nK1,K3,1.746,8.1";
    let in_m = "from,to,dh,Length (m),sigma (mm/km)\nK1,K2,0.512,100,1\nK2,K3,1.204,100,1\nK1,K3,1.746,8100,1";
    for edges in [in_km, in_m] {
        let (network, remarks) = read_with(edges, anchors, &options).unwrap();
        assert_estimate(&network, "K3", &[21.71672]);
        assert!((network.topology().edges()[2].sigma() - 0.001 * 8.1_f64.sqrt()).abs() < 1e-15);
        assert_eq!(remarks.warnings, []);
    }
    assert_says(&read(in_km).unwrap().1[0], &["\"dist\"", "--sigma-per-km"]);
    assert_says(
        read_with("from,to,dh\na,b,1", "", &options).unwrap_err(),
        &["\"length\""],
    );
    assert_says(
        read_with("from,to,dh,km\na,b,1,0", "", &options).unwrap_err(),
        &["line 2", "zero"],
    );
}

#[test]
fn a_unit_that_is_stated_elsewhere_is_not_passed_over() {
    let anchors = "agent,height (m)\na,100";
    assert_estimate(
        &quiet_anchored("from,to,dh,value_unit\na,b,1000,mm", anchors),
        "b",
        &[101.0],
    );
    assert_says(
        read("from,to,dh,sigma,sigma unit\na,b,1,2,mm").unwrap_err(),
        &["\"sigma unit\" gives units"],
    );
    for title in ["# units: mm", "All values in millimetres"] {
        let (_, warnings) =
            read_anchored(&format!("{title}\nfrom,to,dh\na,b,1000"), anchors).unwrap();
        assert_says(&warnings[0], &["line 1", "speaks of mm"]);
    }
}

//! Headings under other names, axes by their meaning, and columns that the user maps.

use blindfix_formats::{Columns, ReadOptions};

use crate::{
    assert_estimate, assert_says, mapped, quiet, quiet_anchored, read, read_anchored, read_with,
};

#[test]
fn the_fields_headings_are_known() {
    let plain = quiet("from,to,value,sigma\nA,B,1.5,0.1");
    for header in [
        "From Stn,To Stn,Elev Diff,StdErr",
        "station_from,station_to,∆H,uncertainty",
        "from_point_id,to_point_id,Height Difference (m),sigma_dh",
        "start_node,end_node,measured,std_error",
        "from,to,offset_ns,offset_std_ns",
        "from,to,dz,sz",
    ] {
        assert_eq!(quiet(format!("{header}\nA,B,1.5,0.1")), plain, "{header}");
    }
    for header in [
        "point_id,Elev",
        "Station Name,RL",
        "anchor,value",
        "BM,known height",
    ] {
        assert_estimate(
            &quiet_anchored("from,to,dh\nA,B,1", &format!("{header}\nA,5")),
            "B",
            &[6.0],
        );
    }
}

#[test]
fn axes_are_matched_by_meaning_whatever_their_order() {
    let edges = [
        "from,to,dE,dN,dH\nA,B,1,2,3",
        "from,to,dH,dN,dE\nA,B,3,2,1",
        "from,to,North,East,Up\nA,B,2,1,3",
        "from,to,ΔN (m),ΔE (m),ΔU (m)\nA,B,2,1,3",
        "from,to,delta_easting,delta_northing,Elev Diff\nA,B,1,2,3",
        "from,to,dN,dE,dD\nA,B,2,1,-3",
    ];
    let anchors = [
        "point,Northing,Easting,Elevation\nA,20,10,30",
        "point,E,N,H\nA,10,20,30",
        "point,X,Y,Z,North,East,Height,sigma\nA,7,7,7,20,10,30,0",
    ];
    for (edges, anchors) in edges
        .into_iter()
        .flat_map(|edges| anchors.map(|anchors| (edges, anchors)))
    {
        assert_estimate(&quiet_anchored(edges, anchors), "B", &[11.0, 22.0, 33.0]);
    }
    let stations = "point,Easting,Northing,Height,sd\nA,10,20,30,0\nB,11,22,,";
    assert_estimate(&quiet_anchored("from,to,dh\nA,B,3", stations), "B", &[33.0]);

    let (network, warnings) = read_anchored(edges[0], "agent,y,x,z\nA,20,10,30").unwrap();
    assert_estimate(&network, "B", &[11.0, 22.0, 33.0]);
    assert_says(&warnings[0], &["x is taken to be east"]);
    let (network, warnings) = read_anchored(edges[0], "agent,height\nA,30").unwrap();
    assert_estimate(&network, "B", &[0.5, 1.0, 33.0]);
    assert_says(&warnings[0], &["only some axes"]);
}

#[test]
fn heights_never_stand_for_a_whole_survey() {
    for (header, cause) in [
        ("dN,dH,note", "axis is missing"),
        ("dLat,dLon,dh", "\"dLat\" looks like an axis"),
        ("Easting,Northing,dh", "may be a place"),
    ] {
        assert_says(
            read(format!("from,to,{header}\nA,B,1,2,3")).unwrap_err(),
            &[cause],
        );
    }
    assert_eq!(
        quiet("from,to,dh,sigma,n\nA,B,1,2,3"),
        quiet("from,to,value,sigma\nA,B,1,2")
    );
}

#[test]
fn unknown_headings_are_listed_and_can_be_mapped() {
    let edges = "ligand_i\tligand_j\tDDG(i->j) (kcal/mol)\tuncertainty (kcal/mol)\n\
                 m1\tm2\t0.8\t0.1\nm2\tm3\t-0.4\t0.1\nm1\tm3\t1.6\t0.9\n";
    let listed = [
        "\"ligand_i\", \"ligand_j\", \"DDG(i->j) (kcal/mol)\"",
        "--columns from=HEADING,to=HEADING,value=HEADING",
    ];
    assert_says(read(edges).unwrap_err(), &listed);
    for value in ["DDG(i->j) (kcal/mol)", "ddg"] {
        let options = mapped(&format!("from=ligand_i,to=Ligand J,value={value}"));
        assert_estimate(
            &read_with(edges, "", &options).unwrap().0,
            "m1",
            &[-0.41446],
        );
    }
    let options = mapped("from=ligand_i,to=ligand_j,value=ddg,agent=ligand,value=dG, exp");
    assert_estimate(
        &read_with(edges, "ligand;dG, exp\nm1;-9", &options)
            .unwrap()
            .0,
        "m1",
        &[-9.0],
    );

    let slip = read_with("from,to,value,s1\nA,B,1,2", "", &mapped("sigma=s2")).unwrap_err();
    assert_says(slip, &["--columns sigma=s2 fits no column", "\"s1\""]);
    assert_says(
        "sigmas=a".parse::<Columns>().unwrap_err(),
        &["\"sigmas\" is not a role"],
    );
}

#[test]
fn a_mapping_overrules_the_headings() {
    let edges = "from,to,value,raw,sigma,weight\nA,B,1,2,3,4";
    let (network, remarks) = read_with(
        edges,
        "",
        &mapped("from=to,to=from,value=raw,ignore=sigma,ignore=weight,ignore=value"),
    )
    .unwrap();
    assert_eq!(
        (network, remarks.warnings),
        (quiet("from,to,value\nB,A,2"), vec![])
    );
    assert_says(
        &remarks.notes[0],
        &[
            "\"raw\" as value",
            "not used: \"value\", \"sigma\", \"weight\"",
        ],
    );
    let varied = read(format!("{edges}\nB,C,1,2,3,5")).unwrap();
    assert_says(&varied.1[0], &["\"weight\" are ignored"]);
}

#[test]
fn what_was_used_is_said_unless_it_is_plain() {
    let notes = |edges| {
        read_with(edges, "", &ReadOptions::default())
            .unwrap()
            .1
            .notes
    };
    assert_eq!(notes("from,to,dx,dy,sigma\nA,B,1,2,3"), [""; 0]);
    assert_says(
        &notes("src,to,dN,dE,observer\nA,B,1,2,kim")[0],
        &[
            "used the columns \"src\" as from, \"to\", \"dN\" as y, \"dE\" as x; not used: \"observer\"",
        ],
    );
}

#[test]
fn a_very_wide_table_is_read_with_short_messages() {
    let headings: String = (0..8000).map(|column| format!(",extra{column}")).collect();
    let (network, warnings) = read(format!(
        "from,to,value{headings}\nA,B,1{}\nB,C,1{}",
        ",2".repeat(8000),
        ",3".repeat(8000)
    ))
    .unwrap();
    assert_eq!(network.reading(0).as_slice(), [1.0]);
    assert_says(&warnings[0], &["7980 more"]);
    assert_says(
        read(format!("from,to,value\n{}", ",".repeat(20_000))).unwrap_err(),
        &["limit of 20000 columns"],
    );
}

//! Graph files, and the tolerance of a run that is given none.

use blindfix_formats::{Fingerprint, Graph, Site};
use blindfix_network::{default_tolerance, stored_tolerance};

use crate::{assert_says, quiet, quiet_anchored};

fn graph(edges: &str, anchors: &str) -> Graph {
    let topology = quiet_anchored(edges, anchors).topology().clone();
    let site = |agent: usize| Site {
        address: format!("host:{}", agent + 1).parse().unwrap(),
        fingerprint: Fingerprint::of(&[agent as u8]),
    };
    Graph {
        sites: (0..topology.agents()).map(site).collect(),
        topology,
        leader: 1,
        bound: 8.0,
        unit: None,
        tolerance: None,
        collusion: None,
        min_agents: None,
        launcher: Fingerprint::of(&[]),
    }
}

fn correlated() -> Graph {
    let edges = "from,to,dx,dy,cxx,cxy,cyy\nA,B,1,1,0.1,0.03,0.7\nB,C,1,1,0.3,0,0.3";
    graph(
        edges,
        "agent,x,y,cxx,cxy,cyy\nA,1,,0.1,,\nB,1,1,0.2,0,0.2\nC,1,1,0.3,0.1,0.7",
    )
}

#[test]
fn a_graph_reads_back_bit_for_bit() {
    let written = Graph {
        unit: Some("mm".into()),
        tolerance: Some(1e-9),
        collusion: Some(1),
        min_agents: Some(2),
        ..correlated()
    };
    let read = Graph::from_toml(&written.to_toml().unwrap()).unwrap();
    assert_eq!(read.topology, written.topology);
    assert_eq!(
        (read.unit, read.tolerance, read.collusion, read.min_agents),
        (written.unit, Some(1e-9), Some(1), Some(2))
    );
}

#[test]
fn a_plain_graph_has_only_the_keys_of_the_first_release() {
    let text = graph("from,to,value,sigma\nA,B,1,2", "agent,value,sigma\nA,1,0")
        .to_toml()
        .unwrap();
    let mut keys: Vec<&str> = text
        .lines()
        .filter_map(|line| Some(line.split_once(" = ")?.0))
        .collect();
    keys.sort_unstable();
    keys.dedup();
    assert_eq!(
        keys.join(" "),
        "address anchor axes bound fingerprint from launcher leader name sigma to version"
    );
}

#[test]
fn a_bad_key_is_refused_with_its_owner() {
    let text = correlated().to_toml().unwrap();
    for (old, new, cause) in [
        (
            "[0.1, 0.03, 0.7]",
            "[0.1, 0.9, 0.7]",
            "from \"A\" to \"B\" has a covariance that is not positive definite",
        ),
        ("[0.1, 0.03, 0.7]", "[0.1]", "give the 3"),
        ("covariance = [0.1, 0.03, 0.7]", "", "has no \"sigma\""),
        ("anchor_axes = \"x\"", "anchor_axes = \"z\"", "agent \"A\""),
        ("anchor = true", "", "add anchor = true"),
        ("axes = 2", "axes = 9", "9 axes"),
        ("axes = 2", "axes = 2\nmin_agents = 1", "from 2 to"),
        ("axes = 2", "axes = 2\ntolerance = 0.0", "positive"),
    ] {
        assert_says(
            Graph::from_toml(&text.replace(old, new)).unwrap_err(),
            &[cause],
        );
    }
}

#[test]
fn the_default_tolerance_follows_the_smallest_sigma_as_far_as_a_float_allows() {
    let tolerance = |sigma: f64, bound: f64| {
        let network = quiet(format!("from,to,value,sigma\nA,B,0,100\nB,C,0,{sigma}"));
        (
            default_tolerance(network.topology().design(), bound),
            stored_tolerance(network.topology(), bound),
        )
    };
    assert_eq!(tolerance(0.5, 1.0), (Ok(1e-6), None));
    assert_eq!(tolerance(2e-9, 1.0), (Ok(2e-11), Some(2e-11)));
    assert_eq!(tolerance(1e-12, 1024.0), (Ok(9.5e-13), Some(9.5e-13)));
    assert_eq!(tolerance(3.0, 2f64.powi(32)), (Ok(4e-6), None));
    assert_says(
        tolerance(5.0, 2f64.powi(61)).0.unwrap_err(),
        &["subtract a common epoch"],
    );
}

//! The samples in `docs/input.md` are read as that page says.

use blindfix_formats::{read_roster, read_topology};

use crate::{file, quiet, read_anchored};

#[test]
fn the_samples_are_valid() {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/input.md");
    let page = std::fs::read_to_string(page).unwrap();
    let samples: Vec<&str> = page
        .split("```")
        .filter_map(|part| part.strip_prefix("csv\n"))
        .collect();
    let [edges, planar, anchors, topology, roster, untidy] = samples[..] else {
        panic!("the page has {} samples", samples.len());
    };
    assert_eq!(quiet(untidy), quiet(edges));
    assert_eq!(quiet(planar).topology().axes(), 2);
    assert!(
        read_anchored(edges, anchors)
            .unwrap()
            .0
            .topology()
            .is_anchor(0)
    );
    let (topology, _) = read_topology(file(topology).path(), &[], 1).unwrap();
    let listed = read_roster(file(roster).path())
        .unwrap()
        .into_iter()
        .map(|entry| entry.name);
    assert_eq!(listed.collect::<Vec<_>>(), topology.names());
}

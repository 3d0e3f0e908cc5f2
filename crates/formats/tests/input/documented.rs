//! The samples in `docs/input.md` are read as that page says.

use blindfix_formats::{Log, ReadOptions};

use crate::{file, quiet, read_anchored};

#[test]
fn the_samples_are_valid() {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/input.md");
    let page = std::fs::read_to_string(page).unwrap();
    let samples: Vec<&str> = page
        .split("```")
        .filter_map(|part| part.strip_prefix("csv\n"))
        .collect();
    let [edges, planar, anchors, log, topology, roster, untidy] = samples[..] else {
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
    let (log, _) = Log::read(file(log).path(), None, &ReadOptions::default()).unwrap();
    assert_eq!(log.epoch_count(), 2);
    let (roster, _) = crate::roster(topology, roster, None).unwrap();
    let listed = roster.entries.into_iter().map(|entry| entry.name);
    assert_eq!(listed.collect::<Vec<_>>(), roster.topology.names());
}

//! The readers, on files as people save and spoil them.

mod accepted;
mod agents;
mod columns;
mod covariances;
mod documented;
mod graph;
mod hub_graph;
mod log;
mod own_rows;
mod properties;
mod refused;
mod settings;
mod switches;
mod trouble;
mod units;

use std::io::Write;
use std::path::Path;
use std::time::SystemTime;

use blindfix_formats::{OwnFiles, ReadOptions, Remarks, Roster, read_network};
use blindfix_network::{Error, Measurements, Network, Warning};
use tempfile::NamedTempFile;

fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    // So that no reader waits for more.
    file.as_file().set_modified(SystemTime::UNIX_EPOCH).unwrap();
    file
}

fn read_paths(edges: &Path, anchors: Option<&Path>) -> Result<(Network, Vec<Warning>), Error> {
    let (network, remarks) = read_network(edges, anchors, &ReadOptions::default())?;
    Ok((network, remarks.warnings))
}

fn read(edges: impl AsRef<[u8]>) -> Result<(Network, Vec<Warning>), Error> {
    read_paths(file(edges).path(), None)
}

fn read_anchored(edges: &str, anchors: &str) -> Result<(Network, Vec<Warning>), Error> {
    read_paths(file(edges).path(), Some(file(anchors).path()))
}

/// There are no anchors if their text is empty.
fn read_with(
    edges: &str,
    anchors: &str,
    options: &ReadOptions,
) -> Result<(Network, Remarks), Error> {
    let anchors = (!anchors.is_empty()).then(|| file(anchors));
    read_network(
        file(edges).path(),
        anchors.as_ref().map(|file| file.path()),
        options,
    )
}

fn mapped(columns: &str) -> ReadOptions {
    ReadOptions {
        columns: columns.parse().unwrap(),
        ..ReadOptions::default()
    }
}

/// The files of "Mill", whose neighbours are "A" and "B".
fn own(
    readings: &Path,
    anchor: Option<&Path>,
    options: &ReadOptions,
) -> Result<(Measurements, Remarks), Error> {
    OwnFiles {
        agent: "Mill",
        neighbours: &["A", "B"],
        readings: Some(readings),
        anchor,
        options,
    }
    .read()
}

fn roster(topology: &str, agents: &str, axes: Option<usize>) -> Result<(Roster, Remarks), Error> {
    Roster::read(
        file(topology).path(),
        file(agents).path(),
        axes,
        &ReadOptions::default(),
    )
}

/// The network of two files that must give no warning.
#[track_caller]
fn quiet_anchored(edges: &str, anchors: &str) -> Network {
    let (network, warnings) = read_anchored(edges, anchors).unwrap();
    assert_eq!(warnings, []);
    network
}

#[track_caller]
fn assert_estimate(network: &Network, agent: &str, expected: &[f64]) {
    let found = network.optimum().unwrap()[network.topology().find(agent).unwrap()];
    let is_close = |(found, expected): (&f64, &f64)| (found - expected).abs() < 1e-5;
    assert!(
        found.axes() == expected.len() && found.as_slice().iter().zip(expected).all(is_close),
        "{agent} is at {:?}, not {expected:?}",
        found.as_slice()
    );
}

/// The network of a file that must give no warning.
#[track_caller]
fn quiet(edges: impl AsRef<[u8]>) -> Network {
    let (network, warnings) = read(edges).unwrap();
    assert_eq!(warnings, []);
    network
}

#[track_caller]
fn assert_says(message: impl ToString, parts: &[&str]) {
    let message = message.to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in: {message}");
    }
}

fn utf16(text: &str, bytes_of: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes_of).collect()
}

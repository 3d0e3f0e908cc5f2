//! The readers, on files as people save and spoil them.

mod accepted;
mod agents;
mod documented;
mod properties;
mod refused;
mod settings;

use std::io::Write;

use blindfix_formats::read_network;
use blindfix_network::{Error, Network, Warning};
use tempfile::NamedTempFile;

fn file(bytes: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    file
}

fn read(edges: impl AsRef<[u8]>) -> Result<(Network, Vec<Warning>), Error> {
    read_network(file(edges).path(), None)
}

fn read_anchored(edges: &str, anchors: &str) -> Result<(Network, Vec<Warning>), Error> {
    read_network(file(edges).path(), Some(file(anchors).path()))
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

use blindfix_formats::read_toml;
use blindfix_network::Error;
use serde::Deserialize;

use crate::{assert_says, file, utf16};

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Graph {
    version: u32,
    bound: f64,
    agents: Vec<Agent>,
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
struct Agent {
    name: String,
    port: u16,
}

const GOOD: &str = "version = 1\nbound = 16\n\n[[agents]]\nname = \"Zürich\"\nport = 7400\n";

fn read(bytes: impl AsRef<[u8]>) -> Result<Graph, Error> {
    read_toml(file(bytes).path(), 2)
}

#[track_caller]
fn assert_refused(from: &str, to: &str, parts: &[&str]) {
    let error = read(GOOD.replace(from, to)).unwrap_err().to_string();
    assert_says(&error, parts);
    assert!(!error.contains("73737"), "{error}");
}

#[test]
fn settings_are_read_in_any_encoding() {
    let agents = vec![Agent {
        name: "Zürich".into(),
        port: 7400,
    }];
    assert_eq!(
        read(GOOD),
        Ok(Graph {
            version: 1,
            bound: 16.0,
            agents
        })
    );
    let windows = format!("\u{feff}{}", GOOD.replace('\n', "\r\n"));
    assert_eq!(read(&windows), read(GOOD));
    assert_eq!(read(utf16(&windows, u16::to_le_bytes)), read(GOOD));
}

#[test]
fn the_version_is_checked_before_the_keys() {
    assert_refused(
        "version = 1",
        "version = 3\nnew = 1",
        &["line 1", "version 3", "upgrade"],
    );
    assert_refused("version = 1", "", &["\"version\" is missing"]);
    assert_refused(
        "version = 1",
        "version = \"1\"",
        &["line 1", "whole number"],
    );
}

#[test]
fn errors_give_the_line_and_key_but_not_the_value() {
    assert_refused(
        "port",
        "prot",
        &["line 6", "unknown key \"prot\"", "did you mean \"port\"?"],
    );
    assert_refused(
        "bound = 16",
        "secret = 73737",
        &["line 2", "\"secret\"", "version, bound, agents"],
    );
    assert_refused(
        "port = 7400",
        "",
        &["line 4", "\"port\" is missing from \"agents\""],
    );
    assert_refused("16", "\"73737\"", &["line 2", "\"bound\"", "a number"]);
    assert_refused("7400", "73737", &["line 6", "\"agents.port\"", "65535"]);
    assert_refused("7400", &"73737".repeat(6), &["line 6", "\"agents.port\""]);
    assert_refused("7400", &"73737".repeat(20), &["line 6", "\"agents.port\""]);
    assert_refused("16", "73737e999", &["line 2", "\"bound\""]);
    assert_refused("16", "73737,5", &["line 2", "not valid TOML"]);
    assert_refused(" 16", "\u{a0}73737", &["line 2", "no-break space"]);
}

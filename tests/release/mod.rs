//! The promises to those who use a release. See `stored/README.md`.

mod files;
mod flags;
mod json;
mod library;
mod mixed;
mod owner;
mod pinned;
mod wire;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{AGENT, Process, Scratch, repository};

const TRIAL: [&str; 4] = ["agents/a", "agents/b", "agents/c", "agents/d"];
const OWNERS: [&str; 3] = ["mill", "bridge", "tower"];
const SURVEY: [&str; 4] = ["a", "b", "c", "d"];

/// A release, by its commit.
#[derive(Clone, Copy, Debug)]
struct Release(&'static str);

const FIRST: Release = Release("16a5b5e");
/// It added `direct`, pinned graphs, the checks, tracking and the owner's socket.
const SECOND: Release = Release("cf2576d");

impl Release {
    fn stored(self, name: &str) -> PathBuf {
        repository().join("tests/stored").join(self.0).join(name)
    }

    fn stored_json(self, name: &str) -> Value {
        let file = self.stored(&format!("json/{name}.json"));
        serde_json::from_slice(&fs::read(file).unwrap()).unwrap()
    }

    /// A scratch folder with the contents of a stored one.
    fn copy_of(self, folder: &str) -> Scratch {
        let scratch = Scratch::new();
        let mut copy = scratch.command("cp");
        copy.arg("-R").arg(self.stored(folder).join(".")).arg(".");
        Process::start(&mut copy).finish().succeeds();
        scratch
    }

    /// The recorded messages of one type, each with the agent that was called.
    fn recorded(self, recording: &str, kind: &str) -> Vec<(String, Vec<u8>)> {
        let text = fs::read_to_string(self.stored(&format!("wire/{recording}.txt"))).unwrap();
        let lines = text.lines().filter_map(|line| {
            let (agent, bytes) = line.strip_prefix(kind)?.trim_start().split_once(' ')?;
            Some((agent.to_owned(), hex::decode(bytes).unwrap()))
        });
        lines.collect()
    }

    #[track_caller]
    fn assert_keeps(self, sample: &str, today: &Value) {
        assert_kept(sample, &self.stored_json(sample), today);
    }
}

/// Daemons on free ports, whose graph gave them the ports from 7401 up.
struct Daemons {
    /// By the last part of the folder's name.
    addresses: BTreeMap<String, String>,
    processes: Vec<Process>,
}

impl Daemons {
    fn of_today(scratch: &Scratch, folders: &[&str]) -> Self {
        Self::start(scratch, folders, |_| AGENT.into())
    }

    /// Also writes `running.toml`, which is the graph with their addresses.
    fn start(scratch: &Scratch, folders: &[&str], executable: impl Fn(usize) -> PathBuf) -> Self {
        let mut graph = scratch.read("graph.toml");
        let (mut addresses, mut processes) = (BTreeMap::new(), Vec::new());
        for (index, folder) in folders.iter().enumerate() {
            let config = format!("{folder}/agent.toml");
            let mut command = scratch.command(executable(index).to_str().unwrap());
            let mut daemon =
                Process::start(command.args(["--listen", "127.0.0.1:0", "--config", &config]));
            daemon.wait_for_log("fingerprint=");
            let log = daemon.stderr();
            let mut words = log.split_whitespace();
            let address = words
                .find_map(|word| word.strip_prefix("address="))
                .unwrap();
            let planned = format!("\"127.0.0.1:{}\"", 7401 + index);
            graph = graph.replace(&planned, &format!("\"{address}\""));
            let name = Path::new(folder).file_name().unwrap().to_str().unwrap();
            addresses.insert(name.to_owned(), address.to_owned());
            processes.push(daemon);
        }
        scratch.write("running.toml", graph);
        Self {
            addresses,
            processes,
        }
    }
}

/// Fields whose values depend on the moment, or on a wording or a planner that may get better.
const FREE: [&str; 18] = [
    "address",
    "busy",
    "bytes",
    "encryptions",
    "messages",
    "planned_steps",
    "precision",
    "reason",
    "reasons",
    "refused",
    "round",
    "round_length",
    "rounds",
    "run",
    "seconds",
    "step",
    "steps",
    "time",
];

/// Checks that `today` has every field of `released`, with its type and its value.
#[track_caller]
fn assert_kept(name: &str, released: &Value, today: &Value) {
    let mut lost = Vec::new();
    compare(name, released, Some(today), false, &mut lost);
    assert!(lost.is_empty(), "{lost:#?} in {today:#}");
}

fn compare(at: &str, old: &Value, new: Option<&Value>, is_free: bool, lost: &mut Vec<String>) {
    let is_kept = match (old, new) {
        (Value::Object(old), Some(Value::Object(new))) => {
            for (key, value) in old {
                let is_free = is_free || FREE.contains(&key.as_str());
                compare(&format!("{at}.{key}"), value, new.get(key), is_free, lost);
            }
            true
        }
        (Value::Array(_), Some(Value::Array(_))) if at.ends_with(".waiting_for") => true,
        (Value::Array(old), Some(Value::Array(new))) => {
            let [mut old, mut new] = [old, new].map(Vec::from_iter);
            if at.ends_with(".suspects") {
                // In the releases, rounding decided the order of equal statistics.
                let rank = |one: &&Value| {
                    let statistic = one["statistic"].as_f64().unwrap_or(0.0);
                    ((-1e6 * statistic).round() as i64, one["line"].as_u64())
                };
                old.sort_by_key(rank);
                new.sort_by_key(rank);
            }
            for (old, new) in old.iter().zip(&new) {
                compare(&format!("{at}[]"), old, Some(new), is_free, lost);
            }
            old.len() == new.len()
        }
        (Value::Number(old), Some(Value::Number(new))) => {
            let is_near = (old.as_f64().unwrap() - new.as_f64().unwrap()).abs() <= 2e-6;
            old.is_f64() == new.is_f64() && (is_free || is_near)
        }
        (Value::String(_), Some(Value::String(_))) | (Value::Bool(_), Some(Value::Bool(_)))
            if is_free =>
        {
            true
        }
        _ => new == Some(old),
    };
    if !is_kept {
        lost.push(format!("{at} was {old}"));
    }
}

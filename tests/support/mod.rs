//! What the tests share: scratch folders, processes, deployments, and stand-ins for other parties.

mod deployment;
mod gate;
mod neighbour;
mod process;
mod stand_in;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub use deployment::Deployment;
pub use gate::Gate;
pub use neighbour::Neighbour;
pub use process::{Ended, Process, is_alive, own_resident_kib};
pub use stand_in::{Control, block_on, dial};

pub const BLINDFIX: &str = env!("CARGO_BIN_EXE_blindfix");
pub const AGENT: &str = env!("CARGO_BIN_EXE_blindfix-agent");

/// No step of any test may take longer. It is a guard against hangs, not a speed target.
pub const LIMIT: Duration = Duration::from_secs(300);

/// Four agents that all measure each other but for a and d.
pub const SQUARE: &str = "from,to,value,sigma
a,b,1.2517,1
a,c,4.0331,1
b,c,2.6814,1
b,d,-3.9773,1
c,d,-6.7587,1
";

/// Its least-squares solution, by hand: each triangle misses by 0.1, and b-c is in both.
pub fn square_solution() -> [(&'static str, f64); 4] {
    let (b, c) = (1.2517 + 0.025, 4.0331 - 0.025);
    let d = b - 3.9773 - 0.025;
    let mean = (b + c + d) / 4.0;
    [
        ("a", -mean),
        ("b", b - mean),
        ("c", c - mean),
        ("d", d - mean),
    ]
}

pub fn repository() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

pub fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + LIMIT;
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        sleep(Duration::from_millis(20));
    }
}

pub fn estimate(result: &Value, agent: &str) -> f64 {
    let estimate = result["estimates"][agent][0].as_f64();
    estimate.unwrap_or_else(|| panic!("no estimate for {agent:?} in {result}"))
}

/// Checks a `--json` result with these estimates and no others.
#[track_caller]
pub fn assert_estimates(result: &Value, expected: &[(&str, f64)]) {
    assert_eq!(
        result["estimates"].as_object().unwrap().len(),
        expected.len(),
        "{result}"
    );
    for &(agent, value) in expected {
        assert!(
            (estimate(result, agent) - value).abs() <= 1e-6,
            "{agent} is not {value} in {result}"
        );
    }
}

/// A folder in which commands run. It is removed at the end.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn with_edges(edges: &str) -> Self {
        let scratch = Self::new();
        scratch.write("edges.csv", edges);
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn edit(&self, name: &str, old: &str, new: &str) {
        let text = self.read(name);
        assert!(text.contains(old), "{name} lacks {old:?}:\n{text}");
        self.write(name, text.replacen(old, new, 1));
    }

    /// The names in the folder, or in one below it, sorted.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `program` in this folder, which is also its place for temporary files.
    pub fn command(&self, program: &str) -> Command {
        let bin = Path::new(BLINDFIX).parent().unwrap().display();
        let mut command = Command::new(program);
        command.current_dir(&self.0).env("TMPDIR", self.0.path());
        command.env("PATH", format!("{bin}:{}", std::env::var("PATH").unwrap()));
        command.env_remove("RUST_LOG").env_remove("BLINDFIX_LOG");
        command
    }

    /// Starts `blindfix` with arguments that hold no spaces.
    pub fn start(&self, arguments: &str) -> Process {
        Process::start(self.command(BLINDFIX).args(arguments.split_whitespace()))
    }

    pub fn blindfix(&self, arguments: &str) -> Ended {
        self.start(arguments).finish()
    }

    pub fn shell(&self, script: &str) -> Ended {
        Process::start(self.command("bash").args(["-ec", script])).finish()
    }
}

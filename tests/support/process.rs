//! A child process that is ended with the test, whatever happens.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

use super::wait_until;

pub struct Process {
    child: Child,
    /// Files never fill up as pipes do, and can be read while the process runs.
    output: TempDir,
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let output = TempDir::new().unwrap();
        let file = |name| File::create(output.path().join(name)).unwrap();
        let child = command
            .stdin(Stdio::null())
            .stdout(file("out"))
            .stderr(file("err"))
            .spawn()
            .unwrap();
        Self { child, output }
    }

    pub fn stdout(&self) -> String {
        fs::read_to_string(self.output.path().join("out")).unwrap()
    }

    pub fn stderr(&self) -> String {
        fs::read_to_string(self.output.path().join("err")).unwrap()
    }

    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) {
        wait_until(text, || {
            let has_ended = self.has_ended();
            let log = self.stderr();
            assert!(
                !has_ended || log.contains(text),
                "it ended without {text:?}:\n{log}"
            );
            log.contains(text)
        });
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub fn children(&self) -> Vec<Pid> {
        let ids = fs::read_dir("/proc")
            .unwrap()
            .filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
        let own = self.child.id().to_string();
        let is_child = |&id: &Pid| status(id, "PPid").is_some_and(|parent| parent == own);
        ids.filter_map(Pid::from_raw).filter(is_child).collect()
    }

    pub fn resident_kib(&self) -> u64 {
        status(Pid::from_child(&self.child), "VmRSS")
            .unwrap()
            .parse()
            .unwrap()
    }

    /// How many entries `/proc` lists under "fd" or "task".
    pub fn count(&self, what: &str) -> usize {
        fs::read_dir(format!("/proc/{}/{what}", self.child.id()))
            .unwrap()
            .count()
    }

    pub fn finish(mut self) -> Ended {
        wait_until("the process ends", || self.has_ended());
        Ended {
            code: self.child.wait().unwrap().code(),
            stdout: self.stdout(),
            stderr: self.stderr(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- process {} said:\n{}", self.child.id(), self.stderr());
        }
    }
}

fn status(id: Pid, field: &str) -> Option<String> {
    let status = fs::read_to_string(format!("/proc/{}/status", id.as_raw_pid())).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    line.split_whitespace().next().map(str::to_owned)
}

pub fn own_resident_kib() -> u64 {
    status(rustix::process::getpid(), "VmRSS")
        .unwrap()
        .parse()
        .unwrap()
}

pub fn is_alive(id: Pid) -> bool {
    status(id, "State").is_some_and(|state| state != "Z")
}

impl Ended {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.succeeds().stdout).unwrap()
    }

    /// Checks the exit code and that the error has all of `parts`, and returns the error.
    #[track_caller]
    pub fn fails(self, code: i32, parts: &[&str]) -> String {
        assert_eq!(self.code, Some(code), "{self:?}");
        let error = self
            .stderr
            .rsplit_once("error: ")
            .expect("an error message")
            .1;
        for part in parts {
            assert!(error.contains(part), "{part:?} is not in: {error}");
        }
        error.to_owned()
    }
}

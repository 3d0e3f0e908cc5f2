//! `agent.toml` on a mesh graph: whom a daemon trusts, and what it allows. It holds no secret.

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use blindfix_formats::{Columns, OwnFiles, ReadOptions, Remarks, check_unit, read_toml};
use blindfix_network::{Error, Measurements, check_name, normal_name};
use blindfix_protocol::{KeySize, Protocol, Reveal};
use blindfix_wire::{Address, Fingerprint};
use serde::{Deserialize, Serialize};

/// One daemon's configuration. Paths in the file are relative to the file's folder.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Config {
    /// The file format's version: [`Config::VERSION`].
    pub version: u32,
    /// The agent's name.
    pub name: String,
    /// Where the daemon listens. Others may reach it under another address.
    pub listen: Address,
    /// The only agent that may lead, and so hold the key.
    pub leader: String,
    /// The only party that may start a run.
    pub launcher: Fingerprint,
    /// Others who may ask for the daemon's health and status.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub monitors: Vec<Fingerprint>,
    /// The folder with `identity.key` and `identity.crt`.
    #[serde(default = "this_folder")]
    pub identity: PathBuf,
    /// The agent's readings. Without any, it uses those of its neighbours.
    pub readings: Option<PathBuf>,
    /// The agent's known value, if it is an anchor.
    pub anchor: Option<PathBuf>,
    /// Roles for the columns of those two files, where their headings do not give them.
    #[serde(default, skip_serializing_if = "Columns::is_empty")]
    pub columns: Columns,
    /// The network's unit, to which those files are converted if they give another.
    pub unit: Option<String>,
    /// Where to serve the owner's programs, if anywhere.
    pub socket: Option<PathBuf>,
    /// For how many seconds a reading serves epochs. Without it, each serves one.
    pub max_age: Option<f64>,
    /// The owner's copy of the graph. With one, only plans that follow from it are accepted.
    pub graph: Option<PathBuf>,
    /// What a launcher may ask for.
    #[serde(default)]
    pub allow: Allow,
    /// Where the agent's estimate goes.
    #[serde(default)]
    pub result: Delivery,
    /// The only agents that it talks to.
    pub neighbours: Vec<Pin>,
}

/// A power cut can leave a file empty. One that has only just become so is still being written.
pub(crate) fn is_absent(path: &Path) -> bool {
    let is_new = |time: SystemTime| time.elapsed().is_ok_and(|age| age.as_secs() < 1);
    match path.metadata() {
        Ok(file) => file.is_file() && file.len() == 0 && !file.modified().is_ok_and(is_new),
        Err(cause) => cause.kind() == ErrorKind::NotFound,
    }
}

pub(crate) fn this_folder() -> PathBuf {
    ".".into()
}

/// The limits on a run. The default allows `sealed` with every agent, for the leader's estimate.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Allow {
    /// The protocols that the agent takes part in.
    pub protocols: Vec<Protocol>,
    /// The smallest key that it encrypts under.
    pub min_key_bits: u32,
    /// The smallest bound that it checks its data against. A launcher that could choose any
    /// bound could learn the size of a reading from which runs are refused.
    pub min_bound: f64,
    /// `all` also allows runs in which followers learn their estimates.
    pub reveal: Reveal,
    /// Whether a `sealed` or `paper` run may do without agents that have failed.
    pub missing_agents: bool,
    /// Whether a `direct` run may check the readings, which shows neighbours the estimate.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub check: bool,
    /// The shortest time between runs or epochs, in seconds.
    pub min_period: Option<f64>,
}

impl Default for Allow {
    fn default() -> Self {
        Self {
            protocols: vec![Protocol::Sealed],
            min_key_bits: KeySize::default().bits(),
            min_bound: 0.0,
            reveal: Reveal::Leader,
            missing_agents: false,
            check: false,
            min_period: None,
        }
    }
}

impl Allow {
    /// For trials, where one person holds all the data anyway.
    pub fn everything() -> Self {
        Self {
            protocols: vec![Protocol::Sealed, Protocol::Paper],
            reveal: Reveal::All,
            missing_agents: true,
            ..Self::default()
        }
    }
}

/// Where an estimate goes. By default it goes nowhere.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Delivery {
    /// Whether the launcher is told.
    pub launcher: bool,
    /// A file that each new result replaces.
    pub file: Option<PathBuf>,
}

/// One neighbour.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Pin {
    /// Its name.
    pub name: String,
    /// The only certificate that counts as this neighbour.
    pub fingerprint: Fingerprint,
    /// Where to call it, if that differs from the address in the launcher's graph.
    pub address: Option<Address>,
}

impl Config {
    /// The version that this release writes, and the newest that it reads.
    pub const VERSION: u32 = 1;

    /// Reads and checks a file, and makes its paths usable from the current folder.
    pub fn read(path: &Path) -> Result<Self, Error> {
        let mut config: Self = read_toml(path, Self::VERSION)?;
        let names = config.neighbours.iter_mut().map(|pin| &mut pin.name);
        for name in names.chain([&mut config.name, &mut config.leader]) {
            *name = normal_name(name);
        }
        config
            .check()
            .map_err(|problem| Error::new(format!("{}: {problem}", path.display())))?;

        let folder = path.parent().unwrap_or(Path::new(""));
        let optional = [
            &mut config.readings,
            &mut config.anchor,
            &mut config.socket,
            &mut config.graph,
            &mut config.result.file,
        ];
        for path in optional.into_iter().flatten().chain([&mut config.identity]) {
            *path = folder.join(&path);
        }
        Ok(config)
    }

    fn check(&self) -> Result<(), String> {
        let allow = &self.allow;
        if KeySize::from_bits(allow.min_key_bits).is_none() {
            return Err("allow.min_key_bits must be 2048, 3072 or 4096".into());
        }
        if !(allow.min_bound >= 0.0 && allow.min_bound.is_finite()) {
            return Err("allow.min_bound must be a finite number from 0 up".into());
        }
        for (key, seconds) in [
            ("max_age", self.max_age),
            ("allow.min_period", allow.min_period),
        ] {
            if seconds.is_some_and(|seconds| !(seconds > 0.0 && seconds <= 1e8)) {
                return Err(format!(
                    "{key} must be a number of seconds above 0 and up to 1e8, or be left out"
                ));
            }
        }
        if allow.protocols.is_empty() {
            return Err(
                "allow.protocols is empty; list any of \"sealed\", \"direct\" and \"paper\"".into(),
            );
        }
        let needs_graph = |protocol: &Protocol| match protocol {
            Protocol::Direct | Protocol::Hub => true,
            Protocol::Sealed | Protocol::Paper => false,
        };
        if allow.protocols.iter().any(needs_graph) && self.graph.is_none() {
            return Err("the direct protocol needs a pinned graph; run `blindfix join --allow-direct --force`".into());
        }
        self.unit
            .as_deref()
            .map(check_unit)
            .transpose()
            .map_err(|error| error.to_string())?;
        if self.neighbours.is_empty() {
            return Err("it lists no neighbours; add a [[neighbours]] table for each".into());
        }
        for name in [&self.name, &self.leader] {
            check_name(name).map_err(|error| error.to_string())?;
        }
        let mut names = HashSet::from([&self.name]);
        let mut fingerprints: HashSet<_> = self.monitors.iter().chain([&self.launcher]).collect();
        for Pin {
            name, fingerprint, ..
        } in &self.neighbours
        {
            check_name(name).map_err(|error| error.to_string())?;
            if !names.insert(name) {
                return Err(format!(
                    "neighbour {name:?} is listed twice, or is this agent itself; remove one entry"
                ));
            }
            if !fingerprints.insert(fingerprint) {
                return Err(format!(
                    "neighbour {name:?} has the same fingerprint as another party; each needs an identity of its own"
                ));
            }
        }
        Ok(())
    }

    /// The text of the file.
    pub fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(self)
            .map_err(|error| Error::new(format!("cannot write the configuration: {error}")))
    }

    /// Reads the files that `readings` and `anchor` name, and checks them against the neighbours.
    pub fn read_measurements(&self) -> Result<(Measurements, Remarks), Error> {
        self.read_files(false)
    }

    /// With `may_be_absent`, a file that is not there, or has stayed empty, holds nothing.
    pub(crate) fn read_files(&self, may_be_absent: bool) -> Result<(Measurements, Remarks), Error> {
        if self.readings.is_none() && self.anchor.is_some() && !may_be_absent {
            return Err(Error::new(
                "an anchor also needs `readings` in its configuration; a header alone will do",
            ));
        }
        let is_there = |path: &&Path| !(may_be_absent && is_absent(path));
        let neighbours: Vec<&str> = self
            .neighbours
            .iter()
            .map(|pin| pin.name.as_str())
            .collect();
        let options = ReadOptions {
            columns: self.columns.clone(),
            sigma_per_km: None,
            unit: self.unit.clone(),
        };
        OwnFiles {
            agent: &self.name,
            neighbours: &neighbours,
            readings: self.readings.as_deref().filter(is_there),
            anchor: self.anchor.as_deref().filter(is_there),
            options: &options,
        }
        .read()
    }

    pub(crate) fn neighbour(&self, name: &str) -> Option<&Pin> {
        self.neighbours.iter().find(|pin| pin.name == name)
    }
}

//! The groups of options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use blindfix::Error;
use blindfix_launcher::{Graph, Launcher};
use blindfix_network::Network;
use blindfix_protocol::{KeySize, Options, PaperOptions, Plan, ResetWeight, Reveal, SealedOptions};
use blindfix_setup::{Existing, LAUNCHER_FOLDER};
use blindfix_wire::Identity;
use clap::{Args, ValueEnum};

use crate::output::warn;

/// A file with all the readings.
#[derive(Args)]
pub struct Source {
    /// Every reading: from,to,value,sigma (or dx,dy[,dz]), with value = x_to - x_from
    #[arg(value_name = "EDGES.csv")]
    pub edges: PathBuf,
    /// The agent that holds the key [default: the first name in the file]
    #[arg(long, value_name = "NAME")]
    pub leader: Option<String>,
    /// Agents with known values: agent,value (or agent,x,y[,z])
    #[arg(long, value_name = "FILE")]
    pub anchors: Option<PathBuf>,
    /// A public limit on the size of every reading and anchor value [default: the next power of two]
    #[arg(long, value_name = "Y", allow_negative_numbers = true)]
    pub bound: Option<f64>,
}

/// What a [`Source`] holds.
pub struct Loaded {
    pub network: Network,
    pub leader: usize,
    pub bound: f64,
}

impl Source {
    pub fn load(&self) -> Result<Loaded, Error> {
        let (network, warnings) = Network::read(&self.edges, self.anchors.as_deref())?;
        warnings.iter().for_each(warn);
        let in_file = |error| Error::Input(format!("{}: {error}", self.edges.display()));
        let leader = network
            .topology()
            .find_leader(self.leader.as_deref())
            .map_err(in_file)?;
        self.bound.map(Plan::check_bound).transpose()?;
        let bound = network.checked_bound(self.bound).map_err(in_file)?;
        Ok(Loaded {
            network,
            leader,
            bound,
        })
    }

    pub fn files(&self) -> Vec<&Path> {
        self.anchors
            .iter()
            .chain([&self.edges])
            .map(PathBuf::as_path)
            .collect()
    }
}

impl Loaded {
    pub fn plan(&self, options: &Options) -> Result<Plan, Error> {
        Ok(Plan::new(
            self.network.topology().clone(),
            self.leader,
            self.bound,
            options,
        )?)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ProtocolName {
    /// Reaches the optimum, and shows the leader only its own result
    Sealed,
    /// As published: less accurate, and the leader can see its neighbours' states
    Paper,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Audience {
    /// The leader learns its own estimate
    Leader,
    /// Each agent learns its own estimate, and no other
    All,
}

/// The protocol and its settings.
#[derive(Args)]
pub struct Method {
    /// The protocol
    #[arg(long, value_enum, default_value = "sealed", help_heading = "Protocol")]
    protocol: ProtocolName,
    /// The size of the leader's Paillier key: 2048, 3072 or 4096
    #[arg(long, value_name = "BITS", default_value = "2048", value_parser = key_size, help_heading = "Protocol")]
    key_bits: KeySize,

    /// How far an estimate may lie from the least-squares solution [default: 1e-6]
    #[arg(
        long,
        value_name = "T",
        allow_hyphen_values = true,
        help_heading = "Sealed"
    )]
    tolerance: Option<f64>,
    /// Who learns an estimate
    #[arg(long, value_enum, default_value = "leader", help_heading = "Sealed")]
    reveal: Audience,
    /// Refuse a plan of more steps than this [default: 100000]
    #[arg(long, value_name = "N", help_heading = "Sealed")]
    max_steps: Option<u32>,

    /// The reset: soft, hard, or any weight from 0 up [default: soft]
    #[arg(long, value_name = "soft|hard|W", value_parser = reset_weight, allow_negative_numbers = true, help_heading = "Paper")]
    reset: Option<ResetWeight>,
    /// The integer by which coefficients are scaled before rounding [default: 1000]
    #[arg(long, value_name = "S", value_parser = whole_number, help_heading = "Paper")]
    scale: Option<u64>,
    /// Steps in a round [default: 10]
    #[arg(long, value_name = "K", help_heading = "Paper")]
    k_iter: Option<u32>,
    /// Rounds [default: 6]
    #[arg(long, value_name = "R", help_heading = "Paper")]
    rounds: Option<u32>,
    /// The step size [default: the fastest that the spectrum allows]
    #[arg(
        long,
        value_name = "A",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    alpha: Option<f64>,
    /// End after a round whose last step moved the leader's estimate by less than this
    #[arg(
        long,
        value_name = "E",
        allow_negative_numbers = true,
        help_heading = "Paper"
    )]
    stop_below: Option<f64>,
}

impl Method {
    /// Refuses an option of the other protocol, which would otherwise do nothing unnoticed.
    pub fn options(&self) -> Result<Options, Error> {
        let sealed_only = [
            ("--tolerance", self.tolerance.is_some()),
            ("--reveal all", self.reveal == Audience::All),
            ("--max-steps", self.max_steps.is_some()),
        ];
        let paper_only = [
            ("--reset", self.reset.is_some()),
            ("--scale", self.scale.is_some()),
            ("--k-iter", self.k_iter.is_some()),
            ("--rounds", self.rounds.is_some()),
            ("--alpha", self.alpha.is_some()),
            ("--stop-below", self.stop_below.is_some()),
        ];
        let (mut options, foreign, other): (Options, &[_], _) = match self.protocol {
            ProtocolName::Sealed => (self.sealed().into(), &paper_only, "paper"),
            ProtocolName::Paper => (self.paper().into(), &sealed_only, "sealed"),
        };
        if let Some((option, _)) = foreign.iter().find(|(_, given)| *given) {
            return Err(Error::Input(format!(
                "{option} needs --protocol {other}; change the protocol, or leave the option out"
            )));
        }
        options.key_size = self.key_bits;
        Ok(options)
    }

    fn sealed(&self) -> SealedOptions {
        let mut options = SealedOptions::default();
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.max_steps = self.max_steps.unwrap_or(options.max_steps);
        options.reveal = if self.reveal == Audience::All {
            Reveal::All
        } else {
            Reveal::Leader
        };
        options
    }

    fn paper(&self) -> PaperOptions {
        let mut options = PaperOptions::default();
        options.reset = self.reset.unwrap_or(options.reset);
        options.scale = self.scale.unwrap_or(options.scale);
        options.k_iter = self.k_iter.unwrap_or(options.k_iter);
        options.rounds = self.rounds.unwrap_or(options.rounds);
        (options.alpha, options.stop_below) = (self.alpha, self.stop_below);
        options
    }
}

/// Daemons that are already running.
#[derive(Args)]
pub struct Deployment {
    /// The graph that `init` or `graph` wrote
    #[arg(value_name = "graph.toml")]
    pub graph: PathBuf,
    /// The folder with the launcher's identity [default: `launcher` beside the graph]
    #[arg(long, value_name = "DIR")]
    identity: Option<PathBuf>,
    #[command(flatten)]
    patience: Patience,
}

#[derive(Args)]
pub struct Patience {
    /// How long an agent or a link may be silent [default: 10, or more for many daemons on this machine]
    #[arg(long = "patience", value_name = "SECONDS", value_parser = patience)]
    pub limit: Option<Duration>,
}

impl Deployment {
    pub fn launcher(&self) -> Result<Launcher, Error> {
        let graph = Graph::read(&self.graph)?;
        let identity = launcher_identity(self.identity.as_deref(), &self.graph)?;
        if identity.fingerprint() != graph.launcher {
            return Err(Error::Input(format!(
                "{}: its launcher is {}, but this identity is {}; give the right folder with --identity",
                self.graph.display(),
                graph.launcher,
                identity.fingerprint()
            )));
        }
        Ok(Launcher {
            graph,
            identity,
            patience: self.patience.limit,
        })
    }
}

/// The identity in `folder`, or else the one beside the graph file.
pub fn launcher_identity(folder: Option<&Path>, graph: &Path) -> Result<Identity, Error> {
    let beside = graph.with_file_name(LAUNCHER_FOLDER);
    Identity::read(folder.unwrap_or(&beside)).map_err(|error| Error::Input(error.to_string()))
}

#[derive(Args)]
pub struct Overwrite {
    /// Replace files that are already there
    #[arg(long)]
    force: bool,
}

impl Overwrite {
    pub fn existing(&self) -> Existing {
        if self.force {
            Existing::Replace
        } else {
            Existing::Refuse
        }
    }
}

pub fn key_size(text: &str) -> Result<KeySize, &'static str> {
    text.parse()
        .ok()
        .and_then(KeySize::from_bits)
        .ok_or("expected 2048, 3072 or 4096")
}

fn reset_weight(text: &str) -> Result<ResetWeight, &'static str> {
    match text {
        "soft" => Ok(ResetWeight::Soft),
        "hard" => Ok(ResetWeight::Hard),
        weight => weight
            .parse()
            .map(ResetWeight::Custom)
            .map_err(|_| "expected soft, hard or a number"),
    }
}

/// Also takes `1e6`.
fn whole_number(text: &str) -> Result<u64, &'static str> {
    let number = text
        .parse::<f64>()
        .ok()
        .filter(|number| *number >= 0.0 && number.fract() == 0.0);
    number
        .map(|number| number as u64)
        .ok_or("expected a positive integer")
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text
        .parse::<f64>()
        .ok()
        .filter(|seconds| (0.0..=1e8).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or("expected a number of seconds")
}

fn patience(text: &str) -> Result<Duration, &'static str> {
    let limit = seconds(text)
        .ok()
        .filter(|limit| (0.5..=3600.0).contains(&limit.as_secs_f64()));
    limit.ok_or("expected 0.5 to 3600 seconds")
}

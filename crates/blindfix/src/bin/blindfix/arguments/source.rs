//! A trial's input.

use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_formats::{Log, Remarks, read_network};
use blindfix_network::Network;
use blindfix_network::limits::check_bound;
use clap::Args;

use super::tables::{Tables, report_remarks};

/// A file with all the readings.
#[derive(Args)]
pub struct Source {
    /// Every reading: from,to,value,sigma (or dx,dy[,dz]), with value = x_to - x_from; - is standard input
    #[arg(value_name = "EDGES.csv")]
    pub edges: PathBuf,
    /// The agent that holds the key [default: the first name in the file]
    #[arg(long, value_name = "NAME")]
    pub leader: Option<String>,
    /// Agents with known values: agent,value (or agent,x,y[,z]), and a sigma if they are uncertain
    #[arg(long, value_name = "FILE")]
    pub anchors: Option<PathBuf>,
    /// A public limit on the size of every reading and anchor value [default: the next power of two]
    #[arg(long, value_name = "Y", allow_negative_numbers = true)]
    pub bound: Option<f64>,
    #[command(flatten)]
    pub tables: Tables,
}

/// What a [`Source`] holds.
pub struct Loaded {
    pub network: Network,
    pub leader: usize,
    pub bound: f64,
}

impl Source {
    pub fn load(&self) -> Result<Loaded, Error> {
        let (network, remarks) = read_network(
            &self.edges,
            self.anchors.as_deref(),
            &self.tables.options()?,
        )?;
        self.loaded(network, &remarks)
    }

    /// For a log, whose [`Loaded::network`] has every edge but is no moment of it.
    pub fn load_log(&self) -> Result<(Loaded, Log), Error> {
        let (log, remarks) = Log::read(
            &self.edges,
            self.anchors.as_deref(),
            &self.tables.options()?,
        )?;
        Ok((self.loaded(log.network().clone(), &remarks)?, log))
    }

    fn loaded(&self, network: Network, remarks: &Remarks) -> Result<Loaded, Error> {
        report_remarks(remarks);
        let in_file = |error| Error::Input(format!("{}: {error}", self.edges.display()));
        let leader = network
            .topology()
            .find_leader(self.leader.as_deref())
            .map_err(in_file)?;
        self.bound.map(check_bound).transpose()?;
        let bound = network.checked_bound(self.bound).map_err(in_file)?;
        Ok(Loaded {
            network,
            leader,
            bound,
        })
    }

    /// Whether a graph file stands in the place of the readings. It leaves no room for their options.
    pub fn is_graph(&self) -> Result<bool, Error> {
        let is_graph = self
            .edges
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
        let has_options = self.leader.is_some()
            || self.anchors.is_some()
            || self.bound.is_some()
            || self.tables.is_given();
        match is_graph && has_options {
            true => Err(Error::Input("a graph file fixes the leader, the anchors, the sigmas and the bound; leave those options out".into())),
            false => Ok(is_graph),
        }
    }

    pub fn files(&self) -> Vec<&Path> {
        self.anchors
            .iter()
            .chain([&self.edges])
            .map(PathBuf::as_path)
            .collect()
    }
}

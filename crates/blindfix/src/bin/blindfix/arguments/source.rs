//! A trial's input.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_formats::{Log, Remarks, Seconds, TimedLog, read_areas, read_network};
use blindfix_network::limits::check_bound;
use blindfix_network::{Network, Topology};
use blindfix_report::Caption;
use clap::Args;

use super::tables::{Tables, report_remarks};
use crate::output::caption;

/// A file with all the readings.
#[derive(Args)]
pub struct Source {
    /// Every reading: from,to,value,sigma (or dx,dy[,dz]), with value = x_to - x_from; - is standard input
    #[arg(value_name = "EDGES.csv")]
    pub edges: PathBuf,
    /// The agent that holds the key; under hub, the one that is shown [default: the first name in the file]
    #[arg(long, value_name = "NAME")]
    pub leader: Option<String>,
    /// Agents with known values: agent,value (or agent,x,y[,z]), and a sigma if they are uncertain
    #[arg(long, value_name = "FILE")]
    pub anchors: Option<PathBuf>,
    /// A public limit on the size of every reading and anchor value [default: the next power of two; under hub, 2^50 tolerances]
    #[arg(long, value_name = "Y", allow_negative_numbers = true)]
    pub bound: Option<f64>,
    #[command(flatten)]
    pub tables: Tables,
    /// Once the files have been read.
    #[arg(skip)]
    unit: OnceCell<Option<String>>,
}

/// What a [`Source`] holds.
pub struct Loaded {
    pub network: Network,
    pub leader: usize,
    pub bound: f64,
    /// The bound, if the user chose it.
    pub given_bound: Option<f64>,
}

impl Source {
    pub fn load(&self) -> Result<Loaded, Error> {
        let (network, remarks) = read_network(
            &self.edges,
            self.anchors.as_deref(),
            &self.tables.options()?,
        )?;
        self.take_note(&remarks);
        let leader = self.find_leader(network.topology())?;
        self.bound.map(check_bound).transpose()?;
        let bound = network.checked_bound(self.bound);
        Ok(Loaded {
            bound: bound.map_err(|error| self.in_file(&error))?,
            given_bound: self.bound,
            network,
            leader,
        })
    }

    /// With the area that `column` gives for each row.
    pub fn load_areas(&self, column: &str) -> Result<(Network, Vec<String>), Error> {
        let (network, areas, remarks) = read_areas(
            &self.edges,
            self.anchors.as_deref(),
            &self.tables.options()?,
            column,
        )?;
        self.reported(((network, areas), remarks))
    }

    /// For a log whose labels are epochs.
    pub fn load_log(&self) -> Result<Log, Error> {
        let options = self.tables.options()?;
        self.reported(Log::read(&self.edges, self.anchors.as_deref(), &options)?)
    }

    /// For a log whose labels are times.
    pub fn load_timed_log(&self, period: Seconds) -> Result<TimedLog, Error> {
        let options = self.tables.options()?;
        self.reported(TimedLog::read(
            &self.edges,
            self.anchors.as_deref(),
            &options,
            period,
        )?)
    }

    fn reported<T>(&self, (log, remarks): (T, Remarks)) -> Result<T, Error> {
        self.take_note(&remarks);
        self.bound.map(check_bound).transpose()?;
        Ok(log)
    }

    fn take_note(&self, remarks: &Remarks) {
        report_remarks(remarks);
        self.unit.get_or_init(|| remarks.unit.clone());
    }

    /// Says what a result of these files is of.
    pub fn caption(&self) -> Caption {
        let files = Vec::from_iter(self.files().into_iter().rev());
        caption(&files, self.unit.get().unwrap_or(&None))
    }

    pub fn find_leader(&self, topology: &Topology) -> Result<usize, Error> {
        let leader = topology.find_leader(self.leader.as_deref());
        leader.map_err(|error| self.in_file(&error))
    }

    fn in_file(&self, error: &blindfix_network::Error) -> Error {
        Error::Input(format!("{}: {error}", self.edges.display()))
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

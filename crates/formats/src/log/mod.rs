//! A log: readings with an `epoch` column, of a network that moves.

mod anchors;
mod doubts;
mod index;
mod moments;
mod order;
mod outline;
mod pairs;
mod rows;
mod sorted;
mod spool;
mod timed;
mod union;

use std::collections::BTreeMap;
use std::path::Path;

use blindfix_network::{Error, Measurements, Network, Topology, Vector};

use crate::read::Tables;
use crate::table::{Kind, ReadOptions, Remarks, Request};
use index::{Index, by_edge, merged};
use moments::{Moment, moments};
pub use outline::Outline;
use pairs::Pairs;
pub use rows::EpochRows;
use spool::Spool;
pub use timed::TimedLog;
use union::{largest_anchors, largest_readings};

/// A log that has been read and checked to its end. Its rows are not kept in memory.
pub struct Log {
    outline: Outline,
    network: Result<Network, Error>,
    pairs: Pairs,
    spool: Spool,
    moments: Vec<Moment>,
}

/// What was measured at one moment.
#[derive(Clone, Debug, PartialEq)]
pub struct Epoch {
    /// The epoch as the log writes it.
    pub label: String,
    /// `x_to - x_from` on each edge that was measured, by the edge's index and in that order.
    pub readings: Vec<(usize, Vector)>,
    /// The latest value of each anchor that has had one, by the agent's index and in that order.
    pub anchors: Vec<(usize, Vector)>,
}

impl Epoch {
    /// What one agent holds: its anchor value, and the readings of the edges that start at it.
    pub fn measured_by(&self, topology: &Topology, agent: usize) -> Measurements {
        let find = |list: &[(usize, Vector)], index| {
            Some(list[list.binary_search_by_key(&index, |item| item.0).ok()?].1)
        };
        let readings = topology.links(agent).iter().filter_map(|link| {
            let starts_here = topology.edges()[link.edge].from == agent;
            let reading = find(&self.readings, link.edge).filter(|_| starts_here)?;
            Some((topology.name(link.agent).to_owned(), reading))
        });
        Measurements {
            readings: readings.collect(),
            anchor: find(&self.anchors, agent),
            empty_axes: std::array::from_fn(|axis| {
                topology
                    .anchor(agent)
                    .is_some_and(|anchor| !anchor.gives(axis))
            }),
        }
    }
}

impl Log {
    /// Reads an `epoch,from,to,value[,sigma]` table of any length, with its rows in any order, and a
    /// table of anchors that may have an `epoch` column too.
    pub fn read(
        log: &Path,
        anchors: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<(Self, Remarks), Error> {
        let mut tables = Tables::open(log, anchors, Request::new(Kind::Log, options))?;
        let source = tables.readings.source.clone();
        let mut index = Index::new(tables.frame.axes.len())?;
        (tables.readings).for_each(&tables.frame, &mut tables.remarks, &mut |row| {
            index.add(row, &source)
        })?;
        index.spool.finish()?;
        let anchor_rows = anchors::anchor_rows(&mut tables, index.pairs.smallest_sigma())?;
        let (mut remarks, anchor_source) =
            (tables.remarks, tables.anchors.map(|table| table.source));
        let sources = (&source, anchor_source.as_ref());
        let outline = Outline::new(&index.pairs, &anchor_rows, sources, &mut remarks)?;
        let anchors = sources
            .1
            .map(|source| largest_anchors(&anchor_rows, source));
        let moments = moments(&index, anchor_rows, sources, &mut remarks)?;
        (remarks.warnings).extend(doubts::of_epochs(&index, &moments, &source)?);
        // The outline has given this network's warnings.
        let network = largest_readings(&index, &moments, source).and_then(|edges| {
            Network::from_records(&edges, anchors.transpose()?.as_ref(), &mut Vec::new())
        });
        let log = Self {
            outline,
            network,
            pairs: index.pairs,
            spool: index.spool,
            moments,
        };
        Ok((log, remarks))
    }

    /// Its agents and extremes.
    pub fn outline(&self) -> &Outline {
        &self.outline
    }

    /// Every edge that occurs, and every anchor, as a mesh graph needs them; or why none fits the log.
    /// Each has the largest value that it ever has, so this network gives the bound, but is no moment
    /// of the log.
    pub fn network(&self) -> Result<&Network, &Error> {
        self.network.as_ref()
    }

    /// The epochs as the log writes them, in order.
    pub fn labels(&self) -> impl Iterator<Item = &str> {
        self.moments.iter().map(|moment| moment.label.as_str())
    }

    /// How many epochs there are.
    pub fn epoch_count(&self) -> usize {
        self.moments.len()
    }

    /// The epochs in order. Repeats of a pair within one are merged.
    pub fn epochs(&self) -> impl Iterator<Item = Result<Epoch, Error>> {
        let mut anchors = BTreeMap::new();
        self.moments.iter().map(move |moment| {
            anchors.extend(moment.anchors.iter().filter_map(|record| {
                Some((
                    self.outline.topology.find(&record.names[0]).ok()?,
                    record.value?,
                ))
            }));
            let edges = by_edge(&self.spool, &moment.runs)?;
            Ok(Epoch {
                label: moment.label.clone(),
                readings: edges
                    .iter()
                    .map(|(&edge, repeats)| (edge, merged(repeats).value))
                    .collect(),
                anchors: anchors
                    .iter()
                    .map(|(&agent, &value)| (agent, value))
                    .collect(),
            })
        })
    }
}

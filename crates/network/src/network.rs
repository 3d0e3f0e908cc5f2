//! A whole network with every agent's readings, for trials.

use crate::merge::MergedRows;
use crate::{Error, Measurements, Records, Topology, Vector, Warning, algebra, anchors};

/// How many unused anchors get a warning each. A file of benchmarks can list thousands.
const UNUSED_ANCHORS_LISTED: usize = 10;

/// One reading, as a line of an edge file gives it. `Debug` leaves the value out.
#[derive(Clone, PartialEq)]
pub struct Row {
    /// The agent measured from.
    pub from: String,
    /// The agent measured to.
    pub to: String,
    /// `x_to - x_from`, one number for each axis.
    pub value: Vec<f64>,
    /// The standard deviation of each of those numbers.
    pub sigma: f64,
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut row = f.debug_struct("Row");
        row.field("from", &self.from)
            .field("to", &self.to)
            .finish_non_exhaustive()
    }
}

/// A topology with all its readings and anchor values, which no party to a real run ever holds.
///
/// Agents are ordered by first appearance, `from` before `to`.
#[derive(Clone, Debug, PartialEq)]
pub struct Network {
    topology: Topology,
    readings: Vec<Vector>,
    anchors: Vec<Option<Vector>>,
}

impl Network {
    /// Builds a network from memory, with the checks and the merging of [`Network::from_records`].
    pub fn from_rows(
        rows: &[Row],
        anchors: &[(String, Vec<f64>)],
    ) -> Result<(Self, Vec<Warning>), Error> {
        let edges = Records::of_rows(rows)?;
        let anchors = (!anchors.is_empty())
            .then(|| Records::of_anchors(anchors))
            .transpose()?;
        let mut warnings = Vec::new();
        Ok((
            Self::from_records(&edges, anchors.as_ref(), &mut warnings)?,
            warnings,
        ))
    }

    /// Builds a network from rows of readings and of anchors. Repeats of a pair are merged.
    pub fn from_records(
        edges: &Records,
        anchors: Option<&Records>,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Error> {
        let mut merged = MergedRows::new(edges)?;
        let readings = std::mem::take(&mut merged.readings);
        let axes = readings.first().map(Vector::axes);
        let anchors = match anchors {
            Some(table) if axes.is_some() => place_anchors(table, &merged, axes, warnings)?,
            _ => vec![None; merged.names.len()],
        };
        let anchored: Vec<usize> = (0..anchors.len())
            .filter(|&i| anchors[i].is_some())
            .collect();
        let topology = merged.into_topology(&anchored, axes.unwrap_or(1), warnings)?;
        Ok(Self {
            topology,
            readings,
            anchors,
        })
    }

    /// The public part.
    pub fn topology(&self) -> &Topology {
        &self.topology
    }

    /// `x_to - x_from` as measured on the edge with this index.
    pub fn reading(&self, edge: usize) -> Vector {
        self.readings[edge]
    }

    /// The value that this agent is held at, if it is an anchor.
    pub fn anchor(&self, agent: usize) -> Option<Vector> {
        self.anchors[agent]
    }

    /// What one agent holds: the reading of each of its edges, and its anchor value.
    pub fn measurements(&self, agent: usize) -> Measurements {
        let readings = self.topology.links(agent).iter().map(|link| {
            let reading = self.readings[link.edge];
            let points_here = self.topology.edges()[link.edge].to == agent;
            let neighbour = self.topology.name(link.agent).to_owned();
            (
                neighbour,
                if points_here {
                    reading
                } else {
                    reading.negated()
                },
            )
        });
        Measurements {
            readings: readings.collect(),
            anchor: self.anchors[agent],
        }
    }

    /// The least power of two that no reading or anchor value exceeds in size; 1 if all are zero.
    pub fn default_bound(&self) -> f64 {
        let values = self.readings.iter().chain(self.anchors.iter().flatten());
        let largest = values.map(Vector::largest).fold(0.0, f64::max);
        let mut bound = 1.0;
        while bound < largest {
            bound *= 2.0;
        }
        while largest > 0.0 && bound / 2.0 >= largest {
            bound /= 2.0;
        }
        bound
    }

    /// `bound` if no reading or anchor value exceeds it, or else [`Network::default_bound`].
    pub fn checked_bound(&self, bound: Option<f64>) -> Result<f64, Error> {
        let Some(bound) = bound else {
            return Ok(self.default_bound());
        };
        let name = |agent| self.topology.name(agent);
        let exceeds = |value: &Vector| value.largest() > bound;
        let is_large_anchor = |value: &Option<Vector>| value.as_ref().is_some_and(exceeds);
        let what = if let Some(edge) = self.readings.iter().position(exceeds) {
            let edge = self.topology.edges()[edge];
            format!(
                "the reading from {:?} to {:?}",
                name(edge.from),
                name(edge.to)
            )
        } else if let Some(agent) = self.anchors.iter().position(is_large_anchor) {
            format!("the value of the anchor {:?}", name(agent))
        } else {
            return Ok(bound);
        };
        Err(Error::new(format!(
            "{what} exceeds the bound of {bound}; check it, or raise the bound"
        )))
    }

    /// Every agent's weighted least-squares estimate, computed in the clear (the paper's x*).
    ///
    /// Anchors keep their values. Without anchors, the estimates sum to zero on each axis.
    pub fn optimum(&self) -> Result<Vec<Vector>, Error> {
        algebra::optimum(self)
    }
}

/// Each agent's anchor value, with warnings for the anchors that are not in the network.
fn place_anchors(
    table: &Records,
    merged: &MergedRows,
    axes: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<Option<Vector>>, Error> {
    if table.records.is_empty() {
        return Err(table
            .source
            .error("there are no anchors; add a row, or run without this file"));
    }
    let mut values = vec![None; merged.names.len()];
    let mut unused = 0;
    for record in anchors::distinct(table, axes)? {
        let name = &record.names[0];
        match merged.index(name) {
            Some(agent) => values[agent] = record.value,
            None => {
                if unused < UNUSED_ANCHORS_LISTED {
                    warnings.push(
                        table
                            .source
                            .warning_at(record.line, merged.unused_anchor(name)),
                    );
                }
                unused += 1;
            }
        }
    }
    if unused > UNUSED_ANCHORS_LISTED {
        let more = unused - UNUSED_ANCHORS_LISTED;
        warnings.push(
            table
                .source
                .warning(format!("{more} more of the anchors have no edge")),
        );
    }
    if values.iter().all(Option::is_none) {
        let cause = "no anchor is in the network, so the estimates are relative to their mean";
        warnings.push(table.source.warning(cause));
    }
    Ok(values)
}

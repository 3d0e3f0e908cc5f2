//! A whole network with every agent's readings, for trials.

use std::collections::HashSet;

use crate::merge::MergedRows;
use crate::{
    AnchorAccuracy, AnchorRow, Covariance, Edge, Error, Fit, MAX_AXES, Measurements, Observation,
    Problem, Records, Row, Subject, Topology, Vector, Warning, anchors, repeats,
};

/// One row of a network, before it is merged with the repeats of its pair.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    /// The index of its edge.
    pub edge: usize,
    /// Whether the row goes from the edge's `to` to its `from`.
    pub reversed: bool,
    /// As the row gives it.
    pub value: Vector,
    /// Its own accuracy.
    pub covariance: Covariance,
    /// Its line in the file, or its place in the list, counting from 1.
    pub line: u64,
}

impl Reading {
    pub(crate) fn along_edge(&self) -> Vector {
        if self.reversed {
            self.value.negated()
        } else {
            self.value
        }
    }
}

/// An anchor's private value, and the line that gave it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AnchorValue {
    pub value: Vector,
    pub line: u64,
}

/// A topology with all its readings and anchor values, which no party to a real run ever holds.
///
/// Agents are ordered by first appearance, `from` before `to`. Two networks are equal if they are
/// the same problem, whatever rows they were merged from.
#[derive(Clone, Debug)]
pub struct Network {
    topology: Topology,
    readings: Vec<Vector>,
    anchors: Vec<Option<AnchorValue>>,
    rows: Vec<Reading>,
    has_sigmas: bool,
}

impl PartialEq for Network {
    fn eq(&self, other: &Self) -> bool {
        (&self.topology, &self.readings) == (&other.topology, &other.readings)
            && (0..self.anchors.len()).all(|agent| self.anchor(agent) == other.anchor(agent))
    }
}

impl Network {
    /// [`Network::with_anchors`] for anchors that are fixed on every axis.
    pub fn from_rows(
        rows: &[Row],
        anchors: &[(String, Vec<f64>)],
    ) -> Result<(Self, Vec<Warning>), Error> {
        let fixed = |(agent, value): &(String, Vec<f64>)| AnchorRow {
            agent: agent.clone(),
            value: value.iter().copied().map(Some).collect(),
            covariance: Covariance::ZERO,
        };
        Self::with_anchors(rows, &anchors.iter().map(fixed).collect::<Vec<_>>())
    }

    /// Builds a network from memory, with the checks and the merging of [`Network::from_records`].
    pub fn with_anchors(
        rows: &[Row],
        anchors: &[AnchorRow],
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
        let axes = edges.axes();
        let mut merged = MergedRows::new(edges, axes.unwrap_or(1))?;
        let mut values = vec![None; merged.names.len()];
        let mut anchored = Vec::new();
        if let Some(table) = anchors.filter(|_| axes.is_some()) {
            for (agent, accuracy, value) in place_anchors(table, &merged, axes, warnings)? {
                values[agent] = Some(value);
                anchored.push((agent, accuracy));
            }
        }
        Ok(Self {
            readings: std::mem::take(&mut merged.readings),
            rows: std::mem::take(&mut merged.rows),
            topology: merged.into_topology(&anchored, axes.unwrap_or(1), warnings)?,
            anchors: values,
            has_sigmas: edges
                .records
                .iter()
                .any(|record| record.covariance.is_some()),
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

    /// This agent's own value, if it is an anchor; 0 on the axes that it does not give.
    pub fn anchor(&self, agent: usize) -> Option<Vector> {
        self.anchors[agent].map(|anchor| anchor.value)
    }

    /// The rows that the edges were merged from, in their order.
    pub fn rows(&self) -> &[Reading] {
        &self.rows
    }

    /// Whether the rows gave sigmas or covariances. If not, every sigma is taken to be 1.
    pub fn has_sigmas(&self) -> bool {
        self.has_sigmas
    }

    /// The agents that a row goes from and to.
    fn ends(&self, row: &Reading) -> (usize, usize) {
        let edge = &self.topology.edges()[row.edge];
        if row.reversed {
            (edge.to, edge.from)
        } else {
            (edge.from, edge.to)
        }
    }

    /// Every row and anchor, as the input of an adjustment. [`Subject::Reading`] counts the rows.
    pub fn problem(&self) -> Result<Problem, Error> {
        let design = self.topology.design();
        let mut problem = Problem::new(design.names.clone(), design.axes)?;
        for row in &self.rows {
            let ((from, to), covariance) = (self.ends(row), row.covariance);
            let edge = Edge {
                from,
                to,
                covariance,
            };
            problem.add(Observation::Difference(edge, row.value), Some(row.line))?;
        }
        for (agent, &accuracy) in design.anchors() {
            if let Some(AnchorValue { value, line }) = self.anchors[agent] {
                problem.add(Observation::Anchor(agent, accuracy, value), Some(line))?;
            }
        }
        problem.set_has_sigmas(self.has_sigmas);
        Ok(problem)
    }

    /// Tests every row and every anchor against the rest.
    pub fn check(&self) -> Result<Fit, Error> {
        Ok(self.problem()?.adjust(false)?.fit)
    }

    /// The network without the blunders that data snooping can single out, and its checks.
    pub fn without_blunders(&self) -> Result<(Self, Fit), Error> {
        let fit = self.problem()?.adjust(true)?.fit;
        Ok((self.without_rejected(&fit)?, fit))
    }

    /// The same agents with the rows and anchors that its checks did not reject, merged anew.
    pub fn without_rejected(&self, fit: &Fit) -> Result<Self, Error> {
        let rejected: HashSet<Subject> = fit.rejected.iter().map(|one| one.subject).collect();
        let keeps_anchor = |agent| !rejected.contains(&Subject::Anchor(agent));
        let (topology, agents) = (&self.topology, 0..self.topology.agents());
        let mut rows: Vec<Reading> = (self.rows.iter().enumerate())
            .filter_map(|(index, &row)| {
                (!rejected.contains(&Subject::Reading(index))).then_some(row)
            })
            .collect();
        let mut by_edge = vec![Vec::new(); self.readings.len()];
        for row in &rows {
            by_edge[row.edge].push((Some(row.along_edge()), row.covariance));
        }
        let (mut edges, mut readings, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
        for (&edge, repeats) in topology.edges().iter().zip(by_edge) {
            numbers.push(edges.len());
            if !repeats.is_empty() {
                let (reading, covariance) = repeats::merge(&repeats, topology.axes());
                edges.push(Edge { covariance, ..edge });
                readings.extend(reading);
            }
        }
        rows.iter_mut().for_each(|row| row.edge = numbers[row.edge]);
        let (accuracies, anchors) = agents
            .map(|agent| match keeps_anchor(agent) {
                true => (topology.anchor(agent).copied(), self.anchors[agent]),
                false => (None, None),
            })
            .unzip();
        let names = topology.names().to_vec();
        Ok(Self {
            topology: Topology::of_valid_parts(names, edges, accuracies, topology.axes())?,
            readings,
            anchors,
            rows,
            has_sigmas: self.has_sigmas,
        })
    }

    /// What one agent holds: the reading of each of its edges, and its anchor value.
    pub fn measurements(&self, agent: usize) -> Measurements {
        let readings = self.topology.links(agent).iter().map(|link| {
            let reading = self.readings[link.edge];
            let starts_here = self.topology.edges()[link.edge].from == agent;
            let neighbour = self.topology.name(link.agent).to_owned();
            (
                neighbour,
                if starts_here {
                    reading
                } else {
                    reading.negated()
                },
            )
        });
        let accuracy = self.topology.anchor(agent);
        let empty_axes: [bool; MAX_AXES] =
            std::array::from_fn(|axis| accuracy.is_some_and(|anchor| !anchor.gives(axis)));
        Measurements {
            readings: readings.collect(),
            anchor: self.anchor(agent),
            empty_axes,
        }
    }

    /// What one agent holds if each reading stays with the agent that its edge goes from.
    pub fn measured_by(&self, agent: usize) -> Measurements {
        let mut own = self.measurements(agent);
        for link in self.topology.links(agent) {
            if self.topology.edges()[link.edge].from != agent {
                own.readings.remove(self.topology.name(link.agent));
            }
        }
        own
    }

    /// The least power of two that no reading or anchor value exceeds in size; 1 if all are zero.
    pub fn default_bound(&self) -> f64 {
        let anchors = self.anchors.iter().flatten().map(|anchor| &anchor.value);
        let values = self.readings.iter().chain(anchors);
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
        let is_large_anchor =
            |anchor: &Option<AnchorValue>| anchor.is_some_and(|a| exceeds(&a.value));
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
    /// Fixed anchors keep their values. On an axis without an anchor, the estimates sum to zero.
    pub fn optimum(&self) -> Result<Vec<Vector>, Error> {
        self.problem()?.estimates()
    }
}

/// Each anchor's agent, with warnings for the anchors that are not in the network.
pub(crate) fn place_anchors(
    table: &Records,
    merged: &MergedRows,
    axes: Option<usize>,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<(usize, AnchorAccuracy, AnchorValue)>, Error> {
    if table.records.is_empty() {
        return Err(table
            .source
            .error("there are no anchors; add a row, or run without this file"));
    }
    let mut placed = Vec::new();
    let mut unused = Vec::new();
    for (record, accuracy) in anchors::distinct(table, axes)? {
        let name = &record.names[0];
        match merged.index(name) {
            Some(agent) => {
                let line = record.line;
                placed.extend(
                    record
                        .value
                        .map(|value| (agent, accuracy, AnchorValue { value, line })),
                );
            }
            None => unused.push(record),
        }
    }
    warnings.extend(merged.unused_anchors(table, &unused));
    if placed.is_empty() {
        let cause = "no anchor is in the network, so the estimates are relative to their mean";
        warnings.push(table.source.warning(cause));
    }
    Ok(placed)
}

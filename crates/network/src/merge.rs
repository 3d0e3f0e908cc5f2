//! From rows that name agents to numbered agents and one merged reading for each pair.

use std::collections::HashMap;

use crate::error::Source;
use crate::limits::check_size;
use crate::repeats::{self, Repeat};
use crate::{
    AnchorAccuracy, Edge, Error, Reading, Record, Records, Topology, Vector, Warning, similar,
};

const LOOKALIKES_REPORTED: usize = 5;

/// Agents and edges in order of first appearance. An edge points the way its first row does.
pub struct MergedRows<'a> {
    source: &'a Source,
    indices: HashMap<&'a str, usize>,
    first_lines: Vec<u64>,
    pub names: Vec<String>,
    pub edges: Vec<Edge>,
    /// One for each edge, or none if the table has no values.
    pub readings: Vec<Vector>,
    /// The rows that have values, not merged.
    pub rows: Vec<Reading>,
}

impl<'a> MergedRows<'a> {
    pub fn new(table: &'a Records, axes: usize) -> Result<Self, Error> {
        let mut merged = Self {
            source: &table.source,
            indices: HashMap::new(),
            first_lines: Vec::new(),
            names: Vec::new(),
            edges: Vec::new(),
            readings: Vec::new(),
            rows: Vec::new(),
        };
        let mut edge_of_pair = HashMap::new();
        let mut repeats: Vec<Vec<Repeat>> = Vec::new();
        for record in &table.records {
            let (from, to) = merged.ends(record)?;
            let (line, covariance) = (record.line, record.reading_covariance(axes));
            let covariance = covariance.map_err(|cause| table.source.error_at(line, cause))?;
            let pair = edge_of_pair.entry((from.min(to), from.max(to)));
            let edge = *pair.or_insert_with(|| {
                merged.edges.push(Edge {
                    from,
                    to,
                    covariance,
                });
                repeats.push(Vec::with_capacity(1));
                repeats.len() - 1
            });
            let reversed = merged.edges[edge].from != from;
            let row = record.value.map(|value| Reading {
                edge,
                reversed,
                value,
                covariance,
                line,
            });
            repeats[edge].push((row.map(|row| row.along_edge()), covariance));
            merged.rows.extend(row);
            check_size(merged.names.len(), repeats.len())
                .map_err(|cause| table.source.error_at(line, cause))?;
        }
        for (edge, repeats) in merged.edges.iter_mut().zip(&repeats) {
            let (reading, covariance) = repeats::merge(repeats, axes);
            edge.covariance = covariance;
            merged.readings.extend(reading);
        }
        Ok(merged)
    }

    fn ends(&mut self, record: &'a Record) -> Result<(usize, usize), Error> {
        let [from, to] = [0, 1].map(|end| {
            let name = &record.names[end];
            *self.indices.entry(name).or_insert_with(|| {
                self.names.push(name.clone());
                self.first_lines.push(record.line);
                self.names.len() - 1
            })
        });
        if from == to {
            let name = &self.names[from];
            let cause = format!(
                "the edge goes from {name:?} to itself; correct one of the names, or remove the row"
            );
            return Err(self.source.error_at(record.line, cause));
        }
        Ok((from, to))
    }

    pub fn index(&self, name: &str) -> Option<usize> {
        self.indices.get(name).copied()
    }

    /// The text of the warning for an anchor that no row names.
    pub fn unused_anchor(&self, name: &str) -> String {
        let remedy = similar::suggestion(name, self.names.iter().map(String::as_str))
            .unwrap_or_else(|| "check its name, or remove it".to_owned());
        format!("the anchor {name:?} has no edge, so it is not used; {remedy}")
    }

    pub fn into_topology(
        self,
        anchors: &[(usize, AnchorAccuracy)],
        axes: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<Topology, Error> {
        let place = |agent: usize| self.source.place(self.first_lines[agent]);
        if self.edges.is_empty() {
            return Err(self
                .source
                .error("there are no edges; add a row for each measured pair"));
        }
        let topology = Topology::labelled(self.names, self.edges, anchors, axes, Some(&place))
            .map_err(|cause| self.source.error(cause))?;
        let label = |agent: usize| format!("{:?} ({})", topology.name(agent), place(agent));

        // A name mistyped once leaves the network connected, with one more agent dangling from it.
        let dangles = |agent: usize| topology.links(agent).len() == 1;
        let suspects =
            similar::lookalikes(topology.names()).filter(|&(a, b)| dangles(a) || dangles(b));
        warnings.extend(suspects.take(LOOKALIKES_REPORTED).map(|(a, b)| {
            self.source.warning(format!(
                "{} and {} look alike but count as two agents; if they are one, spell them the same",
                label(a),
                label(b)
            ))
        }));
        Ok(topology)
    }
}

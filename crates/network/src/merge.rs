//! From rows that name agents to numbered agents and one merged reading for each pair.

use std::collections::{BTreeSet, HashMap};

use crate::error::Source;
use crate::limits::check_size;
use crate::repeats::{self, Repeat};
use crate::{
    AnchorAccuracy, Edge, Error, Reading, Record, Records, Topology, Vector, Warning,
    is_placeholder, similar,
};

/// How many doubtful names of one kind get a warning each.
const NAMES_REPORTED: usize = 5;
/// How many unused anchors get a warning each. A file of benchmarks can list thousands.
const UNUSED_ANCHORS_LISTED: usize = 10;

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

    pub fn unused_anchors(&self, table: &Records, unused: &[Record]) -> Vec<Warning> {
        let listed = unused.iter().take(UNUSED_ANCHORS_LISTED);
        let listed = listed.map(|record| {
            table
                .source
                .warning_at(record.line, self.unused_anchor(&record.names[0]))
        });
        let more = unused
            .len()
            .checked_sub(UNUSED_ANCHORS_LISTED)
            .filter(|&more| more > 0);
        let more = more.map(|more| {
            table
                .source
                .warning(format!("{more} more of the anchors have no edge"))
        });
        listed.chain(more).collect()
    }

    pub fn doubtful_names(&self) -> Vec<Warning> {
        let place = |agent: usize| self.source.place(self.first_lines[agent]);
        let doubts = doubtful_names(&self.names, &self.edges, place).into_iter();
        doubts.map(|cause| self.source.warning(cause)).collect()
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
        let doubts = self.doubtful_names();
        let topology = Topology::labelled(self.names, self.edges, anchors, axes, Some(&place))
            .map_err(|cause| self.source.error(cause))?;
        warnings.extend(doubts);
        Ok(topology)
    }
}

/// Names that may part one agent into two, or make one of several.
fn doubtful_names(
    names: &[String],
    edges: &[Edge],
    place: impl Fn(usize) -> String,
) -> Vec<String> {
    let label = |agent: usize| format!("{:?} ({})", names[agent], place(agent));
    let two = |(a, b), how: &str| {
        format!(
            "{} and {} {how} but count as two agents; if they are one, spell them the same",
            label(a),
            label(b)
        )
    };
    let equal: BTreeSet<_> = similar::equal_numbers(names).collect();
    let mut doubts: Vec<String> = (equal.iter().take(NAMES_REPORTED))
        .map(|&pair| two(pair, "look alike, and are equal as numbers,"))
        .collect();
    if equal.len() > NAMES_REPORTED {
        let more = equal.len() - NAMES_REPORTED;
        doubts.push(format!("{more} more pairs of names are equal as numbers"));
    }

    // A name mistyped once leaves the network connected, with one more agent dangling from it.
    let mut degrees = vec![0; names.len()];
    for end in edges.iter().flat_map(|edge| [edge.from, edge.to]) {
        degrees[end] += 1;
    }
    let dangles = |agent: usize| degrees[agent] == 1;
    let alike = similar::lookalikes(names)
        .filter(|&(a, b)| (dangles(a) || dangles(b)) && !equal.contains(&(a, b)));
    doubts.extend(
        alike
            .take(NAMES_REPORTED)
            .map(|pair| two(pair, "look alike")),
    );

    let placeholders = (0..names.len()).filter(|&agent| is_placeholder(&names[agent]));
    doubts.extend(placeholders.take(NAMES_REPORTED).map(|agent| {
        format!(
            "{} may stand for no name, but counts as one agent in every row that has it; if those \
             rows do not end at one place, name each end, or remove them",
            label(agent)
        )
    }));
    doubts
}

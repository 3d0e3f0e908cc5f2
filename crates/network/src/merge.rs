//! From rows that name agents to numbered agents and one merged reading for each pair.

use std::collections::HashMap;

use crate::error::Source;
use crate::limits::check_size;
use crate::{Edge, Error, Record, Records, Topology, Vector, Warning, islands, similar};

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
}

impl<'a> MergedRows<'a> {
    pub fn new(table: &'a Records) -> Result<Self, Error> {
        let mut merged = Self {
            source: &table.source,
            indices: HashMap::new(),
            first_lines: Vec::new(),
            names: Vec::new(),
            edges: Vec::new(),
            readings: Vec::new(),
        };
        let mut edge_of_pair = HashMap::new();
        let mut repeats: Vec<Repeats> = Vec::new();
        for record in &table.records {
            let (from, to) = merged.ends(record)?;
            let edge = *edge_of_pair
                .entry((from.min(to), from.max(to)))
                .or_insert(repeats.len());
            match repeats.get_mut(edge) {
                Some(earlier) => earlier.add(from, record),
                None => repeats.push(Repeats::new(from, to, record)),
            }
            check_size(merged.names.len(), repeats.len())
                .map_err(|cause| table.source.error_at(record.line, cause))?;
        }
        merged.edges = repeats.iter().map(Repeats::edge).collect();
        merged.readings = repeats.iter().filter_map(Repeats::reading).collect();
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
        anchors: &[usize],
        axes: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<Topology, Error> {
        let label = |names: &[String], agent: usize| {
            format!(
                "{:?} ({})",
                names[agent],
                self.source.place(self.first_lines[agent])
            )
        };
        if self.edges.is_empty() {
            return Err(self
                .source
                .error("there are no edges; add a row for each measured pair"));
        }
        let topology =
            islands::check_connected(&self.names, &self.edges, &|agent| label(&self.names, agent))
                .and_then(|()| Topology::new(self.names, self.edges, anchors, axes))
                .map_err(|cause| self.source.error(cause))?;

        // A name mistyped once leaves the network connected, with one more agent dangling from it.
        let dangles = |agent: usize| topology.links(agent).len() == 1;
        let suspects =
            similar::lookalikes(topology.names()).filter(|&(a, b)| dangles(a) || dangles(b));
        warnings.extend(suspects.take(LOOKALIKES_REPORTED).map(|(a, b)| {
            self.source.warning(format!(
                "{} and {} look alike but count as two agents; if they are one, spell them the same",
                label(topology.names(), a),
                label(topology.names(), b)
            ))
        }));
        Ok(topology)
    }
}

/// The rows of one pair, merged by inverse variance. A single row is kept bit for bit.
struct Repeats<'a> {
    from: usize,
    to: usize,
    first: &'a Record,
    count: usize,
    weight: f64,
    weighted_sum: [f64; crate::MAX_AXES],
}

impl<'a> Repeats<'a> {
    fn new(from: usize, to: usize, first: &'a Record) -> Self {
        let weighted_sum = Default::default();
        let mut repeats = Self {
            from,
            to,
            first,
            count: 0,
            weight: 0.0,
            weighted_sum,
        };
        repeats.add(from, first);
        repeats
    }

    fn add(&mut self, from: usize, record: &Record) {
        let weight = record.sigma.powf(-2.0);
        let sign = if from == self.from { 1.0 } else { -1.0 };
        let numbers = record.value.iter().flat_map(Vector::as_slice);
        for (sum, number) in self.weighted_sum.iter_mut().zip(numbers) {
            *sum += sign * number * weight;
        }
        self.weight += weight;
        self.count += 1;
    }

    fn edge(&self) -> Edge {
        let sigma = if self.count == 1 {
            self.first.sigma
        } else {
            self.weight.powf(-0.5)
        };
        Edge {
            from: self.from,
            to: self.to,
            sigma,
        }
    }

    fn reading(&self) -> Option<Vector> {
        let first = self.first.value?;
        let mean = || Vector::from_fn(first.axes(), |axis| self.weighted_sum[axis] / self.weight);
        Some(if self.count == 1 { first } else { mean() })
    }
}

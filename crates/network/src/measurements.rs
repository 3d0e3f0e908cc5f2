//! One agent's private data.

use std::collections::BTreeMap;

use crate::merge::MergedRows;
use crate::{AnchorAccuracy, Error, MAX_AXES, Records, Vector, anchors, normal_name, similar};

/// What one agent knows and no other may learn. `Debug` shows the neighbours' names only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurements {
    /// By the neighbour's name: its state less this agent's, as in the row `agent,neighbour,value`.
    pub readings: BTreeMap<String, Vector>,
    /// The agent's own value, if it is an anchor; 0 on the axes that it does not give.
    pub anchor: Option<Vector>,
    /// The axes that the anchor's row left empty.
    pub empty_axes: [bool; MAX_AXES],
}

impl Measurements {
    /// From edges that all name `agent`, and an anchor table of `agent` alone.
    ///
    /// Sigmas only weigh repeats of a pair. There may be no rows, if the neighbours measured.
    pub fn from_records(
        agent: &str,
        readings: &Records,
        anchor: Option<&Records>,
    ) -> Result<Self, Error> {
        let agent = normal_name(agent);
        let readings = own_readings(&agent, readings)?;
        let axes = readings.values().next().map(Vector::axes);
        let anchor = anchor
            .map(|table| own_anchor(&agent, table, axes))
            .transpose()?;
        let is_empty = |axis| anchor.is_some_and(|(_, accuracy)| !accuracy.gives(axis));
        Ok(Self {
            readings,
            anchor: anchor.map(|(value, _)| value),
            empty_axes: std::array::from_fn(is_empty),
        })
    }

    /// Each reading with its neighbour, and then the anchor value with none.
    pub fn values(&self) -> impl Iterator<Item = (Option<&str>, &Vector)> {
        let readings = self.readings.iter();
        let readings = readings.map(|(name, value)| (Some(name.as_str()), value));
        readings.chain(self.anchor.iter().map(|value| (None, value)))
    }

    /// Refuses an anchor value that lacks an axis which the graph's anchor gives: its 0 is no value.
    pub fn check_anchor_axes(&self, in_graph: &AnchorAccuracy) -> Result<(), Error> {
        match (0..MAX_AXES).find(|&axis| self.empty_axes[axis] && in_graph.gives(axis)) {
            Some(axis) => Err(Error::new(format!(
                "the anchor's {} is empty, but the graph says that it gives that axis; fill it \
                 in, or have the graph list only the axes that are given",
                ["x", "y", "z"][axis]
            ))),
            None => Ok(()),
        }
    }
}

fn own_readings(agent: &str, table: &Records) -> Result<BTreeMap<String, Vector>, Error> {
    let mut records = table.records.iter();
    if let Some(record) = records.find(|record| !record.names.iter().any(|name| name == agent)) {
        let remedy = match similar::nearest(agent, record.names.iter().map(String::as_str)) {
            Some(typo) => format!("is {typo:?} a typo for {agent:?}?"),
            None => "an agent's file holds its own readings only, so remove the row".to_owned(),
        };
        let (from, to) = (&record.names[0], &record.names[1]);
        let cause =
            format!("the edge from {from:?} to {to:?} does not involve {agent:?}; {remedy}");
        return Err(table.source.error_at(record.line, cause));
    }
    let merged = MergedRows::new(table, table.axes().unwrap_or(1))?;
    let readings = merged
        .edges
        .iter()
        .zip(&merged.readings)
        .map(|(edge, reading)| {
            let (from, to) = (&merged.names[edge.from], &merged.names[edge.to]);
            if from == agent {
                (to.clone(), *reading)
            } else {
                (from.clone(), reading.negated())
            }
        });
    Ok(readings.collect())
}

/// The value and accuracy in an anchor table of `agent` alone, which must have so many `axes`.
pub fn own_anchor(
    agent: &str,
    table: &Records,
    axes: Option<usize>,
) -> Result<(Vector, AnchorAccuracy), Error> {
    let records = anchors::distinct(table, axes)?;
    if let Some((other, _)) = records.iter().find(|(record, _)| record.names[0] != agent) {
        let cause = format!(
            "the anchor is {:?}, but this file may hold only the value of {agent:?}; \
             correct the name, or remove the row",
            other.names[0]
        );
        return Err(table.source.error_at(other.line, cause));
    }
    let value = records
        .first()
        .and_then(|(record, accuracy)| Some((record.value?, *accuracy)));
    value.ok_or_else(|| {
        table
            .source
            .error(format!("there is no value for {agent:?}; add its row"))
    })
}

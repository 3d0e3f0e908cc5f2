//! One agent's private data.

use std::collections::BTreeMap;
use std::path::Path;

use crate::input::{self, Kind, Table};
use crate::survey::Survey;
use crate::{Error, Vector, Warning, anchors, normal_name, similar};

/// What one agent knows and no other may learn. `Debug` shows the neighbours' names only.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measurements {
    /// `x_self - x_neighbour` by the neighbour's name (the paper's y_ij).
    pub readings: BTreeMap<String, Vector>,
    /// The agent's own value, if it is an anchor.
    pub anchor: Option<Vector>,
}

impl Measurements {
    /// Reads an edge table in which every row names `agent`, and an anchor table of `agent` alone.
    ///
    /// Sigmas only weigh repeats of a pair. There may be no rows, if the neighbours measured.
    pub fn read(
        agent: &str,
        readings: &Path,
        anchor: Option<&Path>,
    ) -> Result<(Self, Vec<Warning>), Error> {
        let agent = normal_name(agent);
        let (table, mut warnings) = Table::read(readings, Kind::Readings)?;
        let readings = own_readings(&agent, &table)?;
        let mut measurements = Self {
            readings,
            anchor: None,
        };
        if let Some(path) = anchor {
            let (table, anchor_warnings) = Table::read(path, Kind::Anchors)?;
            warnings.extend(anchor_warnings);
            let axes = measurements.readings.values().next().map(Vector::axes);
            measurements.anchor = Some(own_anchor(&agent, &table, axes)?);
        }
        Ok((measurements, warnings))
    }

    /// A file of the readings that [`Measurements::read`] reads back bit for bit.
    pub fn readings_csv(&self, agent: &str) -> String {
        let axes = self
            .readings
            .values()
            .chain(&self.anchor)
            .next()
            .map_or(1, Vector::axes);
        let mut text = format!("{}\n", input::readings_header(axes));
        for (neighbour, reading) in &self.readings {
            text += &input::line(&[neighbour, agent], reading.as_slice());
        }
        text
    }

    /// A file of the anchor value, if there is one, that reads back bit for bit.
    pub fn anchor_csv(&self, agent: &str) -> Option<String> {
        let value = self.anchor?;
        let header = input::anchors_header(value.axes());
        Some(format!(
            "{header}\n{}",
            input::line(&[agent], value.as_slice())
        ))
    }
}

fn own_readings(agent: &str, table: &Table) -> Result<BTreeMap<String, Vector>, Error> {
    let mut records = table.records.iter();
    if let Some(record) = records.find(|record| !record.texts.iter().any(|name| name == agent)) {
        let remedy = match similar::nearest(agent, record.texts.iter().map(String::as_str)) {
            Some(typo) => format!("is {typo:?} a typo for {agent:?}?"),
            None => "an agent's file holds its own readings only, so remove the row".to_owned(),
        };
        let (from, to) = (&record.texts[0], &record.texts[1]);
        let cause =
            format!("the edge from {from:?} to {to:?} does not involve {agent:?}; {remedy}");
        return Err(table.source.error_at(record.line, cause));
    }
    let survey = Survey::merge(table)?;
    let readings = survey
        .edges
        .iter()
        .zip(&survey.readings)
        .map(|(edge, reading)| {
            let (from, to) = (&survey.names[edge.from], &survey.names[edge.to]);
            if to == agent {
                (from.clone(), *reading)
            } else {
                (to.clone(), reading.negated())
            }
        });
    Ok(readings.collect())
}

fn own_anchor(agent: &str, table: &Table, axes: Option<usize>) -> Result<Vector, Error> {
    let records = anchors::distinct(table, axes)?;
    if let Some(other) = records.iter().find(|record| record.texts[0] != agent) {
        let cause = format!(
            "the anchor is {:?}, but this file may hold only the value of {agent:?}; \
             correct the name, or remove the row",
            other.texts[0]
        );
        return Err(table.source.error_at(other.line, cause));
    }
    let value = records.first().and_then(|record| record.value);
    value.ok_or_else(|| {
        table
            .source
            .error(format!("there is no value for {agent:?}; add its row"))
    })
}

//! From tables to the model.

use std::path::Path;

use blindfix_network::{
    AnchorAccuracy, Covariance, Error, MAX_AXES, Measurements, Network, Record, Records, Topology,
    Warning,
};

use crate::table::{Kind, Table};

/// Reads a `from,to,value[,sigma]` table, and an `agent,value` table of anchors.
pub fn read_network(
    edges: &Path,
    anchors: Option<&Path>,
) -> Result<(Network, Vec<Warning>), Error> {
    let mut warnings = Vec::new();
    let edges = records(edges, Kind::Readings, &mut warnings)?;
    let anchors = anchors
        .map(|path| records(path, Kind::Anchors, &mut warnings))
        .transpose()?;
    let network = Network::from_records(&edges, anchors.as_ref(), &mut warnings)?;
    Ok((network, warnings))
}

/// Reads a `from,to[,sigma]` table. Repeats of a pair merge their sigmas.
pub fn read_topology(
    path: &Path,
    anchors: &[String],
    axes: usize,
) -> Result<(Topology, Vec<Warning>), Error> {
    let mut warnings = Vec::new();
    let edges = records(path, Kind::Topology, &mut warnings)?;
    let fixed = |name: &String| (name.clone(), AnchorAccuracy::FIXED);
    let anchors: Vec<_> = anchors.iter().map(fixed).collect();
    let topology = Topology::from_records(&edges, &anchors, axes, &mut warnings)?;
    Ok((topology, warnings))
}

/// Reads an edge table in which every row names `agent`, and an anchor table of `agent` alone.
pub fn read_measurements(
    agent: &str,
    readings: &Path,
    anchor: Option<&Path>,
) -> Result<(Measurements, Vec<Warning>), Error> {
    let mut warnings = Vec::new();
    let readings = records(readings, Kind::Readings, &mut warnings)?;
    let anchor = anchor
        .map(|path| records(path, Kind::Anchors, &mut warnings))
        .transpose()?;
    let measurements = Measurements::from_records(agent, &readings, anchor.as_ref())?;
    Ok((measurements, warnings))
}

fn records(path: &Path, kind: Kind, warnings: &mut Vec<Warning>) -> Result<Records, Error> {
    let (Table { source, records }, more) = Table::read(path, kind)?;
    warnings.extend(more);
    let records = records.into_iter().map(|row| Record {
        line: row.line,
        names: row.texts,
        value: row.value,
        given: [true; MAX_AXES],
        covariance: (kind != Kind::Anchors).then_some(Covariance::of_sigma(row.sigma)),
    });
    Ok(Records {
        source,
        records: records.collect(),
    })
}

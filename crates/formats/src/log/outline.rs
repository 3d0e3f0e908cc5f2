//! What a replay must know of a whole log before it begins.

use std::collections::HashMap;

use blindfix_network::{Covariance, Error, Network, Problem, Record, Records, Source, Topology};

use super::pairs::Pairs;
use crate::table::{Remarks, Row};

/// Every agent of a log, and every pair and anchor with its extremes. It is no moment of the log.
pub struct Outline {
    /// Each pair and anchor once, with its largest value and its smallest sigma. An anchor gives every
    /// axis that it ever gives.
    pub extremes: Problem,
    /// The same without values. It may have islands without anchors.
    pub topology: Topology,
}

impl Outline {
    pub(super) fn new(
        pairs: &Pairs,
        anchors: &[Row],
        (source, anchor_source): (&Source, Option<&Source>),
        remarks: &mut Remarks,
    ) -> Result<Self, Error> {
        let edges = Records {
            source: source.clone(),
            records: pairs.extremes.clone(),
        };
        let anchors = anchor_source.map(|source| Records {
            source: source.clone(),
            records: anchor_extremes(anchors),
        });
        let extremes = Problem::from_records(&edges, anchors.as_ref())?;
        // All that can still be wrong is islands, which cost only their own agents a result.
        if let Err(islands) = Network::from_records(&edges, anchors.as_ref(), &mut remarks.warnings)
        {
            remarks.warnings.push(islands.into_warning());
        }
        let design = extremes.design();
        Ok(Self {
            topology: Topology::for_showing(design.names().to_vec(), design.axes(), Some(design))?,
            extremes,
        })
    }
}

fn anchor_extremes(rows: &[Row]) -> Vec<Record> {
    let size = |record: &Record| record.value.map_or(0.0, |value| value.largest());
    let (mut records, mut places) = (Vec::<Record>::new(), HashMap::new());
    for Row { record, .. } in rows {
        let place = *places.entry(&record.names).or_insert(records.len());
        if place == records.len() {
            records.push(record.clone());
        }
        let extremes = &mut records[place];
        if size(record) > size(extremes) {
            extremes.value = record.value;
        }
        if (extremes.given, extremes.covariance) != (record.given, record.covariance) {
            let smallest = sigmas(extremes).chain(sigmas(record)).reduce(f64::min);
            extremes.covariance = smallest.map(Covariance::of_sigma);
            extremes.given = std::array::from_fn(|axis| extremes.given[axis] || record.given[axis]);
        }
    }
    records
}

/// Those of an anchor's uncertain axes.
fn sigmas(anchor: &Record) -> impl Iterator<Item = f64> {
    let given =
        (0..anchor.value.map_or(0, |value| value.axes())).filter(|&axis| anchor.given[axis]);
    given
        .filter_map(|axis| Some(anchor.covariance?.axis_std_dev(axis)))
        .filter(|&sigma| sigma > 0.0)
}

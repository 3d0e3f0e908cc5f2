//! The anchors of a log, with one row for each anchor and epoch, in the log's unit of time.

use std::collections::HashMap;

use blindfix_network::{Error, Record, Records, Source, merge_anchor};

use super::order;
use crate::read::Tables;
use crate::repeats;
use crate::table::{Remarks, Row};
use crate::time::rescaled;

/// `sigma` is the smallest of the readings', if there are any.
pub fn anchor_rows(tables: &mut Tables<'_>, sigma: Option<f64>) -> Result<Vec<Row>, Error> {
    let mut rows = tables.anchor_rows(sigma)?;
    let Some(table) = &tables.anchors else {
        return Ok(rows);
    };
    if let Some(scale) = table.epoch_scale(&tables.readings, &mut tables.remarks) {
        for label in rows.iter_mut().filter_map(|row| row.epoch.as_mut()) {
            if let Some(converted) = rescaled(label, scale) {
                *label = converted;
            }
        }
    }
    merged(rows, &table.source, &mut tables.remarks)
}

fn merged(rows: Vec<Row>, source: &Source, remarks: &mut Remarks) -> Result<Vec<Row>, Error> {
    let labels = rows.iter().filter_map(|row| row.epoch.as_deref());
    let labels: Vec<&str> = labels.filter(|label| !label.is_empty()).collect();
    // `1` and `1.0` are one epoch.
    let mut spelling = HashMap::new();
    for same in order::sorted(&labels).unwrap_or_default() {
        spelling.extend(same.iter().map(|&at| (labels[at], labels[same[0]])));
    }
    let mut places = HashMap::new();
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    for row in &rows {
        let label = row.epoch.as_deref().unwrap_or_default();
        let epoch = spelling.get(label).copied().unwrap_or(label);
        let place = *places
            .entry((&row.record.names, epoch))
            .or_insert(groups.len());
        groups.resize_with(places.len(), Vec::new);
        groups[place].push(row);
    }
    let mut contradictions = Vec::new();
    let merge = |group: &Vec<&Row>| {
        let records: Vec<&Record> = group.iter().map(|row| &row.record).collect();
        let record = merge_anchor(&records, source, " for the same epoch")?;
        if group.len() > 1 && contradictions.is_empty() {
            contradictions = repeats::contradictions(&Records {
                source: source.clone(),
                records: records.into_iter().cloned().collect(),
            });
        }
        Ok(Row {
            record,
            ..group[0].clone()
        })
    };
    let merged = groups.iter().map(merge).collect();
    remarks.warnings.extend(contradictions);
    merged
}

//! The rows of an anchor table, checked against each other and against the readings.

use std::collections::HashMap;

use crate::{AnchorAccuracy, Error, Record, Records, merge_anchor};

/// One record for each agent, merged from its rows. `axes` is what the readings have, if there are any.
pub fn distinct(
    table: &Records,
    axes: Option<usize>,
) -> Result<Vec<(Record, AnchorAccuracy)>, Error> {
    let mut places: HashMap<&str, usize> = HashMap::new();
    let mut by_agent: Vec<Vec<&Record>> = Vec::new();
    for record in &table.records {
        let name = record.names[0].as_str();
        let refuse = |cause| Err(table.source.error_at(record.line, cause));
        if let Some(axes) = axes.filter(|&axes| axes != record.axes()) {
            return refuse(format!(
                "mixed dimensions: the anchor {name:?} is {}-D but the readings are {axes}-D; \
                 give anchors as {}",
                record.axes(),
                ["agent,value", "agent,x,y", "agent,x,y,z"][axes - 1],
            ));
        }
        let place = *places.entry(name).or_insert(by_agent.len());
        by_agent.resize_with(places.len(), Vec::new);
        by_agent[place].push(record);
    }
    let merged = |rows: &Vec<&Record>| {
        let record = merge_anchor(rows, &table.source, "")?;
        let accuracy = record.anchor_accuracy();
        let accuracy = accuracy.map_err(|cause| table.source.error_at(record.line, cause))?;
        Ok((record, accuracy))
    };
    by_agent.iter().map(merged).collect()
}

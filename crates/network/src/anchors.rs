//! The rows of an anchor table, checked against each other and against the readings.

use std::collections::HashMap;

use crate::{AnchorAccuracy, Error, Record, Records};

/// One record for each agent. `axes` is what the readings have, if there are any.
pub fn distinct(
    table: &Records,
    axes: Option<usize>,
) -> Result<Vec<(&Record, AnchorAccuracy)>, Error> {
    let mut seen: HashMap<&str, (&Record, AnchorAccuracy)> = HashMap::new();
    let mut distinct = Vec::new();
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
        let accuracy = match record.anchor_accuracy() {
            Ok(accuracy) => accuracy,
            Err(cause) => return refuse(cause),
        };
        match seen.insert(name, (record, accuracy)) {
            None => distinct.push((record, accuracy)),
            Some((earlier, same)) if earlier.value == record.value && same == accuracy => {}
            Some((earlier, _)) => {
                let what = if earlier.value == record.value {
                    "accuracy"
                } else {
                    "value"
                };
                return refuse(format!(
                    "the anchor {name:?} was given a different {what} on {}; keep one of the two",
                    table.source.place(earlier.line)
                ));
            }
        }
    }
    Ok(distinct)
}

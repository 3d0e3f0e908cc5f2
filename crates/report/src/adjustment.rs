//! What is said of an adjustment in the clear.

use blindfix_network::{Adjustment, Topology, default_tolerance};
use blindfix_protocol::Estimate;
use serde_json::{Value, json};

use crate::description::{Description, Effort, Guarantee, Setting};
use crate::summary::Summary;

impl Summary {
    /// An adjustment, with an estimate for every point. The mean of the points in `datum`, which
    /// is sorted, or else of all, is the origin on axes without an anchor.
    pub fn of_adjustment(
        topology: Topology,
        adjustment: Adjustment,
        datum: Vec<usize>,
        seconds: f64,
    ) -> Self {
        let estimates = Estimate::all_of(&adjustment);
        let values = estimates.iter().flat_map(|estimate| &estimate.value);
        let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let resolution =
            default_tolerance(topology.design(), largest).unwrap_or(largest * f64::EPSILON);
        let datum_names: Vec<&str> = datum.iter().map(|&point| topology.name(point)).collect();
        let description = Description {
            protocol: "adjust",
            setting: Setting::Adjusted,
            noun: "point",
            is_of_areas: false,
            lede: "An adjustment in the clear".to_owned(),
            guarantee: Guarantee::Optimum { resolution },
            lines: Vec::new(),
            // A program that reads the results of `direct` finds all its fields.
            fields: vec![
                ("tolerance", Value::Null),
                ("reveal", json!("all")),
                ("collusion", Value::Null),
                ("min_agents", Value::Null),
                ("check", json!(false)),
                ("datum", json!(datum_names)),
            ],
            bound: None,
            key_bits: None,
            effort: Effort::default(),
            tree: None,
            parties: Vec::new(),
            limits: "The estimates and the residuals together give the readings, so keep this page \
                as you keep them.",
        };
        let estimates = estimates.into_iter().map(Some).collect();
        Self {
            row_fit: Some(adjustment.fit),
            datum,
            ..Self::described(description, topology, estimates, seconds)
        }
    }
}

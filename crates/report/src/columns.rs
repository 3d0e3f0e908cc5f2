//! The estimates as columns of text, the same in a terminal and on a page.

use crate::number::{self, Place};
use crate::summary::{Estimate, Method, Summary, component};

/// For results that come with no guarantee.
const NINE_DECIMALS: Place = Place(-9);

/// A heading, and one cell for each estimate.
pub(crate) struct Column {
    pub heading: String,
    pub content: Content,
    pub cells: Vec<String>,
}

/// What a column holds, which decides its alignment and emphasis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Content {
    Name,
    Role,
    Estimate,
    Figure,
}

impl Summary {
    pub(crate) fn columns(&self) -> Vec<Column> {
        let mut columns = vec![
            self.column("agent", Content::Name, |e| self.name(e.agent).to_owned()),
            self.column("role", Content::Role, |e| self.role(e.agent).to_owned()),
        ];
        let axes = self.axis_names();
        for (axis, name) in axes.iter().enumerate() {
            let heading = if axes.len() == 1 { "estimate" } else { name };
            columns.push(self.column(heading, Content::Estimate, |e| {
                self.last_place(e).format(component(&e.value, axis))
            }));
        }
        columns.push(self.std_dev_column());
        if self.has_coarse_estimate() {
            columns.push(self.column("precision", Content::Figure, |e| {
                e.precision.map(number::magnitude).unwrap_or_default()
            }));
        }
        if self.estimates.iter().any(|e| e.optimum.is_some()) {
            columns.extend(self.optimum_columns());
        }
        columns
    }

    /// Whether some result is too large for an `f64` to hold it to the tolerance.
    pub(crate) fn has_coarse_estimate(&self) -> bool {
        let Method::Sealed { tolerance, .. } = self.method else {
            return false;
        };
        self.estimates.iter().any(|e| e.precision > Some(tolerance))
    }

    pub(crate) fn role(&self, agent: usize) -> &'static str {
        match (agent == self.leader, self.is_anchor(agent)) {
            (true, true) => "leader, anchor",
            (true, false) => "leader",
            (false, true) => "anchor",
            (false, false) => "",
        }
    }

    fn column(
        &self,
        heading: &str,
        content: Content,
        cell: impl Fn(&Estimate) -> String,
    ) -> Column {
        Column {
            heading: heading.to_owned(),
            content,
            cells: self.estimates.iter().map(cell).collect(),
        }
    }

    /// An anchor is exact, and takes the tolerance's digits so that it lines up with the rest.
    fn last_place(&self, estimate: &Estimate) -> Place {
        let Method::Sealed { tolerance, .. } = self.method else {
            return NINE_DECIMALS;
        };
        let own = estimate.precision.and_then(Place::supported_by);
        own.or(Place::supported_by(tolerance))
            .unwrap_or(NINE_DECIMALS)
    }

    /// The smallest deviation decides the digits of all, so that their points line up.
    fn std_dev_column(&self) -> Column {
        let places = self
            .estimates
            .iter()
            .filter_map(|e| Place::third_digit_of(e.std_dev));
        let place = places.min_by_key(|place| place.0).unwrap_or(Place(0));
        self.column("std dev", Content::Figure, |e| place.format(e.std_dev))
    }

    fn optimum_columns(&self) -> Vec<Column> {
        let axes = self.axis_names();
        let mut columns = Vec::new();
        for (axis, name) in axes.iter().enumerate() {
            let heading = match axes.len() {
                1 => "optimum".to_owned(),
                _ => format!("optimum {name}"),
            };
            columns.push(
                self.column(&heading, Content::Figure, |e| match &e.optimum {
                    Some(optimum) => self.last_place(e).format(component(optimum, axis)),
                    None => String::new(),
                }),
            );
        }
        columns.push(self.column("difference", Content::Figure, |e| {
            difference(e).map(number::magnitude).unwrap_or_default()
        }));
        columns
    }
}

/// The distance from the optimum on the axis where it is largest.
fn difference(estimate: &Estimate) -> Option<f64> {
    let pairs = estimate
        .value
        .as_slice()
        .iter()
        .zip(estimate.optimum.as_ref()?.as_slice());
    pairs
        .map(|(value, optimum)| (value - optimum).abs())
        .max_by(f64::total_cmp)
}

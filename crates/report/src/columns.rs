//! The estimates as columns of text, the same in a terminal and on a page.

use blindfix_protocol::Estimate;

use crate::description::Guarantee;
use crate::number::{self, Place};
use crate::summary::{Summary, component, covariance};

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
        let mut columns = self.columns_with(Self::role);
        if self.optimum.is_some() {
            columns.extend(self.optimum_columns());
        }
        columns
    }

    /// Without what concerns only the protocol.
    pub(crate) fn plain_columns(&self) -> Vec<Column> {
        self.columns_with(Self::plain_role)
    }

    fn columns_with(&self, role: fn(&Self, usize) -> &'static str) -> Vec<Column> {
        let mut columns = vec![
            self.column(self.description.noun, Content::Name, |agent, _| {
                self.name(agent).to_owned()
            }),
            self.column("role", Content::Role, |agent, _| {
                role(self, agent).to_owned()
            }),
        ];
        let axes = self.axis_names();
        for (axis, name) in axes.iter().enumerate() {
            let heading = if axes.len() == 1 { "estimate" } else { name };
            columns.push(self.column(heading, Content::Estimate, |_, e| {
                self.last_place(e).format(component(&e.value, axis))
            }));
        }
        columns.extend(self.std_dev_columns());
        if self.has_coarse_estimate() {
            columns.push(self.column("precision", Content::Figure, |_, e| {
                e.precision.map(number::magnitude).unwrap_or_default()
            }));
        }
        columns
    }

    /// Whether some result is too large for an `f64` to hold it to the tolerance.
    pub(crate) fn has_coarse_estimate(&self) -> bool {
        let Guarantee::Within(tolerance) = self.description.guarantee else {
            return false;
        };
        self.estimates().any(|(_, e)| e.precision > Some(tolerance))
    }

    pub(crate) fn role(&self, agent: usize) -> &'static str {
        match (self.is_leader(agent), self.is_anchor(agent)) {
            (true, true) => "leader, anchor",
            (true, false) => "leader",
            (false, _) => self.plain_role(agent),
        }
    }

    pub(crate) fn plain_role(&self, agent: usize) -> &'static str {
        match self.is_anchor(agent) {
            true => "anchor",
            false if self.datum.binary_search(&agent).is_ok() => "datum",
            false => "",
        }
    }

    fn column(
        &self,
        heading: &str,
        content: Content,
        cell: impl Fn(usize, &Estimate) -> String,
    ) -> Column {
        Column {
            heading: heading.to_owned(),
            content,
            cells: self.estimates().map(|(agent, e)| cell(agent, e)).collect(),
        }
    }

    /// An anchor is exact, and takes the tolerance's digits so that it lines up with the rest.
    pub(crate) fn last_place(&self, estimate: &Estimate) -> Place {
        let Some(tolerance) = self.description.guarantee.resolution() else {
            return NINE_DECIMALS;
        };
        let own = match self.description.guarantee {
            Guarantee::Optimum { .. } => estimate.precision.filter(|&own| own > tolerance),
            Guarantee::None | Guarantee::Within(_) => estimate.precision,
        };
        let own = own.and_then(Place::supported_by);
        own.or(Place::supported_by(tolerance))
            .unwrap_or(NINE_DECIMALS)
    }

    /// The smallest deviation decides the digits of all, so that their points line up.
    fn std_dev_columns(&self) -> Vec<Column> {
        let (axes, is_uneven) = (self.axis_names(), self.has_uneven_axes);
        let shown = 0..if is_uneven { axes.len() } else { 1 };
        let std_dev = |e: &Estimate, axis| match is_uneven {
            true => covariance(e, axis, axis).sqrt(),
            false => e.std_dev,
        };
        let all = self
            .estimates()
            .flat_map(|(_, e)| shown.clone().map(move |axis| std_dev(e, axis)));
        let places = all.filter_map(Place::third_digit_of);
        let place = places.min_by_key(|place| place.0).unwrap_or(Place(0));
        let column = |axis: usize| {
            let heading = match is_uneven {
                true => format!("std dev {}", axes[axis]),
                false => "std dev".to_owned(),
            };
            self.column(&heading, Content::Figure, |_, e| {
                place.format(std_dev(e, axis))
            })
        };
        shown.map(column).collect()
    }

    /// Beside a deviation for each axis there is room only for the difference.
    fn optimum_columns(&self) -> Vec<Column> {
        let axes = if self.has_uneven_axes {
            &[]
        } else {
            self.axis_names()
        };
        let mut columns = Vec::new();
        for (axis, name) in axes.iter().enumerate() {
            let heading = match axes.len() {
                1 => "optimum".to_owned(),
                _ => format!("optimum {name}"),
            };
            columns.push(self.column(&heading, Content::Figure, |agent, e| {
                let optimum = self.optimum_of(agent).unwrap_or_default();
                self.last_place(e).format(component(optimum, axis))
            }));
        }
        columns.push(self.column("difference", Content::Figure, |agent, e| {
            let pairs = e
                .value
                .iter()
                .zip(self.optimum_of(agent).unwrap_or_default());
            let gaps = pairs.map(|(value, optimum)| (value - optimum).abs());
            gaps.max_by(f64::total_cmp)
                .map(number::magnitude)
                .unwrap_or_default()
        }));
        columns
    }
}

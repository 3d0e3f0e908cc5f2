//! Rows that know where they came from: what a network is built of, from a file or from memory.

use crate::error::Source;
use crate::limits::{check_size, check_value};
use crate::{AnchorAccuracy, Covariance, Error, MAX_AXES, Vector, check_name, normal_name};

/// One reading, as a line of an edge file gives it. `Debug` leaves the value out.
#[derive(Clone, PartialEq)]
pub struct Row {
    /// The agent measured from.
    pub from: String,
    /// The agent measured to.
    pub to: String,
    /// `x_to - x_from`, one number for each axis.
    pub value: Vec<f64>,
    /// The accuracy of those numbers.
    pub covariance: Covariance,
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut row = f.debug_struct("Row");
        row.field("from", &self.from)
            .field("to", &self.to)
            .finish_non_exhaustive()
    }
}

/// One anchor, as a line of an anchor file gives it. `Debug` leaves the value out.
#[derive(Clone, PartialEq)]
pub struct AnchorRow {
    /// The agent's name.
    pub agent: String,
    /// Its value on each axis; `None` where it gives none.
    pub value: Vec<Option<f64>>,
    /// The accuracy of those numbers; zero on an axis that is fixed.
    pub covariance: Covariance,
}

impl std::fmt::Debug for AnchorRow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut row = f.debug_struct("AnchorRow");
        row.field("agent", &self.agent).finish_non_exhaustive()
    }
}

/// One row, with valid names and values within the limits. Its covariance is checked on use.
#[derive(Clone, Debug)]
pub struct Record {
    /// Its line in the file, or its place in the list, counting from 1.
    pub line: u64,
    /// An edge's `from` and `to`, or an anchor's name.
    pub names: Vec<String>,
    /// Present in every row of readings and of anchors, and in no row of a bare topology.
    pub value: Option<Vector>,
    /// False for the axes that an anchor leaves empty, on which its value is 0.
    pub given: [bool; MAX_AXES],
    /// Without one, an edge's sigma is 1 and an anchor is fixed.
    pub covariance: Option<Covariance>,
}

impl Record {
    pub(crate) fn axes(&self) -> usize {
        self.value.map_or(0, |value| value.axes())
    }

    pub(crate) fn reading_covariance(&self, axes: usize) -> Result<Covariance, String> {
        let covariance = self.covariance.unwrap_or(Covariance::of_sigma(1.0));
        let whose = || Self::whose(&self.names);
        let refuse = |cause| format!("the {} {} {cause}", covariance.noun(), whose());
        covariance.check(axes).map_err(refuse)?;
        Ok(covariance)
    }

    pub(crate) fn anchor_accuracy(&self) -> Result<AnchorAccuracy, String> {
        let covariance = self.covariance.unwrap_or(Covariance::ZERO);
        AnchorAccuracy::new(&self.given[..self.axes()], covariance)
            .map_err(|cause| format!("the anchor {:?} {cause}", self.names[0]))
    }

    /// The standard deviation on the most accurate axis; 1 if the row gives none.
    pub fn smallest_sigma(&self) -> f64 {
        let sigma = |axis| {
            self.covariance
                .map_or(1.0, |covariance| covariance.axis_std_dev(axis))
        };
        (0..self.axes().max(1))
            .map(sigma)
            .fold(f64::INFINITY, f64::min)
    }

    /// `from "A" to "B"` or `of "A"`, for messages.
    pub fn whose(names: &[String]) -> String {
        match names {
            [from, to] => format!("from {from:?} to {to:?}"),
            _ => format!("of {:?}", names.concat()),
        }
    }
}

/// The rows of one table of edges or of anchors.
#[derive(Clone, Debug)]
pub struct Records {
    /// Where they came from.
    pub source: Source,
    /// In their order there.
    pub records: Vec<Record>,
}

impl Records {
    /// Checks readings that are given in memory.
    pub fn of_rows(rows: &[Row]) -> Result<Self, Error> {
        let rows = rows.iter().map(|row| {
            let value = row.value.iter().copied().map(Some).collect();
            (vec![&row.from, &row.to], value, row.covariance)
        });
        Self::of(Source::list("readings"), rows)
    }

    /// Checks anchors that are given in memory.
    pub fn of_anchors(anchors: &[AnchorRow]) -> Result<Self, Error> {
        let rows = anchors
            .iter()
            .map(|row| (vec![&row.agent], row.value.clone(), row.covariance));
        Self::of(Source::list("anchors"), rows)
    }

    /// How many numbers the first row has, if it has any.
    pub(crate) fn axes(&self) -> Option<usize> {
        Some(self.records.first()?.value?.axes())
    }

    fn of<'a>(
        source: Source,
        rows: impl ExactSizeIterator<Item = (Vec<&'a String>, Vec<Option<f64>>, Covariance)>,
    ) -> Result<Self, Error> {
        check_size(0, rows.len()).map_err(|cause| source.error(cause))?;
        let mut records: Vec<Record> = Vec::with_capacity(rows.len());
        for (line, (names, value, covariance)) in (1..).zip(rows) {
            let axes = records.first().map_or(value.len(), Record::axes);
            let record = record(line, &names, &value, covariance, axes);
            records.push(record.map_err(|cause| source.error_at(line, cause))?);
        }
        Ok(Self { source, records })
    }
}

fn record(
    line: u64,
    names: &[&String],
    value: &[Option<f64>],
    covariance: Covariance,
    axes: usize,
) -> Result<Record, Error> {
    let names: Vec<String> = names.iter().map(|name| normal_name(name)).collect();
    names.iter().try_for_each(|name| check_name(name))?;
    let refuse = |what: &str, cause: &str| {
        Error::new(format!("the {what} {} {cause}", Record::whose(&names)))
    };
    if value.len() != axes {
        let cause = format!(
            "is {}-D but the first is {axes}-D; mixed dimensions cannot be solved together",
            value.len()
        );
        return Err(refuse("value", &cause));
    }
    let numbers: Vec<f64> = value.iter().map(|number| number.unwrap_or(0.0)).collect();
    for &number in &numbers {
        check_value(number).map_err(|cause| refuse("value", cause))?;
    }
    Ok(Record {
        line,
        names,
        value: Some(Vector::new(&numbers)?),
        given: std::array::from_fn(|axis| value.get(axis) != Some(&None)),
        covariance: Some(covariance),
    })
}

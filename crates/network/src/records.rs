//! Rows that know where they came from: what a network is built of, from a file or from memory.

use crate::error::Source;
use crate::limits::{check_sigma, check_size, check_value};
use crate::{Error, Row, Vector, check_name, normal_name};

/// One row, with valid names and numbers within the limits.
#[derive(Clone, Debug)]
pub struct Record {
    /// Its line in the file, or its place in the list, counting from 1.
    pub line: u64,
    /// An edge's `from` and `to`, or an anchor's name.
    pub names: Vec<String>,
    /// Present in every row of readings and of anchors, and in no row of a bare topology.
    pub value: Option<Vector>,
    /// 1 if none was given.
    pub sigma: f64,
}

impl Record {
    pub(crate) fn axes(&self) -> usize {
        self.value.map_or(0, |value| value.axes())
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
    pub(crate) fn of_rows(rows: &[Row]) -> Result<Self, Error> {
        let rows = rows
            .iter()
            .map(|row| (vec![&row.from, &row.to], &row.value, row.sigma));
        Self::of(Source::list("readings"), rows)
    }

    pub(crate) fn of_anchors(anchors: &[(String, Vec<f64>)]) -> Result<Self, Error> {
        let rows = anchors.iter().map(|(name, value)| (vec![name], value, 1.0));
        Self::of(Source::list("anchors"), rows)
    }

    fn of<'a>(
        source: Source,
        rows: impl ExactSizeIterator<Item = (Vec<&'a String>, &'a Vec<f64>, f64)>,
    ) -> Result<Self, Error> {
        check_size(0, rows.len()).map_err(|cause| source.error(cause))?;
        let mut records: Vec<Record> = Vec::with_capacity(rows.len());
        for (line, (names, value, sigma)) in (1..).zip(rows) {
            let axes = records.first().map_or(value.len(), Record::axes);
            let record = record(line, &names, value, sigma, axes);
            records.push(record.map_err(|cause| source.error_at(line, cause))?);
        }
        Ok(Self { source, records })
    }
}

fn record(
    line: u64,
    names: &[&String],
    value: &[f64],
    sigma: f64,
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
    for &number in value {
        check_value(number).map_err(|cause| refuse("value", cause))?;
    }
    check_sigma(sigma).map_err(|cause| refuse("sigma", cause))?;
    Ok(Record {
        line,
        names,
        value: Some(Vector::new(value)?),
        sigma,
    })
}

//! Rows given in memory, put through the same checks as those of a file.

use super::table::{Record, Table, whose};
use crate::error::Source;
use crate::limits::{check_sigma, check_size, check_value};
use crate::{Error, Row, Vector, check_name, normal_name};

impl Table {
    pub fn of_rows(rows: &[Row]) -> Result<Self, Error> {
        let rows = rows
            .iter()
            .map(|row| (vec![&row.from, &row.to], &row.value, row.sigma));
        Self::of(Source::list("readings"), rows)
    }

    pub fn of_anchors(anchors: &[(String, Vec<f64>)]) -> Result<Self, Error> {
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
    let texts: Vec<String> = names.iter().map(|name| normal_name(name)).collect();
    texts.iter().try_for_each(|name| check_name(name))?;
    let refuse =
        |what: &str, cause: &str| Error::new(format!("the {what} {} {cause}", whose(&texts)));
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
        texts,
        value: Some(Vector::new(value)?),
        sigma,
    })
}

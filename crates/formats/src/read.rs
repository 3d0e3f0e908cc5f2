//! From a trial's tables to the model.

use std::collections::HashMap;
use std::path::Path;

use blindfix_network::{Error, Network, Record, Records};

use crate::repeats;
use crate::table::{Frame, Kind, ReadOptions, Remarks, Request, Row, Table, common_unit};
use crate::text::{Access, Text};

/// Reads a `from,to,value[,sigma]` table, and an `agent,value` table of anchors. Either may be a
/// pipe, or `-` for standard input.
pub fn read_network(
    edges: &Path,
    anchors: Option<&Path>,
    options: &ReadOptions,
) -> Result<(Network, Remarks), Error> {
    let mut tables = Tables::open(edges, anchors, Request::new(Kind::Readings, options))?;
    let (edges, anchors) = tables.records()?;
    let mut remarks = tables.remarks;
    let network = assemble(&edges, anchors.as_ref(), &mut remarks)?;
    Ok((network, remarks))
}

/// Builds a network from rows, with a warning for repeats of a pair or an anchor that contradict each other.
pub fn assemble(
    edges: &Records,
    anchors: Option<&Records>,
    remarks: &mut Remarks,
) -> Result<Network, Error> {
    let network = Network::from_records(edges, anchors, &mut remarks.warnings)?;
    let tables = [edges].into_iter().chain(anchors);
    remarks
        .warnings
        .extend(tables.flat_map(repeats::contradictions));
    Ok(network)
}

/// A table of readings and one of anchors, which have agreed on a unit.
pub(crate) struct Tables<'a> {
    pub readings: Table<'a>,
    pub anchors: Option<Table<'a>>,
    pub frame: Frame,
    pub remarks: Remarks,
}

impl<'a> Tables<'a> {
    pub fn open(
        readings: &Path,
        anchors: Option<&Path>,
        request: Request<'a>,
    ) -> Result<Self, Error> {
        check_one_stdin(readings, anchors)?;
        let access = if request.kind == Kind::Log {
            Access::Log
        } else {
            Access::Stream
        };
        let readings = Table::open(Text::read(readings, access)?, request)?;
        let anchors = anchors
            .map(|path| Text::read(path, Access::Stream))
            .transpose()?;
        Self::new(readings, anchors)
    }

    pub fn new(readings: Table<'a>, anchors: Option<Text>) -> Result<Self, Error> {
        let anchors = anchors
            .map(|text| Table::open(text, readings.anchors_request()))
            .transpose()?;
        let both: Vec<&Table<'_>> = anchors.iter().chain([&readings]).collect();
        if readings.is_from_a_file() {
            Table::check_mapping(&both)?;
        }
        let mut remarks = Remarks::default();
        let frame = Frame {
            axes: readings.own_axes(),
            unit: common_unit(&both, &mut remarks)?,
        };
        remarks.unit = frame.unit.as_ref().map(|unit| unit.name().to_owned());
        Ok(Self {
            readings,
            anchors,
            frame,
            remarks,
        })
    }

    /// The rows of the readings, and those of the anchors.
    pub fn rows(&mut self) -> Result<(Vec<Row>, Vec<Row>), Error> {
        let rows = self.readings.rows(&self.frame, &mut self.remarks)?;
        if !self.readings.is_timed() {
            self.check_epochs(&rows)?;
        }
        let sigma = rows
            .iter()
            .map(|row| row.record.smallest_sigma())
            .reduce(f64::min);
        Ok((rows, self.anchor_rows(sigma)?))
    }

    pub fn records(&mut self) -> Result<(Records, Option<Records>), Error> {
        let (rows, anchors) = self.rows()?;
        let anchors = self.anchors.as_ref().map(|table| records(table, anchors));
        Ok((records(&self.readings, rows), anchors))
    }

    /// `sigma` is the smallest of the readings', if there are any.
    pub fn anchor_rows(&mut self, sigma: Option<f64>) -> Result<Vec<Row>, Error> {
        let Some(table) = &mut self.anchors else {
            return Ok(Vec::new());
        };
        // A header without rows need not fit the anchor.
        let axes = match table.axes_matching(&self.readings, &mut self.remarks) {
            Err(_) if sigma.is_none() => table.own_axes(),
            axes => axes?,
        };
        let rows = table.rows(
            &Frame {
                axes,
                ..self.frame.clone()
            },
            &mut self.remarks,
        )?;
        match rows
            .iter()
            .find(|row| row.rounding > sigma.unwrap_or(1.0) / 10.0)
        {
            Some(Row { record, .. }) => {
                let cause = format!(
                    "the value {} has more digits than a 64-bit float holds (about 16), and those \
                     that would be lost matter at the readings' accuracy; subtract a common epoch \
                     or origin from all the anchors, and add it to the results",
                    Record::whose(&record.names)
                );
                Err(table.source.error_at(record.line, cause))
            }
            None => Ok(rows),
        }
    }

    /// Readings of a network that may have moved must not be merged unnoticed.
    fn check_epochs(&mut self, rows: &[Row]) -> Result<(), Error> {
        let Some(other) = rows.iter().find(|row| row.epoch != rows[0].epoch) else {
            return Ok(());
        };
        let remedy = format!(
            "for a network that moves, replay the file with `blindfix track`; if nothing moved, \
             say so with {}",
            self.readings.option("ignore=epoch")
        );
        let source = &self.readings.source;
        let mut first_rows = HashMap::new();
        for row in rows {
            let first = *first_rows.entry(repeats::pair(&row.record)).or_insert(row);
            if first.epoch != row.epoch {
                let cause = format!(
                    "the reading {} is of another epoch than that on line {}, and the two would be \
                     merged; {remedy}",
                    Record::whose(&row.record.names),
                    first.record.line
                );
                return Err(source.error_at(row.record.line, cause));
            }
        }
        let cause = format!("the rows are of several epochs, but are solved as one; {remedy}");
        self.remarks
            .warnings
            .push(source.warning_at(other.record.line, cause));
        Ok(())
    }
}

pub(crate) fn check_one_stdin(first: &Path, second: Option<&Path>) -> Result<(), Error> {
    if first == Path::new("-") && second == Some(first) {
        return Err(Error::new(
            "only one table can come from standard input; name a file for the other",
        ));
    }
    Ok(())
}

pub(crate) fn records(table: &Table<'_>, rows: Vec<Row>) -> Records {
    Records {
        source: table.source.clone(),
        records: rows.into_iter().map(|row| row.record).collect(),
    }
}

//! One agent's own files on a hub graph, where each row keeps its accuracy and its time.

use std::cell::Cell;
use std::collections::BTreeMap;

use blindfix_network::{
    AnchorAccuracy, Covariance, Error, Measurements, Record, Records, Source, Vector, check_name,
    own_anchor,
};

use crate::own::OwnFiles;
use crate::read::{Tables, records};
use crate::table::{Kind, Remarks, Request, Row, Table, could_be_reading};
use crate::text::Text;
use crate::write::readings_header;
use crate::{finished, repeats};

const UNSHOWN: &str = "a name is not in the graph, and is not shown in case it is a reading; check \
                       that the columns are in the header's order, or accept a graph that has that agent";

/// What an agent's files hold. Times are in nanoseconds since 1970. `Debug` leaves out the values.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct OwnRows {
    /// Unmerged, in the file's order.
    pub readings: Vec<OwnReading>,
    /// One for each time, with the one that has no time first.
    pub anchors: Vec<(Option<i64>, Vector, AnchorAccuracy)>,
}

/// One row, turned to run from the agent.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnReading {
    /// The row's other end.
    pub neighbour: String,
    /// If the file has a column for it.
    pub time: Option<i64>,
    /// The neighbour's state less the agent's.
    pub value: Vector,
    /// If the file has columns for it.
    pub covariance: Option<Covariance>,
}

impl OwnFiles<'_> {
    /// Reads and checks both files for a graph with so many `axes`. Unless it `is_timed`, all rows
    /// are of one moment. A row may name a newcomer whom the agent does not know yet.
    pub fn read_rows(&self, axes: usize, is_timed: bool) -> Result<(OwnRows, Remarks), Error> {
        let is_hidden = |name: &str| !self.knows(name) && could_be_reading(name);
        let hides = Cell::new(false);
        let names = |name: &str| {
            hides.set(hides.get() || is_hidden(name));
            check_name(name).map_err(|_| UNSHOWN.to_owned())
        };
        let kind = if is_timed {
            Kind::OwnLog
        } else {
            Kind::Readings
        };
        let read = self.rows(Request::new(kind, self.options).private(&names), axes);
        let Some(path) = self.readings.or(self.anchor).filter(|_| hides.get()) else {
            return read;
        };
        // Whatever was said about the rows may quote that name.
        let source = Source::file(path);
        let (mut rows, _) = read.map_err(|_| source.error(UNSHOWN))?;
        rows.readings.retain(|row| !is_hidden(&row.neighbour));
        let mut remarks = Remarks::default();
        remarks.warnings.push(source.warning(UNSHOWN));
        Ok((rows, remarks))
    }

    /// A file that is not there has no rows.
    pub(crate) fn tables<'a>(
        &self,
        request: Request<'a>,
        axes: usize,
    ) -> Result<Tables<'a>, Error> {
        let no_rows = || Ok(Text::of(&format!("{}\n", readings_header(axes))));
        let readings = Table::open(self.readings.map_or_else(no_rows, finished::read)?, request)?;
        Tables::new(readings, self.anchor.map(finished::read).transpose()?)
    }

    fn rows(&self, request: Request<'_>, axes: usize) -> Result<(OwnRows, Remarks), Error> {
        let mut tables = self.tables(request, axes)?;
        let (readings, anchors) = tables.rows()?;
        let mut own = OwnRows::default();
        for (time, table) in by_time(&tables.readings, readings)? {
            // For its checks, which a mesh graph's files pass too.
            Measurements::from_records(self.agent, &table, None)?;
            (tables.remarks.warnings).extend(repeats::contradictions(&table));
            let turned = |record| self.turned(record, time);
            own.readings
                .extend(table.records.into_iter().filter_map(turned));
        }
        if let Some(anchor_table) = &tables.anchors {
            for (time, table) in by_time(anchor_table, anchors)? {
                let (value, accuracy) = own_anchor(self.agent, &table, Some(axes))?;
                own.anchors.push((time, value, accuracy));
            }
        }
        Ok((own, self.remarks(tables)))
    }

    fn turned(&self, mut record: Record, time: Option<i64>) -> Option<OwnReading> {
        let is_reversed = record.names[0] != self.agent;
        let value = record.value?;
        Some(OwnReading {
            neighbour: record.names.swap_remove(usize::from(!is_reversed)),
            time,
            value: if is_reversed { value.negated() } else { value },
            covariance: record.covariance,
        })
    }
}

fn by_time(table: &Table<'_>, rows: Vec<Row>) -> Result<Vec<(Option<i64>, Records)>, Error> {
    let mut groups: BTreeMap<Option<i64>, Vec<Row>> = BTreeMap::new();
    for row in rows {
        groups.entry(table.time_of(&row)?).or_default().push(row);
    }
    let group = |(time, rows)| (time, records(table, rows));
    Ok(groups.into_iter().map(group).collect())
}

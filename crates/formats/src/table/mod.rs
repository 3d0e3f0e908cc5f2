//! Tables as people save them.
//!
//! Every table takes one road. Its text is split into `cells`. The `header` is found, each
//! `heading` claims a `role` by the lists in `columns`, and a `layout` settles the claims. The
//! tables of one command agree on a `frame`. Then the `reader` finds the rows, and each `row` becomes
//! a record.

mod accuracy;
mod accuracy_headings;
mod cells;
mod clock;
mod columns;
mod evidence;
mod failed_rows;
mod frame;
mod header;
mod heading;
mod headings;
mod layout;
mod mapping;
mod number;
mod quantities;
mod reader;
mod remarks;
mod role;
mod row;
mod sigma_terms;
mod switch;
mod unit;
mod unused;
mod values;

use blindfix_network::limits::MAX_EDGES;
use blindfix_network::{Error, Source};

pub use cells::DELIMITERS;
pub use clock::Clock;
pub use frame::{Frame, common_unit};
use header::Header;
pub use mapping::Columns;
pub use number::could_be_reading;
use reader::Reader;
pub use remarks::Remarks;
pub use role::Kind;
pub use row::Row;
pub use unit::metres_in;

use crate::text::Text;

const EMPTY: &str = "is empty; fill it in, or remove the row";

/// What a user says about tables, beyond what they say themselves.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// Roles for columns whose headings do not give them.
    pub columns: Columns,
    /// Makes each edge's sigma this much times the root of its length in km.
    pub sigma_per_km: Option<f64>,
    /// The unit to convert to, in place of the anchors' or the readings'.
    pub unit: Option<String>,
}

impl ReadOptions {
    fn check(&self) -> Result<(), Error> {
        if self
            .sigma_per_km
            .is_some_and(|rate| !(rate > 0.0 && rate.is_finite()))
        {
            return Err(Error::new(
                "--sigma-per-km must be a positive number, such as 0.001",
            ));
        }
        self.unit.as_deref().map_or(Ok(()), check_unit)
    }
}

/// Refuses what cannot be the name of a unit.
pub fn check_unit(text: &str) -> Result<(), Error> {
    let is_word = text.chars().count() <= 40 && !text.contains(char::is_control);
    match unit::Unit::bracketed(&text.to_lowercase()) {
        Some(_) if is_word => Ok(()),
        _ => Err(Error::new(
            "the unit must be one word, such as m, mm, s, ns or mGal",
        )),
    }
}

/// Says why a name may not stand in a file, without quoting what could be a reading.
pub type NameCheck<'a> = &'a dyn Fn(&str) -> Result<(), String>;

/// What a table is read as.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub kind: Kind,
    pub options: &'a ReadOptions,
    /// Set for a daemon's own files.
    pub names: Option<NameCheck<'a>>,
    /// Whether the readings that these anchors go with run east and north.
    prefer_compass: bool,
    /// Whether this is a log, or goes with one.
    is_timed: bool,
}

impl<'a> Request<'a> {
    pub fn new(kind: Kind, options: &'a ReadOptions) -> Self {
        Self {
            kind,
            options,
            names: None,
            prefer_compass: false,
            is_timed: matches!(kind, Kind::Log | Kind::OwnLog),
        }
    }

    pub fn private(self, names: NameCheck<'a>) -> Self {
        Self {
            names: Some(names),
            ..self
        }
    }
}

/// A table whose header has been read.
pub struct Table<'a> {
    pub source: Source,
    request: Request<'a>,
    header: Header,
    text: Text,
}

impl<'a> Table<'a> {
    pub fn open(text: Text, request: Request<'a>) -> Result<Self, Error> {
        request.options.check()?;
        let source = text.source.clone();
        let header = Header::find(&text.start, &request, &source)?;
        Ok(Self {
            source,
            request,
            header,
            text,
        })
    }

    /// How to read the anchors that go with these readings.
    pub fn anchors_request(&self) -> Request<'a> {
        let values = &self.header.layout.values;
        let prefer_compass = values.is_compass().unwrap_or(values.is_height());
        Request {
            kind: Kind::Anchors,
            prefer_compass,
            ..self.request
        }
    }

    /// Refuses a mapping of columns that fits none of the tables of one command.
    pub fn check_mapping(tables: &[&Self]) -> Result<(), Error> {
        let headings: Vec<_> = tables
            .iter()
            .map(|table| (table.request.kind, &table.header.headings.all[..]))
            .collect();
        let Some(last) = tables.last() else {
            return Ok(());
        };
        let Some(entry) = last.request.options.columns.unmatched(&headings) else {
            return Ok(());
        };
        let found = tables.iter().rev().map(|table| {
            let headings = &table.header.headings;
            format!(
                "{} has {}",
                table.source.name(),
                headings.list(0..headings.all.len())
            )
        });
        Err(Error::new(format!(
            "{} fits no column; {}",
            (entry.strip_prefix("area=")).map_or_else(
                || last.option(&entry),
                |heading| format!("--areas {heading}")
            ),
            found.collect::<Vec<_>>().join(", and ")
        )))
    }

    pub fn is_timed(&self) -> bool {
        self.request.is_timed
    }

    pub fn is_from_a_file(&self) -> bool {
        self.source != Text::of("").source
    }

    /// How its user leaves a column out, or gives it a role.
    pub fn option(&self, mapping: &str) -> String {
        self.header.headings.option(mapping)
    }

    /// Hands each row that is switched on to `take`.
    pub fn for_each(
        &mut self,
        frame: &Frame,
        remarks: &mut Remarks,
        take: &mut dyn FnMut(Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        remarks.warnings.append(&mut self.text.warnings);
        let mut reader = Reader::new(&self.header, &self.request, frame, &self.source);
        reader.feed(&self.text.start, take)?;
        while let Some(block) = self.text.next_block()? {
            reader.feed(&block, take)?;
        }
        reader.finish(remarks)
    }

    pub fn rows(&mut self, frame: &Frame, remarks: &mut Remarks) -> Result<Vec<Row>, Error> {
        let (mut rows, source) = (Vec::new(), self.source.clone());
        self.for_each(frame, remarks, &mut |row| {
            if rows.len() == MAX_EDGES {
                let cause = format!(
                    "the file is over the limit of {MAX_EDGES} rows; merge the repeats of each pair \
                     first, or split the network"
                );
                return Err(source.error_at(row.record.line, cause));
            }
            rows.push(row);
            Ok(())
        })?;
        Ok(rows)
    }
}

/// Whether `word` is in a list that spaces separate.
fn is_listed(word: &str, list: &str) -> bool {
    !word.is_empty() && list.contains(word) && list.split(' ').any(|listed| listed == word)
}

//! The one reader of tables: every row becomes a checked record, or an error that says why not.

use std::collections::BTreeSet;
use std::path::Path;

use blindfix_network::limits::{MAX_EDGES, check_sigma, check_value};
use blindfix_network::{Error, MAX_AXES, Source, Vector, Warning, check_name, normal_name, trim};

use super::cells::{self, Cells, first_line};
use super::columns::Kind;
use super::header::Header;
use super::number::{Notation, is_number};
use crate::text;

/// One row, with valid names and numbers within the limits.
pub struct Record {
    pub line: u64,
    /// The cells of [`Kind::texts`], then a roster's anchor cell if it has that column.
    pub texts: Vec<String>,
    /// Present in every row of readings and of anchors, and in no other.
    pub value: Option<Vector>,
    /// 1 if the table has no such column.
    pub sigma: f64,
}

pub struct Table {
    pub source: Source,
    pub records: Vec<Record>,
}

impl Table {
    pub fn read(path: &Path, kind: Kind) -> Result<(Self, Vec<Warning>), Error> {
        let source = Source::file(path);
        let (text, guessed_encoding) = text::read(path, &source)?;
        let header = Header::find(&text, kind, &source)?;
        let mut reader = Reader::new(&header);
        let records = reader.records(&text, &source)?;
        let guessed_decimals = reader.notation.check(header.delimiter, &source)?;
        let warnings = [guessed_encoding, guessed_decimals]
            .into_iter()
            .chain(reader.warnings(&source));
        let warnings = warnings.flatten().collect();
        Ok((Self { source, records }, warnings))
    }
}

struct Reader<'a> {
    header: &'a Header<'a>,
    width: usize,
    notation: Notation,
    /// The lines of comments that could be rows.
    commented_rows: Vec<u64>,
    /// The columns that hold numbers and are not read.
    unread_numbers: BTreeSet<usize>,
}

impl<'a> Reader<'a> {
    fn new(header: &'a Header<'a>) -> Self {
        Self {
            header,
            width: header.width(),
            notation: Notation::default(),
            commented_rows: Vec::new(),
            unread_numbers: BTreeSet::new(),
        }
    }

    fn records(&mut self, mut text: &str, source: &Source) -> Result<Vec<Record>, Error> {
        let mut records = Vec::new();
        let mut line = 1;
        while !text.is_empty() {
            let (record, rest) = self
                .next(text, line)
                .map_err(|cause| source.error_at(line, cause))?;
            records.extend(record);
            if records.len() > MAX_EDGES {
                let cause = format!("the file is over the limit of {MAX_EDGES} rows; use fewer");
                return Err(source.error_at(line, cause));
            }
            line += text::line_of(text, text.len() - rest.len()) - 1;
            text = rest;
        }
        Ok(records)
    }

    /// The record that `text` starts with, if it starts with one, and the text after it.
    fn next<'t>(&mut self, text: &'t str, line: u64) -> Result<(Option<Record>, &'t str), String> {
        let delimiter = self.header.delimiter;
        let (first, after_first) = first_line(text);
        let is_fence = trim(first).starts_with("```") && !first.contains(delimiter);
        if line == self.header.line || is_fence || trim(first).is_empty() {
            return Ok((None, after_first));
        } else if trim(first).starts_with('#') {
            return self.skip_comment(first, line).map(|()| (None, after_first));
        } else if line < self.header.line {
            return self.skip_title(first).map(|()| (None, after_first));
        }
        let (cells, rest) = cells::split(text, delimiter)?;
        if cells.iter().all(|cell| cell.is_empty()) || self.header.is_repeated_by(&cells) {
            return Ok((None, rest));
        }
        let mut continuation = text[..text.len() - rest.len()].lines().skip(1);
        if continuation
            .any(|line| line.matches(delimiter).count() + 1 >= self.header.required().count())
        {
            return Err(
                "a quote opens here and runs on into what looks like another row; \
                        close it on this line, or remove it"
                    .to_owned(),
            );
        }
        self.check_width(&cells)?;
        Ok((Some(self.record(&cells, line)?), rest))
    }

    /// The cells of a line, if it fills every column that a row must.
    fn as_row<'t>(&self, line: &'t str) -> Option<Cells<'t>> {
        let (cells, _) = cells::split(line, self.header.delimiter).ok()?;
        let filled = |column: usize| cells.get(column).is_some_and(|cell| !cell.is_empty());
        let mut columns = self.header.texts.iter().chain(&self.header.values);
        (columns.all(|&column| filled(column)) && !self.header.is_repeated_by(&cells))
            .then_some(cells)
    }

    fn has_values(&self, row: &Cells) -> bool {
        self.header
            .values
            .iter()
            .all(|&column| is_number(&row[column]))
    }

    fn skip_title(&self, text: &str) -> Result<(), String> {
        if self.as_row(text).is_some_and(|row| self.has_values(&row)) {
            return Err(format!(
                "this looks like a row of data, but the header is below it, on line {}; \
                 move the header up, or start this line with \"# \"",
                self.header.line
            ));
        }
        Ok(())
    }

    fn skip_comment(&mut self, text: &str, line: u64) -> Result<(), String> {
        let Some(row) = self.as_row(text).filter(|_| line > self.header.line) else {
            return Ok(());
        };
        if !trim(text).trim_start_matches('#').starts_with(' ') {
            return Err("this could be a comment, or a row whose first cell starts with #; \
                        for a comment put a space after the #, and for a row put that cell in quotes"
                .to_owned());
        }
        if self.has_values(&row) {
            self.commented_rows.push(line);
        }
        Ok(())
    }

    fn check_width(&self, row: &Cells) -> Result<(), String> {
        let header = self.header;
        let spills = row.iter().skip(self.width).any(|cell| !cell.is_empty());
        // A split number can also push its tail into an unread last column that was left empty.
        let may_be_shifted = header.delimiter == ','
            && row.len() > header.cells.len()
            && !header.required().any(|column| column + 1 == self.width);
        let remedy = if header.required().any(|column| column >= row.len()) {
            "fill in every column, separated as in the header"
        } else if !spills && !may_be_shifted {
            return Ok(());
        } else if header.delimiter == ',' {
            "a comma inside a number or a name splits it, so write decimals with a point, \
             and put such a name in quotes"
        } else {
            "give every column a heading, and put a name that holds the separator in quotes"
        };
        let cells = if row.len() == 1 { "cell" } else { "cells" };
        Err(format!(
            "the row has {} {cells} but the header has {}; {remedy}",
            row.len(),
            self.width
        ))
    }

    fn record(&mut self, row: &Cells, line: u64) -> Result<Record, String> {
        let header = self.header;
        let name_count = header.kind.names().len();
        let mut texts: Vec<String> = Vec::with_capacity(header.texts.len());
        for &column in &header.texts {
            let cell = &row[column];
            if cell.is_empty() {
                let heading = &header.cells[column];
                return Err(format!(
                    "column {heading:?} is empty; fill it in, or remove the row if it is not data \
                     (such as units or totals)"
                ));
            } else if texts.len() < name_count {
                let name = normal_name(cell);
                check_name(&name).map_err(|error| error.to_string())?;
                texts.push(name);
            } else {
                texts.push(cell.to_string());
            }
        }
        texts.extend(
            header
                .anchor
                .and_then(|column| row.get(column))
                .map(|cell| cell.to_string()),
        );

        let mut number = |column: usize, check: fn(f64) -> Result<f64, &'static str>| {
            let (cell, heading) = (&row[column], &header.cells[column]);
            let read = match cell.as_ref() {
                "" => Err("is empty; fill it in, or remove the row"),
                cell => self.notation.read(cell, line, heading).and_then(check),
            };
            read.map_err(|cause| {
                format!(
                    "the {heading:?} cell {} {cause}",
                    blindfix_network::Record::whose(&texts[..name_count])
                )
            })
        };
        let mut numbers = [0.0; MAX_AXES];
        for (slot, &column) in numbers.iter_mut().zip(&header.values) {
            *slot = number(column, check_value)?;
        }
        let sigma = header
            .sigma
            .map_or(Ok(1.0), |column| number(column, check_sigma))?;
        let axes = header.values.len();
        let value = Vector::new(&numbers[..axes]).ok();
        self.note_unread_numbers(row);
        Ok(Record {
            line,
            texts,
            value,
            sigma,
        })
    }

    /// Other columns are harmless, unless one may be a sigma or an axis under an unknown heading.
    fn note_unread_numbers(&mut self, row: &Cells) {
        let header = self.header;
        if header.sigma.is_some() && !header.may_lack_an_axis {
            return;
        }
        for (column, (cell, heading)) in row.iter().zip(&header.cells).enumerate() {
            let is_news = !header.reads(column) && !self.unread_numbers.contains(&column);
            if is_news && !heading.is_empty() && is_number(cell) {
                self.unread_numbers.insert(column);
            }
        }
    }

    fn warnings(&self, source: &Source) -> [Option<Warning>; 2] {
        let header = self.header;
        let comments = self.commented_rows.first().map(|&line| {
            let cause = format!(
                "this line looks like a row but was skipped as a comment ({} in all); \
                 if a name starts with #, put it in quotes",
                self.commented_rows.len()
            );
            source.warning_at(line, cause)
        });
        let unread = (!self.unread_numbers.is_empty()).then(|| {
            let headings = self
                .unread_numbers
                .iter()
                .map(|&column| format!("{:?}", header.cells[column]));
            let equal_weights = header.sigma.is_none() && header.kind != Kind::Anchors;
            let cause = format!(
                "the numbers under {} are ignored{}; the columns that count are {}",
                headings.collect::<Vec<_>>().join(", "),
                if equal_weights {
                    ", and with no sigma all rows weigh the same"
                } else {
                    ""
                },
                header.kind.expected_header()
            );
            source.warning_at(header.line, cause)
        });
        [comments, unread]
    }
}

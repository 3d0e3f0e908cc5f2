//! The one reader of tables: every line is a row, is safely skipped, or is refused with the reason.

use blindfix_network::{Error, Source, trim};

use super::cells::{self, Cells, first_line};
use super::failed_rows::{FailedRows, lacks_number};
use super::header::Header;
use super::number::is_number;
use super::remarks::Remarks;
use super::row::{Row, RowReader};
use super::unused::UnusedColumns;
use super::{Frame, Request};
use crate::encoding::line_of;

pub struct Reader<'a> {
    header: &'a Header,
    source: &'a Source,
    rows: RowReader<'a>,
    width: usize,
    line: u64,
    /// The comments that could be rows: the first one's line, and how many.
    commented_rows: Option<(u64, usize)>,
    used: Vec<bool>,
    unused: UnusedColumns<'a>,
    failed: Option<FailedRows>,
}

impl<'a> Reader<'a> {
    pub fn new(
        header: &'a Header,
        request: &'a Request<'a>,
        frame: &'a Frame,
        source: &'a Source,
    ) -> Self {
        let used = header.used(frame);
        Self {
            header,
            source,
            rows: RowReader::new(header, request, frame),
            width: header.width(),
            line: 1,
            commented_rows: None,
            unused: UnusedColumns::new(header, &used),
            used,
            failed: None,
        }
    }

    /// Reads the next whole lines of the file.
    pub fn feed(
        &mut self,
        mut text: &str,
        take: &mut dyn FnMut(Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while !text.is_empty() {
            let line = self.line;
            let (row, rest) = self.next(text, line).map_err(|cause| match &self.failed {
                Some(failed) => failed.refusal(self.source),
                None => self.source.error_at(line, cause),
            })?;
            row.map(&mut *take).transpose()?;
            self.line += line_of(text, text.len() - rest.len()) - 1;
            text = rest;
        }
        Ok(())
    }

    /// The row that `text` starts with, if it starts with one, and the text after it.
    fn next<'t>(&mut self, text: &'t str, line: u64) -> Result<(Option<Row>, &'t str), String> {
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
            .any(|line| line.matches(delimiter).count() + 1 >= self.header.layout.required.len())
        {
            return Err(
                "a quote opens here and runs on into what looks like another row; \
                        close it on this line, or remove it"
                    .to_owned(),
            );
        }
        Ok((self.row(&cells, line)?, rest))
    }

    /// Once a row has lacked a number, the rest are read only to find more of its kind.
    fn row(&mut self, cells: &Cells, line: u64) -> Result<Option<Row>, String> {
        let read = (self.check_width(cells)).and_then(|()| self.rows.read(cells, line));
        let has_failed = read.is_err() && lacks_number(&self.header.layout, cells);
        match (read, &mut self.failed) {
            (Err(cause), None) if has_failed => self.failed = Some(FailedRows::new(line, cause)),
            (_, Some(failed)) if has_failed => failed.add(line),
            (_, Some(_)) => {}
            (read, None) => return Ok(read?.inspect(|row| self.unused.add(cells, row))),
        }
        Ok(None)
    }

    /// The cells of a line, if it fills every column that a row must.
    fn as_row<'t>(&self, line: &'t str) -> Option<Cells<'t>> {
        let (cells, _) = cells::split(line, self.header.delimiter).ok()?;
        let filled = |column: usize| cells.get(column).is_some_and(|cell| !cell.is_empty());
        let layout = &self.header.layout;
        let mut columns = layout.texts.iter().copied().chain(layout.values.all());
        (columns.all(filled) && !self.header.is_repeated_by(&cells)).then_some(cells)
    }

    fn has_values(&self, row: &Cells) -> bool {
        self.header
            .layout
            .values
            .all()
            .all(|column| is_number(&row[column]))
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
            self.commented_rows.get_or_insert((line, 0)).1 += 1;
        }
        Ok(())
    }

    fn check_width(&self, row: &Cells) -> Result<(), String> {
        let header = self.header;
        let spills = row.iter().skip(self.width).any(|cell| !cell.is_empty());
        // A split number can also push its tail into an unread last column that was left empty.
        let may_be_shifted = header.delimiter == ','
            && row.len() > header.headings.all.len()
            && !header
                .layout
                .required
                .iter()
                .any(|&column| column + 1 == self.width);
        let remedy = if header
            .layout
            .required
            .iter()
            .any(|&column| column >= row.len())
        {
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

    pub fn finish(self, remarks: &mut Remarks) -> Result<(), Error> {
        let (header, source) = (self.header, self.source);
        if let Some(failed) = &self.failed {
            return Err(failed.refusal(source));
        }
        remarks
            .warnings
            .extend(self.rows.notation.check(header.delimiter, source)?);
        if let Some((line, count)) = self.commented_rows {
            let cause = format!(
                "this line looks like a row but was skipped as a comment ({count} in all); \
                 if a name starts with #, put it in quotes"
            );
            remarks.warnings.push(source.warning_at(line, cause));
        }
        if let Some(line) = self.rows.fixed_with_sigma {
            let cause = format!(
                "this row is marked as fixed, so its sigma is not used; to make such anchors \
                 uncertain, say that the mark means an anchor, with {}",
                header.headings.option("control=HEADING")
            );
            remarks.warnings.push(source.warning_at(line, cause));
        }
        let unused = self.unused.warnings();
        (remarks.warnings).extend(unused.map(|cause| source.warning_at(header.line, cause)));
        header.remark(&self.used, source, remarks);
        if let Some((line, count)) = self.rows.switched_off {
            let rows = if count == 1 {
                "1 row that is".to_owned()
            } else {
                format!("{count} rows that are")
            };
            remarks.note(
                source,
                format!(
                    "left out {rows} switched off, not fixed or without a value, from line {line}"
                ),
            );
        }
        Ok(())
    }
}

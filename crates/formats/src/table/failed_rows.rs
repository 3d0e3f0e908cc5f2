//! Rows that have a word, NaN or nothing where a measurement failed. One refusal lists them all, so
//! that a file need not be mended a row at a time.

use blindfix_network::{Error, Source};

use super::cells::{Cells, cell};
use super::layout::Layout;
use super::number::value_of;

const LINES_LISTED: usize = 500;

pub struct FailedRows {
    first_cause: String,
    lines: Vec<u64>,
    count: usize,
}

/// Whether a row that was refused lacks one of its numbers.
pub fn lacks_number(layout: &Layout, cells: &Cells) -> bool {
    let is_empty = |at| cell(cells, at).is_empty();
    let is_no_number = |at| !value_of(cell(cells, at)).is_some_and(f64::is_finite);
    let accuracy = || layout.accuracy.all();
    layout.values.all().chain(layout.length).any(is_no_number)
        || (accuracy().chain(layout.sigma_terms.all())).any(|at| !is_empty(at) && is_no_number(at))
        || (accuracy().any(|at| layout.required.contains(&at)) && accuracy().all(is_empty))
}

impl FailedRows {
    pub fn new(line: u64, cause: String) -> Self {
        Self {
            first_cause: cause,
            lines: vec![line],
            count: 1,
        }
    }

    pub fn add(&mut self, line: u64) {
        self.count += 1;
        if self.lines.len() < LINES_LISTED {
            self.lines.push(line);
        }
    }

    pub fn refusal(&self, source: &Source) -> Error {
        let (cause, count) = (&self.first_cause, self.count);
        if count == 1 {
            return source.error_at(self.lines[0], cause);
        }
        let mut lines: Vec<String> = self.lines.iter().map(u64::to_string).collect();
        if count > LINES_LISTED {
            lines.push(format!("and {} more", count - LINES_LISTED));
        }
        let cause = format!(
            "{cause}. In all, {count} rows lack a number, on lines {}; where a measurement failed, \
             remove its row, or write yes in a column \"skip\"",
            lines.join(", ")
        );
        source.error_at(self.lines[0], cause)
    }
}

//! The columns that are not read, and whether their cells show that they may matter.
//!
//! No heading says whether numbers matter, so any that differ from row to row get a warning.

use std::collections::HashMap;

use blindfix_network::is_placeholder;

use super::cells::{Cells, cell};
use super::columns::speaks_of_time;
use super::header::Header;
use super::number::value_of;
use super::role::Role;
use super::row::Row;

pub struct UnusedColumns<'a> {
    header: &'a Header,
    columns: Vec<Column>,
}

type EpochAndTime = (Option<String>, String);

#[derive(Default)]
struct Column {
    at: usize,
    first_number: Option<f64>,
    numbers: usize,
    words: usize,
    /// Whether its numbers differ, or some rows have none.
    varies: bool,
    /// For a column of times: the epoch and the time of the last row of each pair or anchor.
    last_times: Option<HashMap<Vec<String>, EpochAndTime>>,
    /// Whether rows that will be merged have different times in it.
    parts_repeats: bool,
}

impl Column {
    fn add(&mut self, text: &str, row: &Row) {
        match value_of(text).filter(|number| number.is_finite()) {
            Some(number) => {
                self.numbers += 1;
                self.varies |= *self.first_number.get_or_insert(number) != number;
            }
            None => {
                self.words += usize::from(!is_placeholder(text));
                self.varies = true;
            }
        }
        if let Some(times) = self.last_times.as_mut().filter(|_| !self.parts_repeats) {
            let mut names = row.record.names.clone();
            names.sort_unstable();
            let last = times.insert(names, (row.epoch.clone(), text.to_owned()));
            self.parts_repeats =
                last.is_some_and(|(epoch, time)| epoch == row.epoch && time != text);
        }
    }

    /// A remark may be a number now and then.
    fn has_varying_numbers(&self) -> bool {
        self.varies && self.numbers > 0 && self.numbers >= self.words
    }
}

impl<'a> UnusedColumns<'a> {
    pub fn new(header: &'a Header, used: &[bool]) -> Self {
        let headings = &header.headings;
        // pandas and R write their row numbers first, without a heading.
        let is_row_number = |at: usize| at == 0 && headings.all[at].text.is_empty();
        let is_known = |at: usize| {
            used[at]
                || headings.ignored[at]
                || header.layout.marks.contains(&at)
                || is_row_number(at)
        };
        let column = |at: usize| Column {
            at,
            last_times: (headings.kind.has_values() && speaks_of_time(&headings.all[at]))
                .then(HashMap::new),
            ..Column::default()
        };
        Self {
            header,
            columns: (0..header.width())
                .filter(|&at| !is_known(at))
                .map(column)
                .collect(),
        }
    }

    /// Takes note of a row that counts.
    pub fn add(&mut self, cells: &Cells, row: &Row) {
        for column in &mut self.columns {
            column.add(cell(cells, column.at), row);
        }
    }

    /// What to warn of. No column is named twice.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let (mut times, mut numbers) = (Vec::new(), Vec::new());
        for column in &self.columns {
            let is_lone_time = column.last_times.is_some() && self.header.layout.epoch.is_none();
            if column.parts_repeats || (is_lone_time && column.has_varying_numbers()) {
                times.push(column.at);
            } else if column.has_varying_numbers() {
                numbers.push(column.at);
            }
        }
        self.of_times(&times)
            .into_iter()
            .chain(self.of_numbers(&numbers))
    }

    fn of_times(&self, columns: &[usize]) -> Option<String> {
        let headings = &self.header.headings;
        let ignore = headings.option_to_ignore(*columns.first()?);
        let times = headings.list_all(columns);
        Some(match self.header.layout.epoch {
            Some(epoch) => format!(
                "rows that differ under {times} are merged as repeats, because only {} gives the \
                 epoch; if the time is spread over these columns, join them into one, and if not, say \
                 so with {ignore}",
                headings.show(epoch)
            ),
            None => format!(
                "the times under {times} are ignored, so all rows count as one moment; for a network \
                 that moves, replay a log with `blindfix track`; if nothing moved, say so with {ignore}"
            ),
        })
    }

    fn of_numbers(&self, columns: &[usize]) -> Option<String> {
        let headings = &self.header.headings;
        let ignore = headings.option_to_ignore(*columns.first()?);
        let is_length =
            |&at: &usize| headings.claims[at].is_some_and(|claim| claim.role == Role::Length);
        let weigh_the_same = headings.kind.has_edges() && !self.header.layout.has_accuracy();
        let (effect, remedy) = match weigh_the_same {
            true if columns.iter().any(is_length) && !headings.is_private => (
                ", and with no sigma all rows weigh the same",
                "to weigh levelling lines by their length, give --sigma-per-km".to_owned(),
            ),
            true => (
                ", and with no sigma all rows weigh the same",
                format!(
                    "if they matter, give their role, as in {}",
                    headings.option("sigma=HEADING")
                ),
            ),
            false => (
                "",
                format!(
                    "if they matter, give their role, as in {} for a factor on the sigma or \
                     sigma_extra=HEADING for a further error",
                    headings.option("sigma_factor=HEADING")
                ),
            ),
        };
        Some(format!(
            "the numbers under {} are ignored{effect}; {remedy}; if they do not matter, say so with {ignore}",
            headings.list_all(columns)
        ))
    }
}

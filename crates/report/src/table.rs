//! The result for a terminal.

use std::iter;

use unicode_width::UnicodeWidthStr;

use crate::columns::{Column, Content};
use crate::facts::NO_ESTIMATES;
use crate::summary::Summary;
use crate::text::printable;

const GUTTER: &str = "  ";

impl Summary {
    /// An aligned table of the estimates, with only the digits that their precision supports,
    /// and a few lines about the run. It ends in a newline.
    pub fn table(&self) -> String {
        let mut facts = [self.quality(), self.facts()].concat();
        facts.extend(
            self.caption
                .unit
                .as_deref()
                .map(|unit| ("Unit", printable(unit))),
        );
        facts.extend(self.caveat().map(|(label, text)| (label, text.to_owned())));
        format!("{}\n{}", self.estimates_text(), labelled(&facts))
    }

    pub(crate) fn estimates_text(&self) -> String {
        let lines = match self.estimates().count() {
            0 => vec![NO_ESTIMATES.to_owned()],
            rows => aligned(&self.columns(), rows),
        };
        lines
            .iter()
            .flat_map(|line| [line.trim_end(), "\n"])
            .collect()
    }
}

/// One line for each fact, with the texts aligned.
pub(crate) fn labelled(facts: &[(&str, String)]) -> String {
    let width = facts
        .iter()
        .map(|(label, _)| label.len())
        .max()
        .unwrap_or(0);
    facts
        .iter()
        .map(|(label, text)| format!("{label:width$}{GUTTER}{text}\n"))
        .collect()
}

/// A line of headings, then one for each row.
fn aligned(columns: &[Column], rows: usize) -> Vec<String> {
    let mut lines = vec![String::new(); rows + 1];
    for column in columns {
        let cells = iter::once(&column.heading).chain(&column.cells);
        let width = cells.clone().map(|cell| cell.width()).max().unwrap_or(0);
        for (line, cell) in lines.iter_mut().zip(cells) {
            // `format!` pads by characters, which is wrong for wide and combining ones.
            let padding = " ".repeat(width - cell.width());
            match column.content {
                Content::Name | Content::Role => line.extend([cell, &padding, GUTTER]),
                Content::Estimate | Content::Figure => line.extend([&padding, cell, GUTTER]),
            }
        }
    }
    lines
}

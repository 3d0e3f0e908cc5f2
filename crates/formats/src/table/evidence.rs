//! What a column's cells show about it, where its heading leaves that open.

use super::cells::{Cells, cell};
use super::columns::speaks_of_time;
use super::headings::Headings;
use super::is_listed;
use super::role::{Kind, Role, Sense};
use super::switch;
use super::unit::Unit;

/// Words for an anchor that may head a column of yes and no, as well as one of names or datums.
const ANCHOR_WORDS: &str = "benchmark isbenchmark bm reference ref datum base";

/// What a column turns out to be, if it is more than a remark.
pub enum Meaning {
    Switch(Sense),
    /// It says yes of some rows, under a heading that does not say what of.
    Marks,
}

pub struct Evidence<'a> {
    headings: &'a Headings,
    pub column: usize,
    /// [`Sense::Category`] or [`Sense::Doubtful`], if the heading hints at a switch.
    hint: Option<Sense>,
    is_about_units: bool,
    has_state: bool,
    has_unit: bool,
    has_zero: bool,
    has_yes: bool,
    has_no: bool,
    has_blank: bool,
    has_other: bool,
}

impl<'a> Evidence<'a> {
    pub fn new(headings: &'a Headings, column: usize) -> Self {
        let heading = &headings.all[column];
        let hint = match headings.claims[column].map(|claim| claim.role) {
            Some(Role::Switch(sense)) => Some(sense),
            _ => (headings.kind == Kind::Anchors && heading.has_word(ANCHOR_WORDS))
                .then_some(Sense::Doubtful),
        };
        Self {
            headings,
            column,
            hint,
            is_about_units: heading.key.contains("unit"),
            has_state: false,
            has_unit: false,
            has_zero: false,
            has_yes: false,
            has_no: false,
            has_blank: false,
            has_other: false,
        }
    }

    pub fn add(&mut self, row: &Cells) {
        let (text, kind) = (cell(row, self.column), self.headings.kind);
        self.has_zero |= text.parse() == Ok(0.0);
        self.has_unit |= self.is_about_units && Unit::known(text).is_some();
        if self.has_other && self.hint.is_none() {
            return;
        }
        let word = text.to_lowercase();
        // "Good" beside "fair", or "benchmark" beside "pillar", leaves nothing out.
        let is_constraint =
            kind == Kind::Anchors && is_listed(&word, "fixed ccf cff fcc ffc cfc fcf");
        self.has_state |= switch::state(&word, kind) == Some(false) || is_constraint;
        match switch::yes_or_no(&word) {
            Some(true) => self.has_yes = true,
            Some(false) => self.has_no = true,
            None if word.is_empty() => self.has_blank = true,
            None => self.has_other = true,
        }
    }

    pub fn meaning(&self) -> Result<Option<Meaning>, String> {
        let headings = self.headings;
        let refuse = |cause| {
            Err(format!(
                "the column {} {cause}, {}",
                headings.show(self.column),
                headings.or_ignore()
            ))
        };
        let is_yes_or_no = (self.has_yes || self.has_no) && !self.has_other;
        match self.hint {
            _ if self.has_unit => refuse(
                "gives units that would be ignored; put each unit in its column's heading, as in \"sigma (mm)\"",
            ),
            _ if self.has_zero && headings.all[self.column].has_word("weight wt") => {
                refuse("gives some rows no weight, but they would count in full; remove those rows")
            }
            Some(_) if self.has_state => Ok(Some(Meaning::Switch(Sense::Status))),
            Some(Sense::Doubtful) if is_yes_or_no => Ok(Some(Meaning::Switch(Sense::Doubtful))),
            _ if headings.kind.is_roster() => Ok(None),
            // The times 0 and 1 are no marks.
            _ if speaks_of_time(&headings.all[self.column]) => Ok(None),
            _ => Ok(
                (is_yes_or_no && self.has_yes && (self.has_no || self.has_blank))
                    .then_some(Meaning::Marks),
            ),
        }
    }
}

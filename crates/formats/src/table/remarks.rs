//! What is said about a table that was read: which columns counted, and what may be amiss.

use blindfix_network::{Source, Warning};

use super::Frame;
use super::header::Header;
use super::role::{Rank, Role};

/// What the reader of a file should be told.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks {
    /// What may not mean what its author intended.
    pub warnings: Vec<Warning>,
    /// How the files were read, where that is not plain from their headings.
    pub notes: Vec<String>,
    /// The unit that the numbers are now in, if a heading or an option gave one.
    pub unit: Option<String>,
}

impl Remarks {
    pub(crate) fn note(&mut self, source: &Source, text: String) {
        self.notes.push(source.warning(text).to_string());
    }
}

impl Header {
    /// For each column, whether it counts when the table is read in this frame.
    pub(super) fn used(&self, frame: &Frame) -> Vec<bool> {
        let mut used = vec![false; self.headings.all.len()];
        self.layout.used().for_each(|column| used[column] = true);
        for (axis, column) in self.layout.values.columns.iter().enumerate() {
            if let Some(column) = column.filter(|_| !frame.axes.contains(&Some(axis))) {
                used[column.at] = false;
            }
        }
        used
    }

    /// Says what the headings leave in doubt, and which columns counted.
    pub(super) fn remark(&self, used: &[bool], source: &Source, remarks: &mut Remarks) {
        let (headings, layout) = (&self.headings, &self.layout);
        let mut warn = |cause: String| remarks.warnings.push(source.warning_at(self.line, cause));
        if !layout.marks.is_empty() {
            warn(format!(
                "the marks under {} are ignored; if they say which rows count, say so with {} or skip=HEADING, {}",
                headings.list(layout.marks.iter().copied()),
                headings.option(if headings.kind.has_edges() {
                    "use=HEADING"
                } else {
                    "fixed=HEADING"
                }),
                headings.or_ignore()
            ));
        }
        let is_compass = |at: usize| {
            let claim = headings.claims[at]?;
            claim
                .name
                .filter(|name| name.axis < 2)
                .map(|name| name.is_compass)
        };
        let differs = |&at: &usize| {
            is_compass(at)
                .zip(layout.values.is_compass())
                .is_some_and(|(a, b)| a != b)
        };
        if let Some(at) = layout.accuracy.all().find(differs) {
            warn(format!(
                "the column {} names its axis otherwise than the values do, so x is taken to be \
                 east, y north and z up; if they are not, rotate the accuracies to the values' axes",
                headings.show(at)
            ));
        }
        if let Some(text) = self.account(used) {
            remarks.note(source, text);
        }
    }

    /// Which columns were used as what, unless all were used under their documented headings.
    fn account(&self, used: &[bool]) -> Option<String> {
        let (headings, values) = (&self.headings, &self.layout.values);
        let describe = |at: usize| {
            let (show, claim) = (headings.show(at), headings.claims[at]?);
            let role = match claim.role {
                Role::Axis(_) if values.axes().len() == 1 && headings.kind.has_edges() => {
                    "value".to_owned()
                }
                Role::Axis(axis) if values.sign(axis) < 0.0 => {
                    "-z (results count upwards)".to_owned()
                }
                Role::Length if headings.all[at].unit.is_none() => "length in km".to_owned(),
                Role::Switch(_) => "a switch".to_owned(),
                role => role.heading(),
            };
            let role = (headings.further_roles(at))
                .fold(role, |all, next| format!("{all} and {}", next.heading()));
            let is_plain = claim.rank == Rank::Documented && role != "length in km";
            Some((
                if is_plain {
                    show
                } else {
                    format!("{show} as {role}")
                },
                is_plain,
            ))
        };
        let (described, plain): (Vec<String>, Vec<bool>) = (0..used.len())
            .filter(|&at| used[at])
            .filter_map(describe)
            .unzip();
        let unused = headings.list((0..used.len()).filter(|&at| !used[at]));
        match (unused.is_empty(), plain.contains(&false)) {
            (true, false) => None,
            (true, true) => Some(format!("used the columns {}", described.join(", "))),
            (false, _) => Some(format!(
                "used the columns {}; not used: {unused}",
                described.join(", ")
            )),
        }
    }
}

//! What is said about a table that was read: which columns counted, and what may be amiss.

use blindfix_network::{Source, Warning};

use super::accuracy_headings::speaks_of_accuracy;
use super::columns::{Kind, Rank, Role};
use super::header::Header;
use super::{Frame, is_listed};

/// Words for numbers that change what a row means, whatever else the table has.
const MODIFIERS: &str = "weight scale vscale factor multiplier sign correction cov covariance corr";

/// What the reader of a file should be told.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Remarks {
    /// What may not mean what its author intended.
    pub warnings: Vec<Warning>,
    /// How the files were read, where that is not plain from their headings.
    pub notes: Vec<String>,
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

    /// The unused columns in which a number would be worrying: as a sigma, an axis or a weight.
    pub(super) fn worrying(&self, used: &[bool]) -> Vec<usize> {
        let (headings, layout) = (&self.headings, &self.layout);
        let lacks_sigma = layout.accuracy.all().next().is_none() && layout.length.is_none();
        let level_axes = layout
            .values
            .axes()
            .iter()
            .filter(|&&axis| axis < 2)
            .count();
        let lacks_axis = level_axes > 0 && layout.values.axes().len() < 3;
        let is_worrying = |&at: &usize| {
            let (heading, role) = (
                &headings.all[at],
                headings.claims[at].map(|claim| claim.role),
            );
            let name = headings.claims[at].and_then(|claim| claim.name);
            match role {
                Some(Role::Length | Role::Epoch) => false,
                Some(Role::Axis(_)) if name.is_some_and(|name| name.is_delta) => true,
                Some(role) if role.is_accuracy() => false,
                _ if heading.key.ends_with("id") || is_listed(&heading.key, "no nr index") => false,
                _ if headings.kind == Kind::Roster => speaks_of_accuracy(heading),
                _ => lacks_sigma || lacks_axis || heading.has_word(MODIFIERS),
            }
        };
        let is_dropped_axis = |at| layout.values.all().any(|column| column == at);
        let unused = (0..used.len()).filter(|&at| {
            !used[at]
                && !headings.ignored[at]
                && !headings.all[at].text.is_empty()
                && !is_dropped_axis(at)
        });
        unused.filter(is_worrying).collect()
    }

    /// `numeric` are the worrying columns that did hold numbers.
    pub(super) fn remark(
        &self,
        used: &[bool],
        numeric: &[usize],
        source: &Source,
        remarks: &mut Remarks,
    ) {
        let (headings, layout) = (&self.headings, &self.layout);
        let mut warn = |cause: String| remarks.warnings.push(source.warning_at(self.line, cause));
        let weigh_the_same = headings.kind.has_edges()
            && layout.accuracy.all().next().is_none()
            && layout.length.is_none();
        if !numeric.is_empty() {
            warn(format!(
                "the numbers under {} are ignored{}; if they matter, give their role with {}",
                headings.list(numeric.iter().copied()),
                if weigh_the_same {
                    ", and with no sigma all rows weigh the same"
                } else {
                    ""
                },
                headings.option("ROLE=HEADING")
            ));
        }
        if !layout.marks.is_empty() {
            warn(format!(
                "the marks under {} are ignored; if they say which rows count, say so with {} or skip=HEADING",
                headings.list(layout.marks.iter().copied()),
                headings.option(if headings.kind.has_edges() {
                    "use=HEADING"
                } else {
                    "fixed=HEADING"
                })
            ));
        }
        let length = headings
            .claimed()
            .find(|(_, claim)| claim.role == Role::Length);
        if let Some((at, _)) = length.filter(|_| weigh_the_same && !headings.is_private) {
            warn(format!(
                "the lengths under {} are ignored, and with no sigma all rows weigh the same; to \
                 weigh levelling lines by their length, give --sigma-per-km",
                headings.show(at)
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

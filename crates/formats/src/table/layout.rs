//! Where a table keeps each thing that is read from it.

use super::Request;
use super::accuracy::Accuracy;
use super::cells::Cells;
use super::evidence::{Evidence, Meaning};
use super::headings::Headings;
use super::role::{Kind, Rank, Role, Sense};
use super::sigma_terms::SigmaTerms;
use super::unit::Unit;
use super::values::Values;

pub struct Layout {
    /// The columns of [`Kind::texts`].
    pub texts: Vec<usize>,
    pub values: Values,
    /// Empty if the sigmas follow from the lengths.
    pub accuracy: Accuracy,
    pub sigma_terms: SigmaTerms,
    /// Set only if the sigmas follow from it.
    pub length: Option<usize>,
    pub epoch: Option<usize>,
    pub anchor: Option<usize>,
    /// A column that gives each row's unit, and the first that it gives.
    pub unit: Option<(usize, Unit)>,
    pub switches: Vec<(usize, Sense)>,
    /// Unknown columns that mark some rows and not others.
    pub marks: Vec<usize>,
    /// The columns that every row must have.
    pub required: Vec<usize>,
}

impl Layout {
    /// `rows` settle what headings such as `type` and `unit` leave open.
    pub fn new<'a>(
        headings: &Headings,
        request: &Request<'_>,
        rows: impl Iterator<Item = Cells<'a>>,
    ) -> Result<Self, String> {
        let kind = headings.kind;
        let mut texts = Vec::new();
        for &role in kind.texts() {
            texts.extend(headings.column(role)?);
        }
        texts.extend(headings.column(Role::Area)?);
        let values = Values::new(headings, request.prefer_compass)?;
        let (length, accuracy) = match request.options.sigma_per_km {
            Some(_) if kind.has_edges() => (Some(length(headings)?), Accuracy::default()),
            _ => (None, Accuracy::new(headings, &values.axes())?),
        };
        let mut required: Vec<usize> = texts
            .iter()
            .copied()
            .chain(values.all())
            .chain(length)
            .collect();
        required.extend(accuracy.all().filter(|_| kind.has_edges()));
        // Beside an `epoch`, or in a list of anchors for a log, a time is the epoch.
        let is_epoch = |&at: &usize| {
            request.is_timed
                || headings.claims[at].is_some_and(|claim| claim.rank <= Rank::Documented)
        };
        let epoch = match headings.column(Role::Epoch) {
            Err(_) if !request.is_timed => None,
            column => column?.filter(is_epoch),
        };
        epoch
            .map(|at| check_whole_epoch(headings, at))
            .transpose()?;
        let mut layout = Self {
            texts,
            values,
            sigma_terms: SigmaTerms::new(headings, &accuracy, length.is_some())?,
            accuracy,
            length,
            epoch: epoch.filter(|_| kind.has_edges() || request.is_timed),
            anchor: anchor(headings)?,
            unit: None,
            switches: Vec::new(),
            marks: Vec::new(),
            required,
        };
        layout.settle(headings, rows)?;
        Ok(layout)
    }

    fn settle<'a>(
        &mut self,
        headings: &Headings,
        rows: impl Iterator<Item = Cells<'a>>,
    ) -> Result<(), String> {
        let unit = headings.column(Role::Unit)?;
        let mut is_settled = headings.ignored.clone();
        for (at, claim) in headings.claimed() {
            match claim.role {
                Role::Switch(Sense::Category | Sense::Doubtful) | Role::Agent => continue,
                Role::Switch(sense) => self.switches.push((at, sense)),
                _ => {}
            }
            is_settled[at] = true;
        }
        self.used().for_each(|at| is_settled[at] = true);
        let open =
            (0..is_settled.len()).filter(|&at| !is_settled[at] && !headings.all[at].key.is_empty());
        let mut open: Vec<Evidence> = open.map(|at| Evidence::new(headings, at)).collect();
        if open.is_empty() && unit.is_none() {
            return Ok(());
        }
        for row in rows.filter(|row| self.required.iter().all(|&at| at < row.len())) {
            if self.unit.is_none() {
                self.unit = unit.and_then(|at| Some((at, Unit::known(row.get(at)?)?)));
            }
            for evidence in &mut open {
                evidence.add(&row);
            }
        }
        for evidence in open {
            match evidence.meaning()? {
                Some(Meaning::Switch(sense)) => self.switches.push((evidence.column, sense)),
                Some(Meaning::Marks) => self.marks.push(evidence.column),
                None => {}
            }
        }
        Ok(())
    }

    /// Whether any column says how accurate a row is.
    pub fn has_accuracy(&self) -> bool {
        let mut columns = self.accuracy.all().chain(self.sigma_terms.all());
        columns.next().is_some() || self.length.is_some()
    }

    /// Every column that is read.
    pub fn used(&self) -> impl Iterator<Item = usize> {
        let optional = [
            self.anchor,
            self.epoch,
            self.unit.as_ref().map(|(at, _)| *at),
        ];
        let switches = self.switches.iter().map(|&(at, _)| at);
        let required = self.required.iter().copied();
        required
            .chain(self.accuracy.all())
            .chain(self.sigma_terms.all())
            .chain(optional.into_iter().flatten())
            .chain(switches)
    }
}

/// A time of day beside a date would make one epoch of different days.
fn check_whole_epoch(headings: &Headings, at: usize) -> Result<(), String> {
    let is_guessed = headings.claims[at].is_some_and(|claim| claim.rank > Rank::Documented);
    let is_date = |&other: &usize| {
        other != at && !headings.ignored[other] && headings.all[other].has_word("date day")
    };
    match (0..headings.all.len()).find(is_date).filter(|_| is_guessed) {
        Some(date) => Err(format!(
            "the epoch may be split between the columns {} and {}; join them, as in 2026-03-01T12:00:00, or name the one that is whole with {}",
            headings.show(date),
            headings.show(at),
            headings.option("epoch=HEADING")
        )),
        None => Ok(()),
    }
}

fn length(headings: &Headings) -> Result<usize, String> {
    let at = headings.column(Role::Length)?.ok_or_else(|| {
        format!(
            "--sigma-per-km needs each line's length, but there is no \"length\" column among the \
             headings {}; add one, or name it with {}",
            headings.list(0..headings.all.len()),
            headings.option("length=HEADING")
        )
    })?;
    match &headings.all[at].unit {
        Some(unit) if unit.kilometres(1.0).is_none() => Err(format!(
            "the column {} is not in a unit of length that is known; give it in km or m",
            headings.show(at)
        )),
        _ => Ok(at),
    }
}

/// A roster's column of anchors, which must not go missing through a slip in its heading.
fn anchor(headings: &Headings) -> Result<Option<usize>, String> {
    let column = headings.column(Role::Anchor)?;
    let is_missing = headings.kind == Kind::Roster && column.is_none();
    match headings
        .unknown()
        .find(|&at| is_missing && headings.all[at].resembles("anchor"))
    {
        Some(at) => Err(format!(
            "there is no \"anchor\" column, and {} would be ignored; rename it if it marks the \
             anchors, or else remove it",
            headings.show(at)
        )),
        None => Ok(column),
    }
}

//! From a row's cells to a record: valid names, and numbers in the unit and axes of the results.

use blindfix_network::{MAX_AXES, Record, check_name, normal_name};

use super::cells::{Cells, cell};
use super::header::Header;
use super::number::Notation;
use super::quantities::Quantities;
use super::role::{Kind, Sense};
use super::switch::{self, Verdict};
use super::unit::Unit;
use super::{Frame, Request};

/// One row that is switched on.
#[derive(Clone)]
pub struct Row {
    pub record: Record,
    /// The cells of [`Kind::texts`] after the names.
    pub texts: Vec<String>,
    pub epoch: Option<String>,
    /// Whether a roster's row is an anchor's.
    pub is_anchor: bool,
    /// How far its value may have moved because it has more digits than a float holds.
    pub rounding: f64,
}

pub struct RowReader<'a> {
    header: &'a Header,
    request: &'a Request<'a>,
    frame: &'a Frame,
    /// The unit of numbers whose heading and row give none.
    usual_unit: Option<&'a Unit>,
    /// The file's axes in the order of its columns.
    order: Vec<usize>,
    pub notation: Notation,
    /// The lines of the rows that were switched off: the first, and how many.
    pub switched_off: Option<(u64, usize)>,
    /// The first line that is said to be fixed but has a sigma.
    pub fixed_with_sigma: Option<u64>,
}

impl<'a> RowReader<'a> {
    pub fn new(header: &'a Header, request: &'a Request<'a>, frame: &'a Frame) -> Self {
        let values = &header.layout.values;
        let mut order = values.axes();
        order.sort_by_key(|&axis| values.columns[axis].map(|column| column.at));
        Self {
            header,
            request,
            frame,
            usual_unit: header.value_unit(),
            order,
            notation: Notation::default(),
            switched_off: None,
            fixed_with_sigma: None,
        }
    }

    pub fn read(&mut self, cells: &Cells, line: u64) -> Result<Option<Row>, String> {
        let row = self.switched_on(cells, line)?;
        if row.is_none() {
            let is_timed = self
                .header
                .layout
                .epoch
                .is_some_and(|at| !cell(cells, at).is_empty());
            if is_timed && self.header.headings.kind == Kind::Anchors {
                return Err("this row gives no anchor for its epoch, but an anchor's value serves until it is replaced, and cannot be withdrawn; remove the row, or split the log there".to_owned());
            }
            self.switched_off.get_or_insert((line, 0)).1 += 1;
        }
        Ok(row)
    }

    fn switched_on(&mut self, cells: &Cells, line: u64) -> Result<Option<Row>, String> {
        let (header, frame) = (self.header, self.frame);
        let (kind, layout) = (header.headings.kind, &header.layout);
        let verdict = self.verdict(cells)?;
        if verdict.is_off {
            return Ok(None);
        }
        let mut names = self.texts(cells)?;
        let texts = names.split_off(kind.names());
        let mut numbers = Quantities {
            header,
            cells,
            line,
            names: &names,
            unit: self.row_unit(cells)?.or_else(|| self.usual_unit.cloned()),
            target: frame.unit.as_ref(),
            notation: &mut self.notation,
        };
        let listed = match kind {
            Kind::Roster | Kind::HubRoster => anchor_axes(
                layout.anchor.map_or("", |at| cell(cells, at)),
                &names[0],
                frame,
            )?,
            _ => [true; MAX_AXES],
        };
        let is_filled = |axis: usize| {
            layout.values.columns[axis].is_some_and(|column| !cell(cells, column.at).is_empty())
        };
        // An anchor that fills in no axis at all is read all the same, to be refused.
        let is_partial = kind == Kind::Anchors
            && ((0..MAX_AXES).any(is_filled) || verdict.fixed.contains(&Some(false)));
        let mut axes: Vec<Option<(usize, f64)>> = (frame.axes.iter())
            .map(|axis| axis.filter(|&axis| listed[axis] && (!is_partial || is_filled(axis))))
            .map(|axis| axis.map(|axis| (axis, layout.values.sign(axis))))
            .collect();
        let mut covariance = numbers.covariance(&axes, self.request.options.sigma_per_km)?;

        let mut doubtful = axes.clone();
        for (index, slot) in axes.iter_mut().enumerate() {
            let has_sigma =
                covariance.is_some_and(|covariance| covariance.entry(index, index) > 0.0);
            match slot.and_then(|(axis, _)| verdict.fixed[axis]) {
                None => continue,
                Some(false) if has_sigma => return Err(approximate_with_sigma(header, &names)),
                Some(false) => *slot = None,
                Some(true) if has_sigma => drop(self.fixed_with_sigma.get_or_insert(line)),
                Some(true) => {}
            }
            doubtful[index] = None;
        }
        if verdict.fixed != [None; MAX_AXES] {
            covariance = numbers.covariance(&doubtful, None)?;
        }
        let gives_any = axes.iter().any(Option::is_some);
        if kind == Kind::Anchors && !gives_any {
            return Ok(None);
        }
        let (value, rounding) = numbers.value(&axes)?;
        Ok(Some(Row {
            record: Record {
                line,
                value,
                given: std::array::from_fn(|index| axes.get(index) != Some(&None)),
                covariance,
                names,
            },
            texts,
            epoch: layout.epoch.map(|at| cell(cells, at).to_owned()),
            is_anchor: kind.is_roster() && gives_any,
            rounding,
        }))
    }

    fn verdict(&self, cells: &Cells) -> Result<Verdict, String> {
        let headings = &self.header.headings;
        let mut verdict = Verdict::default();
        for &(at, sense) in &self.header.layout.switches {
            if sense
                .read(cell(cells, at), headings.kind, &self.order, &mut verdict)
                .is_some()
            {
                continue;
            }
            let (show, or_ignore) = (headings.show(at), headings.or_ignore());
            let example = if headings.kind == Kind::Anchors {
                "fixed"
            } else {
                "use"
            };
            return Err(match sense {
                Sense::Status | Sense::Category | Sense::Doubtful => format!(
                    "the column {show} may say whether a row counts or what it means, but it is \
                     unclear how; if it holds yes and no, say what yes means with {} or \
                     skip=HEADING, {or_ignore}",
                    headings.option(&format!("{example}=HEADING"))
                ),
                _ => format!(
                    "the column {show} says whether a row counts, but its cell here is neither yes \
                     nor no; write one of those, {or_ignore}"
                ),
            });
        }
        Ok(verdict)
    }

    fn texts(&self, cells: &Cells) -> Result<Vec<String>, String> {
        let headings = &self.header.headings;
        let mut texts = Vec::new();
        for &column in &self.header.layout.texts {
            let cell = &cells[column];
            if cell.is_empty() {
                return Err(format!(
                    "column {} is empty; fill it in, or remove the row if it is not data \
                     (such as units or totals)",
                    headings.show(column)
                ));
            } else if texts.len() < headings.kind.names() {
                let name = normal_name(cell);
                match self.request.names {
                    Some(check) => check(&name)
                        .map_err(|cause| format!("in column {}, {cause}", headings.show(column)))?,
                    None => check_name(&name).map_err(|error| error.to_string())?,
                }
                texts.push(name);
            } else {
                texts.push(cell.to_string());
            }
        }
        Ok(texts)
    }

    fn row_unit(&self, cells: &Cells) -> Result<Option<Unit>, String> {
        let Some((at, _)) = self.header.layout.unit else {
            return Ok(None);
        };
        let unit = Unit::known(cell(cells, at)).ok_or_else(|| {
            let show = self.header.headings.show(at);
            format!("the {show} cell is not a unit that is known, as it is in other rows; write one such as m, mm, s or ns")
        })?;
        Ok(Some(unit))
    }
}

fn approximate_with_sigma(header: &Header, names: &[String]) -> String {
    let headings = &header.headings;
    format!(
        "the column {} says that the value {} is not fixed, yet it has a sigma; if it is only \
         approximate, empty the sigma, and if it is an uncertain anchor, leave that column out with {}",
        headings.list(header.layout.switches.iter().map(|&(at, _)| at)),
        Record::whose(names),
        headings.option("ignore=HEADING")
    )
}

/// The axes that a roster's `anchor` cell says that the agent gives.
fn anchor_axes(cell: &str, name: &str, frame: &Frame) -> Result<[bool; MAX_AXES], String> {
    let word = cell.to_lowercase();
    let is_there = |axes: &[bool; MAX_AXES]| {
        (0..MAX_AXES).all(|axis| !axes[axis] || frame.axes.contains(&Some(axis)))
    };
    // Elsewhere these letters mean yes, yes and no.
    let is_unclear = frame.axes.len() > 1 && matches!(&*word, "x" | "y" | "n");
    let answer = if word.is_empty() {
        Some(false)
    } else {
        switch::yes_or_no(&word)
    };
    let axes = switch::axes_of(word.trim_end_matches(" only")).filter(is_there);
    answer.map(|all| [all; MAX_AXES]).or(axes).filter(|_| !is_unclear).ok_or_else(|| {
        format!(
            "the anchor column of {name:?} must be yes or no, or those of the graph's axes that it gives, \
             such as xy, z or \"x only\"; an anchor's value belongs in that agent's own file"
        )
    })
}

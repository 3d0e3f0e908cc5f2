//! Finding a table's header, which also tells its delimiter and where each column is.

use blindfix_network::{Error, MAX_AXES, Source, trim};

use super::cells::{self, Cells, DELIMITERS};
use super::columns::{Heading, Kind, Role};

/// How many lines of titles and comments may stand above the header.
const LINES_SEARCHED: usize = 1000;

pub struct Header<'a> {
    pub kind: Kind,
    pub line: u64,
    pub delimiter: char,
    /// The headings as written.
    pub cells: Cells<'a>,
    /// The columns of [`Kind::texts`].
    pub texts: Vec<usize>,
    /// One column for each axis.
    pub values: Vec<usize>,
    /// Whether the values are given by axis, but not on all three.
    pub may_lack_an_axis: bool,
    pub sigma: Option<usize>,
    pub anchor: Option<usize>,
}

impl<'a> Header<'a> {
    pub fn find(text: &'a str, kind: Kind, source: &Source) -> Result<Self, Error> {
        let lines = || (1..).zip(text.lines()).take(LINES_SEARCHED);
        let is_comment = |text: &str| trim(text).starts_with('#');
        // NumPy writes its header as a comment, but a plain header is the better evidence.
        let plain = lines().filter(|(_, text)| !is_comment(text));
        let commented = lines().filter(|(_, text)| is_comment(text));
        let mut nearest_miss: Option<(usize, Error)> = None;
        for (line, text) in plain.chain(commented) {
            for delimiter in DELIMITERS {
                let Some(candidate) = Candidate::new(text, delimiter, kind) else {
                    continue;
                };
                let known = candidate.known();
                match candidate.missing() {
                    None => {
                        return candidate
                            .into_header(line)
                            .map_err(|e| source.error_at(line, e));
                    }
                    Some(cause) if nearest_miss.as_ref().is_none_or(|(most, _)| known > *most) => {
                        nearest_miss = Some((known, source.error_at(line, cause)));
                    }
                    Some(_) => {}
                }
            }
        }
        let fault = if trim(text).is_empty() {
            "the file is empty"
        } else {
            "there is no header"
        };
        Err(nearest_miss.map(|(_, error)| error).unwrap_or_else(|| {
            source.error(format!(
                "{fault}; start with the line {}, with commas, semicolons or tabs between columns",
                kind.expected_header()
            ))
        }))
    }

    /// The columns that hold numbers.
    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        self.values.iter().copied().chain(self.sigma)
    }

    /// The columns that every row must fill.
    pub fn required(&self) -> impl Iterator<Item = usize> {
        self.texts.iter().copied().chain(self.numbers())
    }

    pub fn reads(&self, column: usize) -> bool {
        self.required()
            .chain(self.anchor)
            .any(|read| read == column)
    }

    /// The number of columns up to the last that has a heading.
    pub fn width(&self) -> usize {
        self.cells
            .iter()
            .rposition(|cell| !cell.is_empty())
            .map_or(0, |last| last + 1)
    }

    /// Whether a row is this header again, as when files have been joined.
    pub fn is_repeated_by(&self, row: &Cells) -> bool {
        self.required().all(|column| {
            row.get(column)
                .is_some_and(|cell| cell.eq_ignore_ascii_case(&self.cells[column]))
        })
    }
}

/// A line that has at least one known heading when split at this delimiter.
struct Candidate<'a> {
    kind: Kind,
    delimiter: char,
    cells: Cells<'a>,
    headings: Vec<Heading>,
}

impl<'a> Candidate<'a> {
    fn new(text: &'a str, delimiter: char, kind: Kind) -> Option<Self> {
        let (cells, _) = cells::split(text, delimiter).ok()?;
        let headings = cells.iter().map(|cell| Heading::new(cell)).collect();
        let candidate = Self {
            kind,
            delimiter,
            cells,
            headings,
        };
        (candidate.cells.len() > 1 && candidate.known() > 0).then_some(candidate)
    }

    fn known(&self) -> usize {
        self.kind
            .headings()
            .iter()
            .filter(|(role, _)| self.has(*role))
            .count()
    }

    fn has(&self, role: Role) -> bool {
        !self.columns(role).is_empty()
    }

    /// The columns that claim a role. Its documented heading silences the aliases.
    fn columns(&self, role: Role) -> Vec<usize> {
        let matching = |headings: &str| -> Vec<usize> {
            (0..self.cells.len())
                .filter(|&at| self.headings[at].is_one_of(headings))
                .collect()
        };
        let documented = self.kind.heading(role).map(matching).unwrap_or_default();
        match self
            .kind
            .headings()
            .iter()
            .find(|(other, _)| *other == role)
        {
            Some((_, aliases)) if documented.is_empty() => matching(aliases),
            _ => documented,
        }
    }

    /// A column with no role whose heading looks like an attempt at this one.
    fn misspelling(&self, role: Role) -> Option<&str> {
        let wanted = self.kind.heading(role)?;
        let is_known = |heading: &Heading| {
            self.kind
                .headings()
                .iter()
                .any(|(_, headings)| heading.is_one_of(headings))
        };
        // A cell with a digit in it may be data, which is never quoted.
        let mut columns = self.headings.iter().zip(&self.cells);
        let found = columns.find(|(heading, cell)| {
            let may_be_data = cell.contains(char::is_numeric) && self.missing_role().is_some();
            !heading.key.is_empty()
                && !is_known(heading)
                && !may_be_data
                && heading.resembles(wanted)
        });
        found.map(|(_, cell)| cell.as_ref())
    }

    fn missing_role(&self) -> Option<Role> {
        let has_axis = || (0..MAX_AXES).any(|axis| self.has(Role::Axis(axis)));
        let value = (self.kind.has_values() && !has_axis()).then_some(Role::Value);
        self.kind
            .texts()
            .iter()
            .copied()
            .chain(value)
            .find(|&role| !self.has(role))
    }

    /// Why this line cannot be the header, if it lacks a column.
    fn missing(&self) -> Option<String> {
        let role = self.missing_role()?;
        let heading = self.kind.heading(role)?;
        let remedy = match self.misspelling(role) {
            Some(cell) => format!("is {cell:?} meant to be that?"),
            None => format!("the header should read {}", self.kind.expected_header()),
        };
        Some(format!("there is no {heading:?} column; {remedy}"))
    }

    fn column(&self, role: Role) -> Result<Option<usize>, String> {
        match self.columns(role)[..] {
            [] => Ok(None),
            [column] => Ok(Some(column)),
            [first, second, ..] => Err(format!(
                "the columns {:?} and {:?} could both be {:?}; rename or remove one",
                self.cells[first],
                self.cells[second],
                self.kind.heading(role).unwrap_or_default()
            )),
        }
    }

    /// An optional column, which must not go missing through a slip in its heading.
    fn optional(&self, role: Role, advice: &str) -> Result<Option<usize>, String> {
        match (self.column(role)?, self.misspelling(role)) {
            (None, Some(cell)) => Err(format!(
                "there is no {:?} column, and {cell:?} would be ignored; {advice}, or else remove it",
                self.kind.heading(role).unwrap_or_default()
            )),
            (column, _) => Ok(column),
        }
    }

    fn values(&self) -> Result<Vec<usize>, String> {
        let axis = |axis| self.column(Role::Axis(axis));
        let expected = self.kind.expected_header();
        match (self.column(Role::Value)?, [axis(0)?, axis(1)?, axis(2)?]) {
            (value, [None, None, None]) => Ok(value.into_iter().collect()),
            (None, [Some(x), Some(y), z]) => Ok([x, y].into_iter().chain(z).collect()),
            (None, [Some(only), None, None] | [None, None, Some(only)]) => Ok(vec![only]),
            (None, _) => Err(format!(
                "an axis is missing; the header should read {expected}"
            )),
            (Some(value), _) => Err(format!(
                "mixed dimensions: there is a {:?} column as well as columns for axes; \
                 the header should read {expected}",
                self.cells[value]
            )),
        }
    }

    fn check_units(&self, columns: impl Iterator<Item = usize>) -> Result<(), String> {
        let unit = |column: usize| &self.headings[column].unit;
        let mut labelled = columns.filter(|&column| unit(column).is_some());
        let Some(first) = labelled.next() else {
            return Ok(());
        };
        labelled
            .find(|&other| unit(other) != unit(first))
            .map_or(Ok(()), |other| {
                Err(format!(
                    "the columns {:?} and {:?} are in different units; convert them to one unit",
                    self.cells[first], self.cells[other]
                ))
            })
    }

    fn into_header(self, line: u64) -> Result<Header<'a>, String> {
        let mut texts = Vec::new();
        for &role in self.kind.texts() {
            texts.extend(self.column(role)?);
        }
        let values = self.values()?;
        let advice = "give one standard deviation for each row under the heading sigma";
        let sigma = self.optional(Role::Sigma, advice)?;
        let anchor = self.optional(Role::Anchor, "rename it if it marks the anchors")?;
        self.check_units(values.iter().copied().chain(sigma))?;
        let may_lack_an_axis = (1..MAX_AXES).contains(&values.len()) && !self.has(Role::Value);
        let Self {
            kind,
            delimiter,
            cells,
            ..
        } = self;
        Ok(Header {
            kind,
            line,
            delimiter,
            cells,
            texts,
            values,
            may_lack_an_axis,
            sigma,
            anchor,
        })
    }
}

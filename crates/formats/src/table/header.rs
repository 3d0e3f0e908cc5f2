//! Finding a table's header, which also tells its delimiter and where each column is.

use blindfix_network::{Error, Source, trim};

use super::Request;
use super::cells::{self, Cells, DELIMITERS};
use super::headings::Headings;
use super::layout::Layout;
use super::number::{could_be_reading, is_number};
use super::role::{Kind, Role};
use super::unit::Unit;

/// How many lines of titles and comments may stand above the header.
const LINES_SEARCHED: usize = 1000;

pub struct Header {
    pub line: u64,
    pub delimiter: char,
    pub headings: Headings,
    pub layout: Layout,
    /// A unit that a line above the header states, as in `# units: mm`, and that line.
    pub titled_unit: Option<(u64, Unit)>,
}

impl Header {
    pub fn find(text: &str, request: &Request<'_>, source: &Source) -> Result<Self, Error> {
        let lines = || (1..).zip(text.lines()).take(LINES_SEARCHED);
        let is_comment = |text: &str| trim(text).starts_with('#');
        // NumPy writes its header as a comment, but a plain header is the better evidence.
        let plain = lines().filter(|(_, text)| !is_comment(text));
        let commented = lines().filter(|(_, text)| is_comment(text));
        let mut nearest_miss: Option<((usize, usize), Error)> = None;
        for (line, first) in plain.chain(commented) {
            for delimiter in DELIMITERS.into_iter().filter(|&mark| first.contains(mark)) {
                let Ok((cells, _)) = cells::split(first, delimiter) else {
                    continue;
                };
                let mapping = &request.options.columns;
                let headings =
                    Headings::new(&cells, request.kind, mapping, request.names.is_some());
                let Some(role) = missing_role(&headings) else {
                    let rows = text
                        .lines()
                        .skip(line as usize)
                        .filter(|row| !is_comment(row));
                    let rows = rows.filter(|row| *row != first);
                    let rows = rows.filter_map(|row| Some(cells::split(row, delimiter).ok()?.0));
                    let layout = Layout::new(&headings, request, rows)
                        .map_err(|cause| source.error_at(line, cause))?;
                    return Ok(Self {
                        line,
                        delimiter,
                        headings,
                        layout,
                        titled_unit: lines()
                            .take(line as usize - 1)
                            .find_map(|(line, title)| Some((line, Unit::stated_in(title)?))),
                    });
                };
                let likeness = likeness(&headings);
                if likeness > nearest_miss.as_ref().map_or((0, 1), |(most, _)| *most) {
                    nearest_miss =
                        Some((likeness, source.error_at(line, missing(&headings, role))));
                }
            }
        }
        let fault = match (trim(text).is_empty(), text.lines().nth(LINES_SEARCHED)) {
            (true, _) => "the file is empty".to_owned(),
            (false, None) => "there is no header".to_owned(),
            (false, Some(_)) => format!("there is no header in the first {LINES_SEARCHED} lines"),
        };
        Err(nearest_miss.map(|(_, error)| error).unwrap_or_else(|| {
            source.error(format!(
                "{fault}; start with the line {}, with commas, semicolons or tabs between columns",
                request.kind.expected_header()
            ))
        }))
    }

    /// The number of columns up to the last that has a heading.
    pub fn width(&self) -> usize {
        let last = self
            .headings
            .all
            .iter()
            .rposition(|heading| !heading.text.is_empty());
        last.map_or(0, |last| last + 1)
    }

    /// Whether a row is this header again, as when files have been joined.
    pub fn is_repeated_by(&self, row: &Cells) -> bool {
        self.layout.required.iter().all(|&column| {
            let heading = &self.headings.all[column].text;
            row.get(column)
                .is_some_and(|cell| cell.eq_ignore_ascii_case(heading))
        })
    }
}

fn has_value(headings: &Headings) -> bool {
    headings
        .claimed()
        .any(|(_, claim)| matches!(claim.role, Role::Value | Role::Axis(_)))
}

fn missing_role(headings: &Headings) -> Option<Role> {
    let kind = headings.kind;
    let text = kind
        .texts()
        .iter()
        .copied()
        .find(|&role| !headings.has(role));
    text.or((kind.has_values() && !has_value(headings)).then_some(Role::Value))
}

/// How much a line looks like a header: by its known headings, then by its length if it has no data.
fn likeness(headings: &Headings) -> (usize, usize) {
    let texts = || {
        headings
            .all
            .iter()
            .map(|heading| &heading.text)
            .filter(|text| !text.is_empty())
    };
    if !texts().any(|text| is_number(text)) {
        return (headings.claimed().count(), texts().count());
    }
    // An agent may well be called E or H.
    let roles = headings.kind.texts().iter();
    (roles.filter(|&&role| headings.has(role)).count(), 0)
}

/// Why a line cannot be the header.
fn missing(headings: &Headings, role: Role) -> String {
    let (kind, wanted) = (headings.kind, role.heading());
    // The line may be a row of data, which is never quoted.
    let is_safe = |&column: &usize| !could_be_reading(&headings.all[column].text);
    let slip = headings
        .unknown()
        .filter(is_safe)
        .find(|&at| headings.all[at].resembles(&wanted));
    let slip = slip.map(|at| format!(" (is {} meant to be that?)", headings.show(at)));
    let mut roles: Vec<Role> = kind
        .texts()
        .iter()
        .copied()
        .filter(|&role| !headings.has(role))
        .collect();
    roles.extend((kind.has_values() && !has_value(headings)).then_some(Role::Value));
    let example: Vec<String> = roles
        .iter()
        .map(|role| format!("{}=HEADING", role.heading()))
        .collect();
    let run = match (kind, role) {
        (Kind::Log, Role::Epoch) => "; for readings of one moment, use `blindfix run`",
        _ => "",
    };
    format!(
        "there is no {wanted:?} column{} among the headings {}; write the header as {}, or say \
         which column is which with {}{run}",
        slip.unwrap_or_default(),
        headings.list((0..headings.all.len()).filter(is_safe)),
        kind.expected_header(),
        headings.option(&example.join(","))
    )
}

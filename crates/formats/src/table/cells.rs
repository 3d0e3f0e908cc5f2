//! Splitting text into rows of cells.
//!
//! This is RFC 4180 with spaces allowed around quotes. A lenient CSV parser will not do: it lets
//! one stray quote swallow the rows after it, and hides whether a leading `#` was quoted.

use std::borrow::Cow;

use blindfix_network::trim;

const MAX_COLUMNS: usize = 20_000;

pub const DELIMITERS: [char; 4] = [',', ';', '\t', '|'];

pub type Cells<'a> = Vec<Cow<'a, str>>;

/// The first line of `text`, and the text after it.
pub fn first_line(text: &str) -> (&str, &str) {
    text.split_once('\n').unwrap_or((text, ""))
}

/// The trimmed cells of the row that `text` starts with, and the text after that row.
pub fn split(mut text: &str, delimiter: char) -> Result<(Cells<'_>, &str), &'static str> {
    let is_padding =
        |c: char| c != delimiter && c != '\n' && (c.is_whitespace() || c == '\u{feff}');
    let mut cells = Vec::new();
    loop {
        let (cell, rest) = match text.trim_start_matches(is_padding).strip_prefix('"') {
            Some(inside) => {
                let (cell, rest) = quoted(inside)?;
                (cell, rest.trim_start_matches(is_padding))
            }
            None => {
                let (cell, rest) =
                    text.split_at(text.find([delimiter, '\n']).unwrap_or(text.len()));
                (Cow::Borrowed(trim(cell)), rest)
            }
        };
        cells.push(cell);
        if cells.len() > MAX_COLUMNS {
            return Err("the row is over the limit of 20000 columns; remove the unused ones");
        }
        match (rest.strip_prefix(delimiter), first_line(rest)) {
            (Some(next), _) => text = next,
            (None, ("", after)) => return Ok((cells, after)),
            (None, _) => {
                return Err(
                    "a cell goes on after its closing quote; put the whole cell in quotes, \
                            and double each quote inside it",
                );
            }
        }
    }
}

/// The cell up to its closing quote, and the text after that quote.
fn quoted(text: &str) -> Result<(Cow<'_, str>, &str), &'static str> {
    let mut end = 0;
    loop {
        end += text[end..]
            .find('"')
            .ok_or("a quote is never closed; close it, or remove it")?;
        if !text[end..].starts_with("\"\"") {
            break;
        }
        end += 2;
    }
    let cell = trim(&text[..end]);
    let cell = if cell.contains('"') {
        cell.replace("\"\"", "\"").into()
    } else {
        cell.into()
    };
    Ok((cell, &text[end + 1..]))
}

/// A row's cell, which is empty if the row ends before it.
pub fn cell<'a>(cells: &'a Cells, column: usize) -> &'a str {
    cells.get(column).map_or("", |cell| cell)
}

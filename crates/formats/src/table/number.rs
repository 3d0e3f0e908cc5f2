//! Numbers as people write them, with a point or a comma.
//!
//! A cell such as `1,234` is always read as a decimal fraction. Whether that was safe depends on
//! the other numbers in its file, so [`Notation::check`] gives the verdict at the end.

use blindfix_network::{Error, Source, Warning};

const NOT_A_NUMBER: &str = "is not a number; write it like -12.5 or 1.2e-3, with no unit or note";
/// What else may stand between groups of three digits.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

/// How one decimal mark has been used in a file.
#[derive(Default)]
struct Usage {
    /// The first line on which it can only be a decimal mark.
    certain: Option<u64>,
    /// The first line and column in which it could also separate thousands.
    doubtful: Option<(u64, String)>,
}

impl Usage {
    fn first_line(&self) -> Option<u64> {
        self.certain
            .or(self.doubtful.as_ref().map(|(line, _)| *line))
    }
}

/// Reads the numbers of one file, and remembers how they were written.
#[derive(Default)]
pub struct Notation {
    point: Usage,
    comma: Usage,
}

impl Notation {
    /// The error completes a sentence about the cell, and never quotes it.
    pub fn read(
        &mut self,
        cell: &str,
        line: u64,
        column: impl Fn() -> String,
    ) -> Result<f64, &'static str> {
        let Number {
            value,
            mark,
            doubtful,
        } = parse(cell).ok_or(NOT_A_NUMBER)?;
        if let Some(mark) = mark {
            let usage = if mark == ',' {
                &mut self.comma
            } else {
                &mut self.point
            };
            if doubtful {
                usage.doubtful.get_or_insert_with(|| (line, column()));
            } else {
                usage.certain.get_or_insert(line);
            }
        }
        Ok(value)
    }

    /// Refuses a file in which a mark may have separated thousands.
    pub fn check(&self, delimiter: char, source: &Source) -> Result<Option<Warning>, Error> {
        let doubt = |column: &str, mark: &str| {
            format!(
                "the number in column {column} is ambiguous: its {mark} has three digits after \
                 it, so it could mark decimals or thousands"
            )
        };
        let marks = [
            (&self.comma, "comma", &self.point, "point"),
            (&self.point, "point", &self.comma, "comma"),
        ];
        for (usage, mark, other, other_mark) in marks {
            if let (Some((line, column)), Some(other_line)) = (&usage.doubtful, other.first_line())
            {
                let cause = format!(
                    "{}, and line {other_line} has a decimal {other_mark}; \
                     use one decimal mark throughout, and no thousands separators",
                    doubt(column, mark)
                );
                return Err(source.error_at(*line, cause));
            }
        }
        let Usage {
            certain: None,
            doubtful: Some((line, column)),
        } = &self.comma
        else {
            return Ok(None);
        };
        let doubt = doubt(column, "comma");
        // Spreadsheets write semicolons exactly where the comma is the decimal mark.
        if delimiter == ';' {
            let cause = format!("{doubt}; it was read as decimals, as is usual with semicolons");
            return Ok(Some(source.warning_at(*line, cause)));
        }
        let cause = format!("{doubt}; write decimals with a point, and no thousands separators");
        Err(source.error_at(*line, cause))
    }
}

pub fn value_of(cell: &str) -> Option<f64> {
    Some(parse(cell)?.value)
}

pub fn is_number(cell: &str) -> bool {
    parse(cell).is_some()
}

/// Whether a cell holds digits other than those that end a word, as in `P12`.
pub fn could_be_reading(cell: &str) -> bool {
    let mut pairs = " ".chars().chain(cell.chars()).zip(cell.chars());
    pairs.any(|(before, c)| c.is_numeric() && !before.is_alphanumeric())
}

/// The relative error of reading a cell that spells out more digits than a float holds, or else 0.
pub fn rounding(cell: &str) -> f64 {
    let digits = |text: &str| -> String { text.chars().filter(char::is_ascii_digit).collect() };
    let Some(number) = (cell.len() > 15 && !cell.contains(['e', 'E']))
        .then(|| parse(cell))
        .flatten()
    else {
        return 0.0;
    };
    let fraction = number.mark.and_then(|mark| cell.rsplit_once(mark));
    let decimals = fraction.map_or(0, |(_, fraction)| digits(fraction).len());
    let kept = [
        format!("{:.decimals$}", number.value),
        number.value.to_string(),
    ];
    match kept
        .iter()
        .any(|kept| digits(kept).trim_matches('0') == digits(cell).trim_matches('0'))
    {
        true => 0.0,
        false => f64::EPSILON / 2.0,
    }
}

struct Number {
    value: f64,
    /// The decimal mark that the cell uses or implies.
    mark: Option<char>,
    doubtful: bool,
}

fn parse(cell: &str) -> Option<Number> {
    // Most cells are plain, and a long log has millions.
    let has_three_decimals = cell.len() > 4 && cell.as_bytes()[cell.len() - 4] == b'.';
    if let Some(value) = cell.parse().ok().filter(|_| !has_three_decimals) {
        let mark = cell.contains('.').then_some('.');
        return Some(Number {
            value,
            mark,
            doubtful: false,
        });
    }
    let cell: String = cell.chars().map(to_ascii).collect();
    let (sign, unsigned) = cell.split_at(usize::from(cell.starts_with(['+', '-'])));
    if !unsigned.contains(|c: char| c.is_ascii_digit()) {
        // NaN and infinity are refused by the range checks, which can say so.
        return Some(Number {
            value: cell.parse().ok()?,
            mark: None,
            doubtful: false,
        });
    }
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let last_mark = digits.chars().rfind(|c| matches!(c, '.' | ','));
    let other = |mark| if mark == '.' { ',' } else { '.' };
    // A mark that comes twice separates thousands.
    let mark = last_mark.map(|last| {
        if digits.matches(last).count() > 1 {
            other(last)
        } else {
            last
        }
    });
    let split = mark.and_then(|mark| digits.split_once(mark));
    let (whole, fraction) = split.unwrap_or((digits, ""));

    let separator = whole.chars().find(|c| !c.is_ascii_digit());
    let whole = match separator {
        Some(separator) => ungroup(whole, separator)?,
        None => whole.to_owned(),
    };
    let value = format!("{sign}{whole}.{fraction}{exponent}").parse().ok()?;
    let doubtful =
        separator.is_none() && exponent.is_empty() && is_first_group(&whole) && fraction.len() == 3;
    Some(Number {
        value,
        mark,
        doubtful,
    })
}

/// The digits of `1,234,567`, if they are grouped in threes.
fn ungroup(whole: &str, separator: char) -> Option<String> {
    let mut groups = whole.split(separator);
    let regular = (matches!(separator, '.' | ',') || GROUP_MARKS.contains(&separator))
        && groups.next().is_some_and(is_first_group)
        && groups.all(|group| group.len() == 3);
    let digits = whole.replace(separator, "");
    (regular && digits.bytes().all(|byte| byte.is_ascii_digit())).then_some(digits)
}

fn is_first_group(digits: &str) -> bool {
    (1..=3).contains(&digits.len()) && !digits.starts_with('0')
}

/// Typographic minus signs and full-width forms. Unicode's NFKC would also turn 10² into 102.
fn to_ascii(c: char) -> char {
    match c {
        '\u{2212}' | '\u{2010}'..='\u{2014}' | '\u{fe63}' => '-',
        '\u{ff01}'..='\u{ff5e}' => char::from_u32(u32::from(c) - 0xfee0).unwrap_or(c),
        _ => c,
    }
}

//! Finding what a mistyped name was meant to be.

use std::collections::HashMap;
use std::hash::Hash;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Edit distance costs the product of two lengths, so longer names match only by their outline.
const LONGEST_EDITED: usize = 40;

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = outline(name);
    let number = as_number(name);
    let length = wanted.chars().count();
    let allowed = match length {
        2..=5 => 1,
        6..=LONGEST_EDITED => 2,
        _ => 0,
    };
    let distance = |candidate: &str| {
        let other = outline(candidate);
        if other == wanted || (number.is_some() && as_number(candidate) == number) {
            return Some(0);
        }
        // P12 beside P13 is a numbering, not a slip.
        let comparable = allowed > 0
            && other.chars().count().abs_diff(length) <= allowed
            && !(candidate.len() == name.len() && letters(candidate).eq(letters(name)));
        comparable
            .then(|| strsim::osa_distance(&wanted, &other))
            .filter(|&edits| edits <= allowed)
    };
    let close = candidates
        .into_iter()
        .filter_map(|other| Some((distance(other)?, other)));
    close
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, other)| other)
}

/// `did you mean "x"?`, if a candidate is close.
pub fn suggestion<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(name, candidates).map(|near| format!("did you mean {near:?}?"))
}

/// Pairs of indices, the earlier first, of names that a reader could take for each other.
pub fn lookalikes(names: &[String]) -> impl Iterator<Item = (usize, usize)> {
    pairs_by(names, |name| Some(outline(name)))
}

/// The same for names that are one number written in two ways, such as `2` and `2.0`.
pub fn equal_numbers(names: &[String]) -> impl Iterator<Item = (usize, usize)> {
    pairs_by(names, as_number)
}

fn pairs_by<Key: Eq + Hash>(
    names: &[String],
    key: impl Fn(&str) -> Option<Key>,
) -> impl Iterator<Item = (usize, usize)> {
    let mut first_with = HashMap::new();
    names.iter().enumerate().filter_map(move |(index, name)| {
        let first = *first_with.entry(key(name)?).or_insert(index);
        (first != index).then_some((first, index))
    })
}

/// A number's sign, significant digits and power of ten. A float would confuse long serial numbers.
fn as_number(name: &str) -> Option<(bool, String, i64)> {
    let unsigned = name.strip_prefix(['+', '-']).unwrap_or(name);
    let (mantissa, exponent) = unsigned.split_once(['e', 'E']).unwrap_or((unsigned, "0"));
    let (whole, fraction) = mantissa.split_once(['.', ',']).unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let leading = digits.trim_end_matches('0').len();
    let power = i64::from(exponent.parse::<i16>().ok()?) + whole.len() as i64 - leading as i64;
    Some(match digits.trim_matches('0') {
        "" => (false, String::new(), 0),
        significant => (name.starts_with('-'), significant.to_owned(), power),
    })
}

fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| !c.is_ascii_digit())
}

/// A name without its case, accents, spacing and leading zeros, and with the letter O as a zero.
fn outline(name: &str) -> String {
    let mut outline = String::new();
    let mut after_gap = false;
    for c in name
        .nfkd()
        .filter(|&c| !is_combining_mark(c))
        .flat_map(char::to_lowercase)
    {
        if c.is_whitespace() || matches!(c, '-' | '_' | '.' | '\'' | '’' | '–') {
            after_gap = true;
            continue;
        }
        let c = if c == 'o' { '0' } else { c };
        let is_digit = |c: char| c.is_ascii_digit();
        if is_digit(c) && outline.ends_with(is_digit) {
            if after_gap {
                // 1-11 is not 11-1.
                outline.push('-');
            } else if outline
                .strip_suffix('0')
                .is_some_and(|rest| !rest.ends_with(is_digit))
            {
                outline.pop();
            }
        }
        outline.push(c);
        after_gap = false;
    }
    outline
}

//! Finding what a mistyped name was meant to be.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

/// Edit distance costs the product of two lengths, so longer names match only by their outline.
const LONGEST_EDITED: usize = 40;

/// The candidate that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = outline(name);
    let length = wanted.chars().count();
    let allowed = match length {
        2..=5 => 1,
        6..=LONGEST_EDITED => 2,
        _ => 0,
    };
    let distance = |candidate: &str| {
        let other = outline(candidate);
        if other == wanted {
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
    let mut first_with = HashMap::new();
    names.iter().enumerate().filter_map(move |(index, name)| {
        let first = *first_with.entry(outline(name)).or_insert(index);
        (first != index).then_some((first, index))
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

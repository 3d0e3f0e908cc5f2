//! One heading, taken apart.

use unicode_normalization::UnicodeNormalization;

use super::is_listed;
use super::unit::Unit;

/// Units that are also words or axes, and so count only in brackets.
const NO_SUFFIXES: &str = "h in min mi second pm dm";
const DELTAS: [&str; 6] = ["", "d", "δ", "delta", "diff", "rel"];
const AXIS_ENDINGS: [&str; 7] = [
    "",
    "diff",
    "difference",
    "delta",
    "offset",
    "coord",
    "coordinate",
];

/// A heading without its case, spacing and punctuation, and apart from its unit.
#[derive(Clone, Debug, PartialEq)]
pub struct Heading {
    /// As written.
    pub text: String,
    pub words: Vec<String>,
    /// The words, joined.
    pub key: String,
    pub unit: Option<Unit>,
}

impl Heading {
    pub fn new(cell: &str) -> Self {
        let plain: String = cell
            .chars()
            .take(100)
            .nfkc()
            .flat_map(char::to_lowercase)
            .collect();
        let plain = plain.replace('∆', "δ");
        let mut parts = plain.split(['(', '[']).filter(|part| !part.is_empty());
        let mut words: Vec<String> = (parts.next().unwrap_or_default())
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty())
            .map(str::to_owned)
            .collect();
        let insides = parts.map(|part| part.split([')', ']']).next().unwrap_or(part));
        let units: Vec<Unit> = insides.filter_map(Unit::bracketed).collect();
        let listed = units.iter().find(|unit| Unit::known(unit.name()).is_some());
        let unit = listed
            .or(units.last())
            .cloned()
            .or_else(|| take_suffix(&mut words));
        Self {
            text: cell.to_owned(),
            key: words.concat(),
            words,
            unit,
        }
    }

    pub fn has_word(&self, list: &str) -> bool {
        self.words.iter().any(|word| is_listed(word, list))
    }

    /// Whether this could be a slip for `heading`.
    pub fn resembles(&self, heading: &str) -> bool {
        let allowed = heading.len().div_ceil(3).min(2);
        self.key.chars().count().abs_diff(heading.len()) <= allowed
            && strsim::osa_distance(&self.key, heading) <= allowed
    }
}

/// Takes the unit off `dh_mm` or `dh in mm`.
fn take_suffix(words: &mut Vec<String>) -> Option<Unit> {
    let last = words
        .last()
        .filter(|last| words.len() > 1 && !is_listed(last, NO_SUFFIXES))?;
    let unit = Unit::known(last)?;
    words.pop();
    if words.len() > 1 {
        words.pop_if(|word| word == "in");
    }
    Some(unit)
}

/// What a heading such as `dx`, `Northing` or `Elev Diff` says about its axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AxisName {
    /// 0 for x or east, 1 for y or north, 2 for z or up.
    pub axis: usize,
    /// Whether it names a direction on the ground, and not x, y or z.
    pub is_compass: bool,
    pub is_down: bool,
    /// Whether it speaks of a difference.
    pub is_delta: bool,
    /// Whether it is a word for a height, which can be a table's only value.
    pub is_height: bool,
    /// Whether it is one letter that may well mean something else, as `n` does.
    pub is_initial: bool,
}

impl AxisName {
    pub fn of(key: &str) -> Option<Self> {
        let unprefixed = DELTAS.iter().filter_map(|delta| key.strip_prefix(delta));
        let mut stems = unprefixed.flat_map(|rest| {
            AXIS_ENDINGS
                .iter()
                .filter_map(|ending| rest.strip_suffix(ending))
        });
        stems.find_map(|stem| {
            let is_delta = stem != key && !key.contains("coord");
            let (axis, is_height) = match stem {
                "x" | "e" | "east" | "easting" | "eastings" => (0, false),
                "y" | "n" | "north" | "northing" | "northings" => (1, false),
                "z" | "u" | "up" | "down" => (2, false),
                "d" if is_delta => (2, false),
                "h" | "ht" | "hgt" | "height" | "elev" | "elevation" | "alt" | "altitude"
                | "level" | "rl" | "vertical" | "vert" | "reducedlevel" | "orthoheight"
                | "orthometricheight" | "ellheight" | "ellipsoidheight" | "ellipsoidalheight" => {
                    (2, true)
                }
                _ => return None,
            };
            let is_compass = !matches!(stem, "x" | "y" | "z");
            Some(Self {
                axis,
                is_compass,
                is_down: matches!(stem, "d" | "down"),
                is_delta,
                is_height,
                is_initial: (is_compass && key.len() == 1) || stem == "d",
            })
        })
    }

    /// The two axes of the `xy` in `cxy`.
    pub fn pair(key: &str) -> Option<(Self, Self)> {
        let cuts = key.char_indices().skip(1).map(|(at, _)| key.split_at(at));
        // Here a lone d can only be down.
        let of = |key| Self::of(if key == "d" { "down" } else { key });
        cuts.take(12)
            .find_map(|(first, second)| of(first).zip(of(second)))
    }
}

/// What remains of `key` without one of `affixes` at its start or end.
pub fn without<'a>(key: &'a str, affixes: &'static str) -> impl Iterator<Item = &'a str> {
    let ends = move |affix| [key.strip_prefix(affix), key.strip_suffix(affix)];
    affixes.split(' ').flat_map(ends).flatten()
}

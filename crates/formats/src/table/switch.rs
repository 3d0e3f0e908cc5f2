//! Columns that switch a row on or off, or say whether an anchor's value is to be held.

use blindfix_network::MAX_AXES;

use super::heading::{AxisName, Heading};
use super::is_listed;
use super::role::{Kind, Sense};

const USE: &str = "use used enable enabled active aktiv include included valid keep accept \
                   accepted on ok good selected usable pass passed";
const SKIP: &str = "ignore ignored exclude excluded skip skipped disable disabled omit omitted \
                    reject rejected inactive delete deleted remove removed invalid outlier \
                    discard discarded dropped bad unused blunder fail failed off donotuse dontuse notused";
const FIXED: &str = "fixed fix held hold locked fest";
const CONTROL: &str = "control known anchor anchored constrained";
const FREE: &str = "free approx approximate provisional preliminary unknown float floating";
/// Further words that a column of states may hold for an anchor, and for what is none.
const HELD_STATES: &str = "weighted benchmark reference datum ccc";
const FREE_STATES: &str = "new adjust adj estimated initial guess fff";
/// Words that add nothing, as in `is_active` and `use in adjustment`.
const FILLERS: &str = "is in for this the row obs observation reading measurement point station \
                       flag adjustment solution y n yes";
/// Words that change what a row means, in a way that the heading does not settle.
const DOUBTFUL: &str = "drop mask masked flag flagged adjust adjusted constraint reverse \
                        reversed invert inverted flip flipped negate suspect commented hidden void cancelled";
const YES: &str = "yes y true t 1 1.0 on x * ✓ ✔ ja oui wahr";
const NO: &str = "no n false f 0 0.0 off nein non falsch";

/// What a row's switches say.
#[derive(Clone, Copy, Default)]
pub struct Verdict {
    pub is_off: bool,
    /// For each axis of the file, whether it is fixed, if any column says.
    pub fixed: [Option<bool>; MAX_AXES],
}

impl Sense {
    pub fn of(heading: &Heading) -> Option<Self> {
        let words = heading
            .words
            .iter()
            .filter(|word| !is_listed(word, FILLERS));
        let core: String = words.map(String::as_str).collect();
        let keys = [
            Some(&*heading.key),
            Some(&*core),
            heading.key.strip_prefix("is"),
        ];
        let lists = [
            (USE, Self::Use),
            (SKIP, Self::Skip),
            (FIXED, Self::Fixed),
            (CONTROL, Self::Control),
            (FREE, Self::Free),
            ("status flag flags", Self::Status),
            (
                "state type kind role class quality qc mode constraint constraints",
                Self::Category,
            ),
        ];
        let axis = FIXED.split(' ').find_map(|word| {
            AxisName::of(
                heading
                    .key
                    .strip_prefix(word)
                    .or(heading.key.strip_suffix(word))?,
            )
        });
        let listed = lists
            .iter()
            .find(|(list, _)| keys.iter().flatten().any(|key| is_listed(key, list)));
        let hints = [USE, SKIP, FIXED, FREE, DOUBTFUL];
        (axis.map(|name| Self::FixedAxis(name.axis)))
            .or(listed.map(|&(_, sense)| sense))
            .or_else(|| heading.has_word("status").then_some(Self::Category))
            .or_else(|| {
                hints
                    .iter()
                    .any(|list| heading.has_word(list))
                    .then_some(Self::Doubtful)
            })
    }

    pub fn suits(self, kind: Kind) -> bool {
        match self {
            Self::Control | Self::Fixed | Self::FixedAxis(_) | Self::Free => kind == Kind::Anchors,
            _ => !kind.is_roster(),
        }
    }

    /// Adds what `cell` says to `verdict`, or returns `None` if that is unclear. `order` lists the
    /// axes as the file's columns have them.
    pub fn read(
        self,
        cell: &str,
        kind: Kind,
        order: &[usize],
        verdict: &mut Verdict,
    ) -> Option<()> {
        let word = cell.to_lowercase();
        // A dash is a mark to some and a blank to others, so it is no only where a blank is.
        let is_blank = word.is_empty() || (word == "-" && self != Self::Skip);
        let (answer, state) = (yes_or_no(&word), state(&word, kind));
        let is_on = match self {
            Self::Use => answer.or(state)?,
            Self::Skip | Self::Free if is_blank => true,
            Self::Skip | Self::Free => answer.map(|yes| !yes).or(state)?,
            Self::Control => !is_blank && answer.or(state)?,
            Self::Status | Self::Category => is_blank || state?,
            Self::Doubtful => return None,
            Self::FixedAxis(axis) => {
                verdict.fixed[axis] = Some(!is_blank && answer.or(state)?);
                true
            }
            Self::Fixed => {
                let all = if is_blank {
                    Some(false)
                } else {
                    answer.or(state)
                };
                let axes = all.map(|all| [all; MAX_AXES]);
                verdict.fixed = axes
                    .or_else(|| constraints(&word, order))
                    .or_else(|| axes_of(&word))?
                    .map(Some);
                true
            }
        };
        verdict.is_off |= !is_on;
        Some(())
    }
}

pub fn yes_or_no(word: &str) -> Option<bool> {
    let is_yes = is_listed(word, YES);
    (is_yes || is_listed(word, NO)).then_some(is_yes)
}

/// Whether a row in the state that this word names counts.
pub fn state(word: &str, kind: Kind) -> Option<bool> {
    let is_in = |lists: &[&str]| lists.iter().any(|list| is_listed(word, list));
    let is_anchor = kind == Kind::Anchors;
    let is_on = is_in(&[USE]) || (is_anchor && is_in(&[FIXED, CONTROL, HELD_STATES]));
    let is_off = is_in(&[SKIP]) || (is_anchor && is_in(&[FREE, FREE_STATES]));
    (is_on || is_off).then_some(is_on)
}

/// The axes of `xy`, `z` or `enh`.
pub fn axes_of(word: &str) -> Option<[bool; MAX_AXES]> {
    let mut axes = [false; MAX_AXES];
    for letter in word.chars().filter(|c| !matches!(c, ' ' | ',' | '+')) {
        let axis = AxisName::of(letter.encode_utf8(&mut [0; 4]))?.axis;
        if std::mem::replace(&mut axes[axis], true) {
            return None;
        }
    }
    axes.contains(&true).then_some(axes)
}

/// The axes of `CCF`: constrained or free, column by column.
fn constraints(word: &str, order: &[usize]) -> Option<[bool; MAX_AXES]> {
    let mut axes = [false; MAX_AXES];
    for (letter, &axis) in word.chars().zip(order) {
        axes[axis] = letter == 'c';
    }
    (word.len() == order.len() && word.chars().all(|c| matches!(c, 'c' | 'f'))).then_some(axes)
}

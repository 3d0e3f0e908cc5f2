//! Names made fit to display.

use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::number;

/// `text` with escapes for characters that would drive a terminal, reorder a line or break XML.
/// The names in a topology have none; other text may.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders || matches!(c, '\u{fffe}' | '\u{ffff}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// `text` cut to at most `columns`, ending in an ellipsis if anything was lost.
pub(crate) fn shortened(text: &str, columns: usize) -> String {
    if text.width() <= columns {
        return text.to_owned();
    }
    let mut used = 0;
    let kept = text.chars().take_while(|c| {
        used += c.width().unwrap_or(0);
        used < columns
    });
    kept.chain(['…']).collect()
}

/// The first `most` names, and how many more there are.
pub(crate) fn list<'a>(names: impl ExactSizeIterator<Item = &'a str>, most: usize) -> String {
    let unlisted = names.len().saturating_sub(most);
    let listed: Vec<_> = names.take(most).map(printable).collect();
    match unlisted {
        0 => listed.join(", "),
        _ => format!(
            "{} and {} more",
            listed.join(", "),
            number::grouped(unlisted as u64)
        ),
    }
}

//! What an agent may be called.

use unicode_normalization::UnicodeNormalization;

use crate::Error;
use crate::limits::MAX_NAME_CHARS;

/// Checks that a name is not empty, has at most 100 characters, has no white space at either
/// end, and has no control, direction-changing or invisible character.
pub fn check_name(name: &str) -> Result<(), Error> {
    if (1..=MAX_NAME_CHARS).contains(&name.len()) && name.bytes().all(|c| c.is_ascii_graphic()) {
        return Ok(());
    }
    // A broken row can run on into its readings, so only the start of a bad name is shown.
    let start = || -> String {
        name.chars()
            .take_while(|&c| !is_hidden(c))
            .take(20)
            .collect()
    };
    let message = if name.is_empty() {
        "a name is empty; give every agent a name".to_owned()
    } else if let Some(hidden) = name.chars().find(|&c| is_hidden(c)) {
        format!(
            "the name that starts {:?} holds the control or invisible character U+{:04X}; retype it",
            start(),
            u32::from(hidden)
        )
    } else if name.chars().count() > MAX_NAME_CHARS {
        format!(
            "the name that starts {:?} is over the limit of {MAX_NAME_CHARS} characters; shorten it",
            start()
        )
    } else if name.trim() != name {
        format!("the name {name:?} starts or ends with white space; remove it")
    } else {
        return Ok(());
    };
    Err(Error::new(message))
}

/// The name as the readers keep it: trimmed, with its accents composed (Unicode NFC), and with
/// plain spaces for no-break ones.
pub fn normal_name(name: &str) -> String {
    let name = trim(name);
    if name.is_ascii() {
        name.to_owned()
    } else {
        let plain_space = |c| {
            if matches!(c, '\u{a0}' | '\u{202f}') {
                ' '
            } else {
                c
            }
        };
        name.nfc().map(plain_space).collect()
    }
}

/// Whether a cell is what people and programs write for "none": a dash, `N/A`, `nan` and their like.
pub fn is_placeholder(text: &str) -> bool {
    const WORDS: [&str; 9] = [
        "",
        "na",
        "n/a",
        "n.a",
        "nan",
        "nat",
        "none",
        "null",
        "undefined",
    ];
    let core = text.trim_matches(|c: char| !c.is_alphanumeric());
    WORDS.iter().any(|word| core.eq_ignore_ascii_case(word))
}

/// Trims white space, and the zero-width spaces and byte-order marks that pasting and joining files leave.
pub fn trim(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
}

/// The joiners U+200C and U+200D are not here, because Persian and emoji need them.
fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}'
        )
        || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2060}'..='\u{206f}' | '\u{fffe}' | '\u{ffff}')
}

//! Versioned TOML files, with errors that give the line and key but none of the file's values.

use std::path::Path;

use blindfix_network::{Error, Source, similar};
use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue, Deserializer};

use crate::encoding::line_of;
use crate::text::{Access, Text};

/// Reads a TOML file whose top-level `version` key is at most `version`.
///
/// The version is checked first, so that a newer file is not blamed for its new keys. The size
/// limit and the encodings are those of the tables.
pub fn read_toml<T: DeserializeOwned>(path: &Path, version: u32) -> Result<T, Error> {
    let text = Text::read(path, Access::File)?;
    parse_toml(&text.start, text.source, version)
}

pub(crate) fn parse_toml<T: DeserializeOwned>(
    text: &str,
    source: Source,
    version: u32,
) -> Result<T, Error> {
    let file = File { source, text };
    let table = file.parse()?;
    file.check_version(table.get_ref(), version)?;
    T::deserialize(Deserializer::from(table)).map_err(|error| file.explain(&error))
}

/// Whether the file is TOML with this key at its top level.
pub fn toml_has_key(path: &Path, key: &str) -> bool {
    Text::read(path, Access::File).is_ok_and(|text| has_key(&text.start, key))
}

/// Whether the text is TOML with this key at its top level.
pub(crate) fn has_key(text: &str, key: &str) -> bool {
    DeTable::parse(text).is_ok_and(|table| table.get_ref().contains_key(key))
}

struct File<'a> {
    source: Source,
    text: &'a str,
}

impl<'a> File<'a> {
    fn error(&self, offset: Option<usize>, cause: String) -> Error {
        match offset {
            Some(offset) => self.source.error_at(line_of(self.text, offset), cause),
            None => self.source.error(cause),
        }
    }

    fn parse(&self) -> Result<Spanned<DeTable<'a>>, Error> {
        DeTable::parse(self.text).map_err(|error| {
            let offset = error.span().map(|span| span.start);
            let line = offset.map(|offset| line_of(self.text, offset) as usize);
            let line = line.and_then(|line| self.text.lines().nth(line - 1));
            // The parser's own words make no sense of a fault that cannot be seen.
            let hint = match line {
                Some(line) if line.contains('\u{a0}') => {
                    "; the line has a no-break space, so retype it"
                }
                _ => "",
            };
            self.error(
                offset,
                format!("this is not valid TOML: {}{hint}", error.message()),
            )
        })
    }

    fn check_version(&self, table: &DeTable, newest: u32) -> Result<(), Error> {
        let Some(value) = table.get("version") else {
            return Err(self.source.error(format!(
                "the key \"version\" is missing; put version = {newest} on the first line"
            )));
        };
        let integer = value.get_ref().as_integer();
        let cause = match integer.and_then(|n| u64::from_str_radix(n.as_str(), n.radix()).ok()) {
            Some(found) if found > u64::from(newest) => format!(
                "the file is version {found}, newer than this program, which reads up to version \
                 {newest}; upgrade blindfix"
            ),
            Some(1..) => return Ok(()),
            _ => format!(
                "the key \"version\" must be a whole number from 1, as in version = {newest}"
            ),
        };
        Err(self.error(Some(value.span().start), cause))
    }

    fn explain(&self, error: &toml::de::Error) -> Error {
        // A fault of the whole file comes with an empty span.
        let offset = error
            .span()
            .filter(|span| !span.is_empty())
            .map(|span| span.start);
        let message = error.message();
        if let Some(cause) = unknown_key(message) {
            return self.error(offset, cause);
        }
        let key = offset.and_then(|offset| key_at(self.parse().ok()?.get_ref(), offset));
        let cause = match (message.strip_prefix("missing field "), key) {
            (Some(field), key) => format!(
                "the key {:?} is missing{}; add it",
                field.trim_matches('`'),
                key.map(|table| format!(" from {table:?}"))
                    .unwrap_or_default()
            ),
            (None, Some(key)) => format!("the key {key:?} is wrong: {}", without_value(message)),
            (None, None) => without_value(message),
        };
        self.error(offset, cause)
    }
}

/// Rewords serde's "unknown field `x`, expected one of `a`, `b`".
fn unknown_key(message: &str) -> Option<String> {
    let rest = message.strip_prefix("unknown field `")?;
    let (key, expected) = rest
        .rsplit_once("`, expected")
        .or_else(|| rest.rsplit_once('`'))?;
    let known: Vec<&str> = expected.split('`').skip(1).step_by(2).collect();
    let remedy = similar::suggestion(key, known.iter().copied())
        .unwrap_or_else(|| format!("remove it (the keys here are: {})", known.join(", ")));
    Some(format!("unknown key {key:?}; {remedy}"))
}

/// Serde quotes the value that it rejects; this keeps only what it expected.
fn without_value(message: &str) -> String {
    let quotes_value = ["invalid type", "invalid value", "unknown variant"];
    if !quotes_value.iter().any(|start| message.starts_with(start)) {
        return message.to_owned();
    }
    let expected = match message
        .rsplit_once(", expected ")
        .map_or("another value", |(_, it)| it)
    {
        "u8" => "a whole number from 0 to 255",
        "u16" => "a whole number from 0 to 65535",
        "u32" | "u64" | "usize" => "a whole number from 0, without quotes",
        "i32" | "i64" => "a whole number, without quotes",
        "f32" | "f64" => "a number, without quotes",
        "a boolean" => "true or false, without quotes",
        "a string" | "path string" => "text in quotes",
        "a sequence" => "a list in square brackets",
        other if other.starts_with("struct ") => "a table",
        other => other,
    };
    format!("expected {expected}")
}

/// The dotted path of the innermost key whose name or value covers a byte of the file.
fn key_at(table: &DeTable, offset: usize) -> Option<String> {
    table.iter().find_map(|(key, value)| {
        let inner = within(value, offset).or(key.span().contains(&offset).then(String::new))?;
        Some(format!("{}{inner}", key.get_ref()))
    })
}

/// The rest of that path inside a value.
fn within(value: &Spanned<DeValue>, offset: usize) -> Option<String> {
    let inner = match value.get_ref() {
        DeValue::Table(table) => key_at(table, offset).map(|key| format!(".{key}")),
        DeValue::Array(items) => items.iter().find_map(|item| within(item, offset)),
        _ => None,
    };
    inner.or(value.span().contains(&offset).then(String::new))
}

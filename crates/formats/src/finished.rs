//! Reading a file that its owner may be writing at that moment.
//!
//! A file that stops at the end of a row cannot be told from a whole one. Only replacing it in one
//! move is safe; this catches the rest.

use std::fs;
use std::path::Path;
use std::thread::sleep;
use std::time::{Duration, Instant, SystemTime};

use blindfix_network::{Error, Source};

use crate::table::DELIMITERS;
use crate::text::{Access, Text};

/// A file that has not changed for this long is taken to be as finished as it will get.
const QUIET: Duration = Duration::from_secs(1);
const LONGEST_WAIT: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_millis(20);
const SAFE_WAY: &str = "to replace it safely, write a new file and rename it over the old one";

pub fn read(path: &Path) -> Result<Text, Error> {
    let started = Instant::now();
    let (mut seen, mut since) = (stamp(path), started);
    while started.elapsed() < LONGEST_WAIT {
        let text = Text::read(path, Access::File);
        let now = stamp(path);
        let is_old = now
            .and_then(|(_, time)| time.elapsed().ok())
            .is_some_and(|age| age > QUIET);
        if now != seen {
            (seen, since) = (now, Instant::now());
        } else if now.is_none() || text.as_ref().is_ok_and(|text| text.start.ends_with('\n')) {
            return text;
        } else if is_old || since.elapsed() > QUIET {
            return unterminated(text?);
        }
        sleep(PAUSE);
    }
    Err(Source::file(path).error(format!(
        "the file keeps changing while it is read; {SAFE_WAY}"
    )))
}

fn stamp(path: &Path) -> Option<(u64, SystemTime)> {
    let metadata = fs::metadata(path).ok()?;
    Some((metadata.len(), metadata.modified().ok()?))
}

/// Editors often leave out the last line end, so that alone is only a warning.
fn unterminated(mut text: Text) -> Result<Text, Error> {
    let line = text.start.lines().count() as u64;
    let remedy = format!("if it is whole, end it with a line break; {SAFE_WAY}");
    if is_cut_short(&text.start) {
        let cause =
            format!("the file seems to be half-written, as it stops inside a number; {remedy}");
        return Err(text.source.error_at(line, cause));
    }
    let cause = format!("the last line has no line end, so the file may be half-written; {remedy}");
    text.warnings.push(text.source.warning_at(line, cause));
    Ok(text)
}

/// Whether the last number ends at its point, or has fewer decimals than several above it all have.
fn is_cut_short(text: &str) -> bool {
    let last_cells = text
        .lines()
        .rev()
        .filter_map(|line| Some(line.rsplit_once(DELIMITERS)?.1.trim()));
    let mut numbers = last_cells.take_while(|cell| cell.parse::<f64>().is_ok());
    let decimals = |cell: &str| {
        cell.split_once('.')
            .map_or(0, |(_, fraction)| fraction.len())
    };
    let Some(last) = numbers.next() else {
        return false;
    };
    let above: Vec<usize> = numbers.map(decimals).collect();
    last.ends_with('.')
        || (above.len() > 1
            && above
                .iter()
                .all(|&each| each == above[0] && each > decimals(last)))
}

//! From a file or a pipe to its text: whole, or block by block.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;

use blindfix_network::{Error, Source, Warning};

use crate::encoding::{SAVE_AS_UTF8, decode, is_legacy, line_of, unix_lines};

const MAX_FILE_BYTES: u64 = 128 << 20;
const BLOCK_BYTES: u64 = 1 << 20;
/// How many lines a quoted cell may have and still be kept in one block.
const LINES_IN_QUOTES: usize = 100;

/// How a file may be read.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// A regular file only, since a pipe could keep a daemon waiting.
    File,
    /// Also a pipe, or standard input as `-`.
    Stream,
    /// A stream of any length, which is read block by block once it is long.
    Log,
}

/// A file's text with `\n` line ends.
pub struct Text {
    pub source: Source,
    /// All of it, unless it is a long log.
    pub start: String,
    pub warnings: Vec<Warning>,
    rest: Option<Blocks>,
}

impl Text {
    pub fn read(path: &Path, access: Access) -> Result<Self, Error> {
        let is_stdin = access != Access::File && path == Path::new("-");
        let source = Source::file(if is_stdin {
            Path::new("standard input")
        } else {
            path
        });
        let mut input = match is_stdin {
            true => Box::new(io::stdin()),
            false => open(path, access).map_err(|cause| source.error(cause))?,
        };
        let mut bytes = Vec::new();
        let mut fill = |bytes: &mut Vec<u8>, size: u64| {
            let read = input
                .by_ref()
                .take(size + 1 - bytes.len() as u64)
                .read_to_end(bytes);
            read.map(|_| bytes.len() as u64 > size)
                .map_err(|error| source.error(unreadable(error)))
        };
        let is_long_log = access == Access::Log && fill(&mut bytes, BLOCK_BYTES)?;
        if is_long_log && !is_legacy(&bytes) && !bytes.contains(&0) {
            let mut rest = Blocks {
                input,
                pending: bytes,
                line: 1,
            };
            let start = rest.next(&source)?.unwrap_or_default();
            return Ok(Self {
                source,
                start,
                warnings: Vec::new(),
                rest: Some(rest),
            });
        }
        if fill(&mut bytes, MAX_FILE_BYTES)? {
            return Err(source.error(too_large()));
        }
        let (start, warning) = whole(&bytes, &source)?;
        Ok(Self {
            source,
            start,
            warnings: warning.into_iter().collect(),
            rest: None,
        })
    }

    /// Stands in for a file that is not there.
    pub fn of(text: &str) -> Self {
        Self {
            source: Source::list("the readings"),
            start: text.to_owned(),
            warnings: Vec::new(),
            rest: None,
        }
    }

    /// The next whole lines after the start.
    pub fn next_block(&mut self) -> Result<Option<String>, Error> {
        self.rest
            .as_mut()
            .map_or(Ok(None), |rest| rest.next(&self.source))
    }
}

/// The rest of a long file in UTF-8.
struct Blocks {
    input: Box<dyn Read>,
    pending: Vec<u8>,
    line: u64,
}

impl Blocks {
    fn next(&mut self, source: &Source) -> Result<Option<String>, Error> {
        let read = self
            .input
            .by_ref()
            .take(BLOCK_BYTES)
            .read_to_end(&mut self.pending);
        let is_last = (read.map_err(|error| source.error(unreadable(error)))? as u64) < BLOCK_BYTES;
        let end = if is_last {
            Some(self.pending.len())
        } else {
            last_row_end(&self.pending)
        };
        let end = end.ok_or_else(|| {
            let cause = format!(
                "a line is over the limit of {} MiB; is this the right file?",
                BLOCK_BYTES >> 20
            );
            source.error_at(self.line, cause)
        })?;
        let bytes: Vec<u8> = self.pending.drain(..end).collect();
        let text = unix_lines(String::from_utf8_lossy(&bytes).trim_end_matches('\u{1a}'));
        if let Some(at) = text.find([char::REPLACEMENT_CHARACTER, '\0']) {
            let cause =
                format!("a character is not valid UTF-8 text; retype it and {SAVE_AS_UTF8}");
            return Err(source.error_at(self.line + line_of(&text, at) - 1, cause));
        }
        self.line += text.matches('\n').count() as u64;
        Ok((end > 0).then_some(text))
    }
}

/// Where the last whole line ends: outside quotes, unless a stray one leaves no such place.
fn last_row_end(bytes: &[u8]) -> Option<usize> {
    let is_end =
        |at: &usize| bytes[*at] == b'\n' || (bytes[*at] == b'\r' && bytes[at + 1] != b'\n');
    let mut ends = (0..bytes.len() - 1).rev().filter(is_end).map(|at| at + 1);
    let last = ends.next()?;
    let quotes = |part: &[u8]| part.iter().filter(|&&byte| byte == b'"').count();
    if !bytes.contains(&b'"') || quotes(&bytes[..last]) % 2 == 0 {
        return Some(last);
    }
    Some(
        ends.take(LINES_IN_QUOTES)
            .find(|&end| quotes(&bytes[end..last]) % 2 == 1)
            .unwrap_or(last),
    )
}

/// The text, and a warning if its encoding had to be guessed.
fn whole(bytes: &[u8], source: &Source) -> Result<(String, Option<Warning>), Error> {
    let (text, warning) = decode(bytes, source)?;
    // MS-DOS programs end a file with Ctrl-Z.
    let text = unix_lines(text.trim_end_matches('\u{1a}'));
    match text.find('\0') {
        Some(at) => {
            let cause =
                format!("there is a NUL character, so this is not plain text; {SAVE_AS_UTF8}");
            Err(source.error_at(line_of(&text, at), cause))
        }
        None => Ok((text, warning)),
    }
}

fn unreadable(error: io::Error) -> String {
    match error.kind() {
        io::ErrorKind::NotFound => "there is no such file; check the path".to_owned(),
        _ => format!("the file cannot be read: {error}"),
    }
}

fn too_large() -> String {
    format!(
        "the file is over the limit of {} MiB; if it is the right one, remove its unused columns \
         (a log for `blindfix track` may be longer, in UTF-8)",
        MAX_FILE_BYTES >> 20
    )
}

fn open(path: &Path, access: Access) -> Result<Box<dyn Read>, String> {
    // Looked at before it is opened, because opening a pipe waits for a writer.
    let metadata = fs::metadata(path).map_err(unreadable)?;
    if metadata.is_dir() {
        Err("this is a directory; name a file in it".to_owned())
    } else if !metadata.is_file() && access == Access::File {
        Err("this is a pipe or a device; save the data to a file and name that".to_owned())
    } else if !metadata.is_file() && !metadata.file_type().is_fifo() {
        Err("this is a device; name a file or a pipe, or - for standard input".to_owned())
    } else if metadata.len() > MAX_FILE_BYTES && access != Access::Log {
        Err(too_large())
    } else {
        Ok(Box::new(File::open(path).map_err(unreadable)?))
    }
}

//! From bytes to text, whatever their encoding.

use blindfix_network::{Error, Source, Warning};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1257};

pub const SAVE_AS_UTF8: &str = "save the file as UTF-8";
/// How many lines with accents are enough to guess a code page from.
const LINES_SAMPLED: usize = 1000;
const BYTES_SAMPLED_PER_LINE: usize = 1000;

/// The line, counting from 1, of a byte of text with `\n` line ends.
pub fn line_of(text: &str, offset: usize) -> u64 {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count() as u64
}

pub fn unix_lines(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The text, and a warning if its encoding had to be guessed.
pub fn decode(bytes: &[u8], source: &Source) -> Result<(String, Option<Warning>), Error> {
    let (encoding, body) = match bytes {
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err(source.error("this is a workbook or an archive; save the sheet as CSV"));
        }
        [0x1f, 0x8b, ..] => return Err(source.error("this file is compressed; unpack it first")),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            return Err(source.error(format!("UTF-32 is not supported; {SAVE_AS_UTF8}")));
        }
        [1..=0xff, 0, 1..=0xff, 0, ..] => (UTF_16LE, bytes),
        [0, 1..=0xff, 0, 1..=0xff, ..] => (UTF_16BE, bytes),
        _ => match Encoding::for_bom(bytes) {
            Some((encoding, mark)) => (encoding, &bytes[mark..]),
            None if is_legacy(bytes) => return decode_legacy(bytes, source),
            None => (UTF_8, bytes),
        },
    };
    Ok((decode_as(encoding, body, source)?, None))
}

/// Whether bytes outside ASCII are mostly not UTF-8. A few among UTF-8 are damage instead.
pub fn is_legacy(bytes: &[u8]) -> bool {
    if str::from_utf8(bytes).is_ok() {
        return false;
    }
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    invalid > valid
}

fn decode_legacy(bytes: &[u8], source: &Source) -> Result<(String, Option<Warning>), Error> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let lines = bytes.split(|byte| matches!(byte, b'\n' | b'\r'));
    for line in lines.filter(|line| !line.is_ascii()).take(LINES_SAMPLED) {
        detector.feed(&line[..line.len().min(BYTES_SAMPLED_PER_LINE)], false);
        detector.feed(b"\n", false);
    }
    let mut encoding = detector.guess(None, Utf8Detection::Deny);
    if encoding == WINDOWS_1257 {
        // On a few names the detector takes French and Norwegian for Baltic, so ask it again as
        // if the file came from a Western European domain.
        encoding = detector.guess(Some(b"fr"), Utf8Detection::Deny);
    }
    let warning = source.warning(format!(
        "the file is not UTF-8 and does not say what it is, so it was read as {}; \
         if names look wrong, {SAVE_AS_UTF8}",
        encoding.name()
    ));
    Ok((decode_as(encoding, bytes, source)?, Some(warning)))
}

fn decode_as(encoding: &'static Encoding, bytes: &[u8], source: &Source) -> Result<String, Error> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if !damaged {
        return Ok(text.into_owned());
    }
    let text = unix_lines(&text);
    let line = line_of(&text, text.find(char::REPLACEMENT_CHARACTER).unwrap_or(0));
    let cause = format!(
        "a character is not valid {}, so the file is damaged or mixes encodings; \
         retype it and {SAVE_AS_UTF8}",
        encoding.name()
    );
    Err(source.error_at(line, cause))
}

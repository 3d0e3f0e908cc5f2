//! A log's rows, parked in a file without a name so that memory stays small.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use blindfix_network::{Covariance, Error, MAX_AXES, Vector};

/// An edge, a direction, a line and a sigma, then a value and the upper triangle of a covariance.
const MOST_WORDS: usize = 4 + MAX_AXES + 6;

/// One row, pointing the way of its edge.
#[derive(Clone, Copy)]
pub struct Entry {
    pub edge: usize,
    /// Whether it was written the other way.
    pub is_reversed: bool,
    pub line: u64,
    /// In nanoseconds; 0 unless the log is read by its times.
    pub time: i64,
    pub value: Vector,
    pub covariance: Covariance,
}

pub struct Spool {
    file: BufWriter<File>,
    axes: usize,
    entries: u64,
}

impl Spool {
    pub fn new(axes: usize) -> Result<Self, Error> {
        let file = BufWriter::new(tempfile::tempfile().map_err(failed)?);
        Ok(Self {
            file,
            axes,
            entries: 0,
        })
    }

    fn entry_bytes(&self) -> usize {
        8 * (5 + self.axes + self.axes * (self.axes + 1) / 2)
    }

    /// Returns the entry's place.
    pub fn push(&mut self, entry: &Entry) -> Result<u64, Error> {
        let mut words = Vec::with_capacity(MOST_WORDS);
        words.extend([
            entry.edge as f64,
            entry.line as f64,
            entry.covariance.sigma().unwrap_or(0.0),
            f64::from(entry.is_reversed),
        ]);
        words.extend(entry.value.as_slice());
        words.extend(entry.covariance.upper(self.axes));
        let words = words.into_iter().map(f64::to_le_bytes);
        (words.chain([entry.time.to_le_bytes()]))
            .try_for_each(|word| self.file.write_all(&word))
            .map_err(failed)?;
        self.entries += 1;
        Ok(self.entries - 1)
    }

    pub fn finish(&mut self) -> Result<(), Error> {
        self.file.flush().map_err(failed)
    }

    pub fn read(&self, places: &Range<u64>) -> Result<Vec<Entry>, Error> {
        let size = self.entry_bytes();
        let mut bytes = vec![0; (places.end - places.start) as usize * size];
        self.file
            .get_ref()
            .read_exact_at(&mut bytes, places.start * size as u64)
            .map_err(failed)?;
        let entry = |bytes: &[u8]| {
            let (words, _) = bytes.as_chunks();
            let (words, time) = words.split_at(words.len() - 1);
            let words: Vec<f64> = words.iter().copied().map(f64::from_le_bytes).collect();
            let (value, upper) = words[4..].split_at(self.axes);
            Ok(Entry {
                edge: words[0] as usize,
                is_reversed: words[3] != 0.0,
                line: words[1] as u64,
                time: i64::from_le_bytes(time[0]),
                value: Vector::new(value)?,
                covariance: match words[2] {
                    0.0 => Covariance::of_upper(upper)?,
                    sigma => Covariance::of_sigma(sigma),
                },
            })
        };
        bytes.chunks(size).map(entry).collect()
    }
}

fn failed(cause: io::Error) -> Error {
    Error::new(format!(
        "cannot keep the log's rows in a temporary file: {cause}; make room, or set TMPDIR to another folder"
    ))
}

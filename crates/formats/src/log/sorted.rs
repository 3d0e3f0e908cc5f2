//! A log's rows in the order of their times, by a merge sort on disk.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::vec;

use blindfix_network::Error;

use super::spool::{Entry, Spool};

/// So many rows are sorted in memory at a time,
const ROWS_SORTED: usize = 1 << 15;
/// and so many of each sorted run are read back at a time.
const ROWS_READ: u64 = 32;

pub struct SortedRows {
    spool: Spool,
    /// Each is in order. A log that is in order has only one.
    runs: Vec<Range<u64>>,
    waiting: Vec<Entry>,
    last_time: i64,
}

impl SortedRows {
    pub fn new(axes: usize) -> Result<Self, Error> {
        Ok(Self {
            spool: Spool::new(axes)?,
            runs: Vec::new(),
            waiting: Vec::new(),
            last_time: i64::MAX,
        })
    }

    pub fn push(&mut self, entry: Entry) -> Result<(), Error> {
        self.waiting.push(entry);
        match self.waiting.len() {
            ROWS_SORTED.. => self.flush(),
            _ => Ok(()),
        }
    }

    /// Must follow the last row.
    pub fn flush(&mut self) -> Result<(), Error> {
        self.waiting
            .sort_unstable_by_key(|entry| (entry.time, entry.line));
        for entry in self.waiting.drain(..) {
            let place = self.spool.push(&entry)?;
            match self.runs.last_mut() {
                Some(run) if self.last_time <= entry.time => run.end += 1,
                _ => self.runs.push(place..place + 1),
            }
            self.last_time = entry.time;
        }
        self.spool.finish()
    }

    /// Rows of one time keep the order of their lines.
    pub fn merged(&self) -> Result<Merge<'_>, Error> {
        let reader = |run: &Range<u64>| (Vec::new().into_iter(), run.clone());
        let mut merge = Merge {
            spool: &self.spool,
            runs: self.runs.iter().map(reader).collect(),
            heads: BinaryHeap::new(),
        };
        (0..self.runs.len()).try_for_each(|run| merge.offer(run))?;
        Ok(merge)
    }
}

pub struct Merge<'a> {
    spool: &'a Spool,
    /// For each run, what has been read but not given, and the places of the rest.
    runs: Vec<(vec::IntoIter<Entry>, Range<u64>)>,
    /// The time of each unfinished run's next row, and that run.
    heads: BinaryHeap<Reverse<(i64, usize)>>,
}

impl Merge<'_> {
    fn offer(&mut self, run: usize) -> Result<(), Error> {
        let (read, rest) = &mut self.runs[run];
        if read.len() == 0 {
            let end = rest.end.min(rest.start + ROWS_READ);
            *read = self.spool.read(&(rest.start..end))?.into_iter();
            rest.start = end;
        }
        (self.heads).extend(
            read.as_slice()
                .first()
                .map(|entry| Reverse((entry.time, run))),
        );
        Ok(())
    }
}

impl Iterator for Merge<'_> {
    type Item = Result<Entry, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let Reverse((_, run)) = self.heads.pop()?;
        let entry = self.runs[run].0.next()?;
        Some(self.offer(run).map(|()| entry))
    }
}

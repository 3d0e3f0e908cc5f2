//! Standard error, which can be put behind a queue while daemons depend on this process.

use std::io::{self, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crate::printer::Printer;

const MOST_WAITING: usize = 4096;

static QUEUE: Mutex<Option<Printer<Vec<u8>>>> = Mutex::new(None);

fn queue() -> MutexGuard<'static, Option<Printer<Vec<u8>>>> {
    QUEUE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where notes, warnings and the log go. Each write must be of whole lines.
pub struct StandardError;

impl StandardError {
    /// From now on no write waits for the reader, who may be the slow reader of the results too.
    pub fn start_queueing() -> io::Result<()> {
        *queue() = Some(Printer::start(MOST_WAITING, |lines: Vec<u8>, missed| {
            if missed > 0 {
                writeln!(
                    io::stderr(),
                    "note: {missed} messages were dropped here, since they were not read in time"
                )?;
            }
            io::stderr().write_all(&lines)
        })?);
        Ok(())
    }

    /// Waits up to `limit` for what is queued to be read.
    pub fn stop_queueing(limit: Duration) {
        let printer = queue().take();
        drop(printer.map(|printer| printer.finish(limit)));
    }
}

impl Write for StandardError {
    fn write(&mut self, lines: &[u8]) -> io::Result<usize> {
        let queued = queue().as_ref().map(|queue| queue.push(lines.to_vec()));
        queued.map_or_else(|| io::stderr().write(lines), |_| Ok(lines.len()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! One blindfix agent as a gRPC daemon.
//!
//! The runtime's thread moves frames and keeps time. Each run has one more thread, for the
//! arithmetic, so that a busy agent still shows signs of life.

mod admit;
mod config;
mod control;
mod current;
mod daemon;
mod epochs;
mod handle;
mod health;
mod identities;
mod inbox;
mod inspection;
mod last_run;
mod link;
mod link_table;
mod listener;
mod next_key;
mod own_files;
mod owner;
mod pace;
mod peer;
mod pin;
mod piped;
mod piped_readings;
mod result_file;
mod run;
mod run_state;
mod service;
mod serving;
mod sink;
mod socket;
mod worker;

pub use config::{Allow, Config, Delivery, Pin};
pub use daemon::{Daemon, Error};
pub use handle::{OwnerHandle, Update, Updates, measurements_of};
pub use inspection::{Finding, Inspection, Verdict};
pub use last_run::{LastRun, RunOutcome};
pub use piped::PipedConfig;
pub use piped_readings::EpochLines;
pub use result_file::Record;
pub use serving::Listening;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No lock here guards an invariant that a panic could leave half made.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

//! One blindfix agent as a gRPC daemon.
//!
//! | Module | Job |
//! |---|---|
//! | `config`, `daemon` | A daemon's files, read and checked |
//! | `owner` | Readings in and estimates out. It knows nothing of how the network is reached. |
//! | `caller` | On a hub graph: calls the hub, and drives the protocol's side of an agent |
//! | `mesh` | The port on which the launcher and the neighbours call, and which runs they may have |
//! | `run` | One run on the mesh: its links, its state, and its thread for the arithmetic |
//! | `serving` | Joins the owner's side to the network's, through reloads, until the daemon stops |
//! | `inspection` | `blindfix check` |
//! | `piped` | A trial's daemon, which has a pipe in the place of its files |
//!
//! The runtime's thread moves frames and keeps time. Each run has one more thread, for the
//! arithmetic, so that a busy agent still shows signs of life.

mod caller;
mod config;
mod daemon;
mod error;
mod inspection;
mod mesh;
mod owner;
mod piped;
mod run;
mod serving;

pub use caller::config::CallerConfig;
pub use caller::status::await_reload;
pub use config::{Allow, Config, Delivery, Pin};
pub use daemon::Daemon;
pub use error::Error;
pub use inspection::{Inspection, InspectionItem, Severity};
pub use owner::clock::nanoseconds_since_1970;
pub use owner::fit::{OwnFit, OwnResidual, Verdict};
pub use owner::handle::{Instants, OwnerHandle};
pub use owner::last_run::{LastRun, RunOutcome};
pub use owner::put::{Accuracy, Put, PutReading};
pub use owner::result_file::Record;
pub use owner::update::{Update, Updates};
pub use piped::{EpochLines, PipedConfig};
pub use serving::Listening;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// No lock here guards an invariant that a panic could leave half made.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

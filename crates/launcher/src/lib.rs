//! Wires blindfix daemons and drives their rounds. It handles public data and results only.

mod attempt;
mod contact;
mod diagnosis;
mod error;
mod event;
mod fleet;
mod launch;
mod launcher;
mod open;
mod open_files;
mod passes;
mod reports;
mod session;
mod status;
mod tracking;

pub use error::{Error, Loss};
pub use event::Event;
pub use fleet::{Fleet, Lifelines};
pub use launch::Recovery;
pub use launcher::{Launcher, plan, task};
pub use open::LAUNCHER_FOLDER;
pub use status::{Activity, AgentStatus};
pub use tracking::{Cadence, EpochHandler};

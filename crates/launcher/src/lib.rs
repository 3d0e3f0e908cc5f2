//! Wires blindfix daemons and drives their rounds. It handles public data and results only.

mod attempt;
mod contact;
mod diagnosis;
mod error;
mod fleet;
mod launch;
mod open_files;
mod status;

pub use error::{Error, Loss};
pub use fleet::Fleet;
pub use launch::{Event, Launcher, Recovery, Report, plan};
pub use status::{Activity, AgentStatus};

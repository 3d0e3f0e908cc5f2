//! Wires blindfix daemons and drives their rounds. It handles public data and results only.

mod attempt;
mod contact;
mod diagnosis;
mod error;
mod fleet;
mod graph;
mod launch;
mod open_files;
mod status;

pub use error::{Error, Loss};
pub use fleet::Fleet;
pub use graph::{Graph, Site};
pub use launch::{Event, Launcher, Recovery, Report};
pub use status::{Activity, AgentStatus};

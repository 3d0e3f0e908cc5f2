//! Wires blindfix daemons and drives their rounds, or serves as their hub. It never sees a reading.

mod attempt;
mod contact;
mod diagnosis;
mod error;
mod event;
mod fleet;
mod hub;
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
pub use hub::{HubLauncher, HubPort, HubServer, losses};
pub use launch::Recovery;
pub use launcher::{Launcher, plan, task};
pub use open::{AnyLauncher, LAUNCHER_FOLDER};
pub use status::{Activity, AgentStatus};
pub use tracking::{Cadence, EpochHandler};

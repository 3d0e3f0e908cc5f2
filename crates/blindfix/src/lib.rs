//! Private distributed least-squares estimation from noisy differences.
//!
//! Agents measure only differences to their neighbours. blindfix turns these into each agent's
//! own least-squares estimate, without anyone collecting the readings. An agent's neighbours in
//! the graph can still locate it; `SECURITY.md` says who learns what.
//!
//! - [`Agent`] embeds one agent's daemon in a program, with readings from memory.
//! - [`Launcher`] drives daemons that are running, for one run or epoch after epoch.
//! - [`Simulation`] runs a whole [`Network`] in one process, for trials.
//! - [`Network::adjust`] solves one in the clear, with no privacy and at any size.
//!
//! A [`Failure`] is an [`Error`] that also gives the agents, or the file and line, at fault. The
//! default feature `cli` builds the two executables; a program can do without it.
//!
//! ```
//! use blindfix::{Network, Reading, Simulation};
//!
//! let readings = [
//!     Reading::new("a", "b", [1.0], 0.1),
//!     Reading::new("b", "c", [2.0], 0.1),
//!     Reading::new("a", "c", [3.3], 0.1),
//! ];
//! let network = Network::new(&readings, &[("a", &[10.0])])?;
//! let estimates = Simulation::new(&network).leader("c").run()?;
//! assert!((estimates["c"].value[0] - 13.2).abs() < 1e-6);
//! # Ok::<(), blindfix::Error>(())
//! ```
//!
//! This crate is the supported interface. The `blindfix-*` crates behind it may change at any time.

mod adjustment;
mod agent;
mod epoch;
mod error;
mod failure;
mod launcher;
mod measurements;
mod network;
mod simulation;
mod solution;

pub use adjustment::Adjustment;
pub use agent::{Agent, AgentHandle};
pub use blindfix_daemon::{Instants, OwnFit, OwnResidual, Update, Updates, Verdict};
pub use blindfix_network::{Finding, Fit, Sigmas, Subject};
pub use blindfix_protocol::{
    DirectOptions, Estimate, HubOptions, KeySize, Method, Options, PaperOptions, ResetWeight,
    Reveal, SealedOptions,
};
pub use epoch::Epoch;
pub use error::Error;
pub use failure::Failure;
pub use launcher::Launcher;
pub use measurements::{Accuracy, Measurements};
pub use network::{Anchor, Network, ReadOptions, Reading};
pub use simulation::Simulation;
pub use solution::Solution;

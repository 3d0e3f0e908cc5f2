//! The files of blindfix, as people save them: tables of readings and anchors, rosters, and TOML.
//!
//! No error, warning or `Debug` output of this crate shows a reading.

mod address;
mod fingerprint;
mod graph;
mod read;
mod roster;
mod settings;
mod table;
mod text;
mod write;

pub use address::Address;
pub use fingerprint::Fingerprint;
pub use graph::{Graph, Site};
pub use read::{read_measurements, read_network, read_topology};
pub use roster::{RosterEntry, read_roster};
pub use settings::read_toml;
pub use write::{anchor_csv, edges_csv, readings_csv};

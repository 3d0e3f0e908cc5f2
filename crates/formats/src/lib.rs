//! The files of blindfix, as people save them: tables of readings and anchors, rosters, and TOML.
//!
//! No error, warning or `Debug` output of this crate shows a reading.

mod address;
mod any_graph;
mod areas;
mod encoding;
mod fingerprint;
mod finished;
mod fit_json;
mod graph;
mod graph_file;
mod hub_graph;
mod log;
mod own;
mod own_rows;
mod problem_json;
mod read;
mod repeats;
mod roster;
mod settings;
mod table;
mod text;
mod time;
mod unequal_ends;
mod write;

pub use address::Address;
pub use any_graph::AnyGraph;
pub use areas::{read_areas, read_shared_points};
pub use fingerprint::Fingerprint;
pub use fit_json::{FindingJson, FitJson};
pub use graph::{Graph, Site};
pub use hub_graph::{HubAgent, HubGraph, NO_TRACKING_OF_AREAS, NetworkId, SharedPoint};
pub use log::{Epoch, EpochRows, Log, Outline, TimedLog};
pub use own::OwnFiles;
pub use own_rows::{OwnReading, OwnRows};
pub use problem_json::ProblemJson;
pub use read::{assemble, read_network};
pub use roster::{Roster, RosterEntry, read_hub_roster};
pub use settings::{read_toml, toml_has_key};
pub use table::{Columns, ReadOptions, Remarks, check_unit, metres_in};
pub use time::{Seconds, parse_time, time_label};
pub use write::{
    anchor_csv, area_csv, card_csv, edges_csv, log_csv, own_anchor_csv, own_readings_csv,
    readings_csv, roster_csv,
};

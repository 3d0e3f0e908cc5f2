//! Writes the folders, graph files and Compose files of a blindfix deployment.
//!
//! A [`Trial`] does everything at once from a file with all the readings. For real data the work
//! is split, so that no one holds everything: [`make_identity`], [`make_graph`] and [`join`].

mod compose;
mod deployment;
mod files;
mod labels;
mod terms;
mod trial;

pub use deployment::{Enrolment, Roster, join, make_graph, make_identity};
pub use files::Existing;
pub use terms::{Consent, Terms};
pub use trial::Trial;

/// The folder beside a graph file in which the launcher's identity is looked for.
pub const LAUNCHER_FOLDER: &str = "launcher";

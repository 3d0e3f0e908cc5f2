//! Writes the folders, graph files and Compose files of a blindfix deployment.
//!
//! A [`Trial`] does everything at once from a file with all the readings. For real data the work
//! is split, so that no one holds everything: [`make_identity`], [`make_graph`] and [`join`].
//! A hub graph has [`HubTrial`], [`make_hub_graph`], [`join_hub`] and, for later graphs, [`Acceptance`].

mod compose;
mod deployment;
mod files;
mod graph;
mod hub;
mod join;
mod labels;
mod terms;
mod trial;

pub use deployment::make_identity;
pub use files::Existing;
pub use graph::{GraphFacts, make_graph};
pub use hub::accept::{Acceptance, Change};
pub use hub::graph::{HubFacts, make_hub_graph};
pub use hub::join::{HubEnrolment, join_hub};
pub use hub::trial::{HubTrial, TrialInputs};
pub use join::{Enrolment, join};
pub use terms::{Consent, terms_and_consent};
pub use trial::Trial;

pub use blindfix_launcher::LAUNCHER_FOLDER;

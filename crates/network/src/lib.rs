//! Measurement networks: who measured whom, and what they read.
//!
//! A [`Problem`] is points and observations, and [`Problem::adjust`] is the one least-squares
//! adjustment. Its [`Design`] is the part without values. A [`Topology`] makes each point of a design
//! an agent, linked to those it has an edge with. One agent's private data are its [`Measurements`].
//! A [`Network`] holds every agent's, so it is only for trials. No error, warning or `Debug` output
//! of this crate shows a reading.
//!
//! ```
//! use blindfix_network::{Covariance, Network, Row};
//!
//! let row = |from: &str, to: &str, value| Row {
//!     from: from.into(),
//!     to: to.into(),
//!     value: vec![value],
//!     covariance: Covariance::of_sigma(0.1),
//! };
//! let rows = [row("A", "B", 1.0), row("B", "C", 1.0), row("A", "C", 2.3)];
//! let (network, _warnings) = Network::from_rows(&rows, &[("A".into(), vec![10.0])])?;
//! let c = network.topology().find("C")?;
//! assert!((network.optimum()?[c].as_slice()[0] - 12.2).abs() < 1e-12);
//! # Ok::<(), blindfix_network::Error>(())
//! ```

mod adjustment;
mod algebra;
mod anchor_accuracy;
mod anchors;
mod area;
mod checks;
mod covariance;
mod design;
mod error;
pub mod generate;
mod in_the_clear;
mod islands;
mod laplacian;
pub mod limits;
mod matrix;
mod measurements;
mod merge;
mod name;
mod network;
mod records;
mod repeats;
mod scalar;
mod share;
mod side_by_side;
pub mod similar;
mod subnetwork;
mod terms;
mod topology;
mod tree;
mod vector;

pub use adjustment::{
    Adjustment, Agreement, Block, Elimination, Observation, Problem, Reduced, Value, Words,
};
pub use anchor_accuracy::AnchorAccuracy;
pub use checks::{
    Finding, Fit, Next, Sigmas, Snooping, Squares, Statistic, Statistics, Subject, Test,
};
pub use covariance::Covariance;
pub use design::{Design, Edge, Part};
pub use error::{Error, Source, Warning};
pub use islands::connected_parts;
pub use laplacian::Spectrum;
pub use measurements::{Measurements, own_anchor};
pub use name::{check_name, is_placeholder, normal_name, trim};
pub use network::{Network, Reading};
pub use records::{AnchorRow, Record, Records, Row};
pub use repeats::{merge as merge_repeats, merge_anchor};
pub use scalar::Unsupported;
pub use share::{OwnReading, ShareSolver};
#[doc(hidden)]
pub use side_by_side::side_by_side;
pub use terms::{Terms, USUAL_TOLERANCE, default_tolerance, stored_tolerance};
pub use topology::{Adjacent, Topology};
pub use tree::Tree;
pub use vector::{MAX_AXES, Vector, check_axes};

//! Whether the readings fit together as well as their covariances say, and which of them do not.

mod bridges;
mod fit;
mod scale;
mod snooping;
mod statistics;
mod tails;
mod test;

pub use fit::{Finding, Fit, Sigmas};
pub use snooping::{Next, Snooping};
pub use statistics::{Squares, Statistic, Statistics, Subject};
pub use test::Test;

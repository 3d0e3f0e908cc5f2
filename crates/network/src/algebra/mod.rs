//! One sparse L D L^T factorisation of matrices with a network's pattern, and what it yields.
//!
//! It is written here because it needs two things that general solvers lack: pivots formed without
//! subtraction, so that weights may span any range, and a bound on its own rounding, so that the
//! signs of its pivots are a proof.

mod by_columns;
mod by_panels;
mod factor;
mod inverse;
mod pattern;

pub use by_columns::Diagonal;
pub use factor::{Factor, Load, Lower};
pub use pattern::{Pattern, Role, Shape};

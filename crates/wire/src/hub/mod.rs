//! What the two ends of `hub` share besides the protocol itself.

mod graph;

pub use graph::{now, roster, terms};

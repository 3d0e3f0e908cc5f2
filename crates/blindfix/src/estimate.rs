//! What an agent learns.

use std::fmt;

/// One agent's estimate of its own state. `Debug` leaves out the value.
#[derive(Clone)]
#[non_exhaustive]
pub struct Estimate {
    /// One number for each axis.
    pub value: Vec<f64>,
    /// The standard deviation on each axis, which follows from the public sigmas.
    pub std_dev: f64,
    /// How far the value can lie from the least-squares solution. `paper` guarantees nothing.
    pub precision: Option<f64>,
}

impl fmt::Debug for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimate")
            .field("std_dev", &self.std_dev)
            .finish_non_exhaustive()
    }
}

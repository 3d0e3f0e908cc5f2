//! The limits on input. `docs/input.md` states them for users.

use crate::Error;

/// The most agents in a network.
pub const MAX_AGENTS: usize = 100_000;
/// The most edges in a network, and the most rows in one table.
pub const MAX_EDGES: usize = 1_000_000;
/// The most characters in a name.
pub const MAX_NAME_CHARS: usize = 100;
/// A 64-bit float cannot hold a tolerance finer than this part of its own size.
pub const FINEST_RELATIVE_TOLERANCE: f64 = 1.0 / (1_u64 << 50) as f64;

// Within these, a sum of squared values times weights stays far from overflow.
const MAX_VALUE: f64 = 1e100;
const MIN_SIGMA: f64 = 1e-30;
const MAX_SIGMA: f64 = 1e30;

/// Keeps every product of a bound, a weight and a scale far inside the range of `f64`.
const MAX_BOUND: f64 = 1e120;

const NOT_FINITE: &str = "is NaN or infinite; give a finite number, or remove the row";

/// Refuses a network that is too large.
pub fn check_size(agents: usize, edges: usize) -> Result<(), Error> {
    let (limit, what) = if agents > MAX_AGENTS {
        (MAX_AGENTS, "agents")
    } else if edges > MAX_EDGES {
        (MAX_EDGES, "edges")
    } else {
        return Ok(());
    };
    Err(Error::new(format!(
        "the network is over the limit of {limit} {what}; use a smaller one"
    )))
}

/// The error completes a sentence about the number, and never holds it.
pub fn check_value(value: f64) -> Result<f64, &'static str> {
    if !value.is_finite() {
        Err(NOT_FINITE)
    } else if value.abs() > MAX_VALUE {
        Err("is beyond the limit of 1e100 in size; correct it, or use a larger unit")
    } else {
        Ok(value)
    }
}

/// The error completes a sentence about the number.
pub fn check_sigma(sigma: f64) -> Result<f64, &'static str> {
    if !sigma.is_finite() {
        Err(NOT_FINITE)
    } else if sigma <= 0.0 {
        Err(
            "is zero or negative; give the reading's standard deviation, which is positive \
             (to hold an agent fixed, make it an anchor)",
        )
    } else if !(MIN_SIGMA..=MAX_SIGMA).contains(&sigma) {
        Err("is outside the limits of 1e-30 to 1e30; correct it, or use another unit")
    } else {
        Ok(sigma)
    }
}

/// Refuses a bound that no run can have.
pub fn check_bound(bound: f64) -> Result<(), Error> {
    if bound > 0.0 && bound <= MAX_BOUND {
        return Ok(());
    }
    Err(Error::new(format!(
        "the bound must be a positive number up to 1e120, not {bound:?}; give a limit on the size \
         of every reading and anchor value"
    )))
}

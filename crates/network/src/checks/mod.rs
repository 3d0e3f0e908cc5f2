//! Whether the readings fit together as well as their covariances say.

mod test;

pub use test::Test;

//! What `sealed` and `paper` do alike: agree on readings, share a key, step, and sum up the tree.

mod arithmetic;
mod context;
mod place;
mod placement;
mod readings;
mod setup;
mod step;

pub use arithmetic::{Linear, NotInvertible, Residues, Scheme};
pub(crate) use context::{Ciphertexts, Context};
pub use place::{Neighbour, Place, Relation};
pub(crate) use placement::Placement;
pub use setup::KeySource;
pub(crate) use setup::Setup;
pub(crate) use step::{Axis, Step};

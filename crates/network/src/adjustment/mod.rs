//! The least-squares adjustment: points and observations in; estimates, covariances and checks out.
//!
//! It knows nothing of agents, leaders or links.

mod agreement;
mod block;
mod covariances;
mod equations;
mod fit;
mod forest;
mod problem;
mod real;
mod reduce;
mod refine;
mod residuals;
mod rows;
mod solve;
mod value;

pub use agreement::Agreement;
pub use block::Block;
pub(crate) use equations::Equations;
pub use fit::Adjustment;
pub use problem::{Observation, Problem};
pub use reduce::{Elimination, Reduced};
pub use value::{Value, Words};

//! The `sealed` protocol: an accelerated iteration, with a pad on whatever reaches the leader.

mod follower;
mod iteration;
mod leader;
mod options;
mod pads;
mod plan;
mod relay;
mod seed;
mod slowness;
mod terms;
mod tuning;
mod weights;

pub use options::SealedOptions;
pub use plan::SealedPlan;
pub(crate) use slowness::slowness;
pub use terms::{LeaderRow, SealedTerms};

use crate::fault::Fault;
use crate::iterative::{Scheme, Setup};
use crate::order::Answer;

/// One agent's whole run.
pub(crate) async fn run<S: Scheme>(setup: Setup<S>, terms: SealedTerms) -> Result<Answer, Fault> {
    let encryptions = terms.encryptions(setup.place());
    let estimate = match setup.run(encryptions).await? {
        (context, Some(secret)) => Some(leader::lead(context, &terms, &secret).await?),
        (context, None) => follower::follow(context, &terms).await?,
    };
    Ok(estimate.map_or(Answer::Done, Answer::from))
}

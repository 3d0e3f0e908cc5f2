//! The protocol of Schlüter, Binfet, Kim and Schulze Darup (CDC 2022), sections III and IV.

mod iteration;
mod options;
mod plan;
mod roles;
mod terms;

pub use options::{PaperOptions, ResetWeight};
pub use plan::PaperPlan;
pub use terms::{Growth, PaperTerms};

use crate::fault::Fault;
use crate::iterative::{Scheme, Setup};
use crate::order::Answer;

/// One agent's whole run.
pub(crate) async fn run<S: Scheme>(setup: Setup<S>, terms: PaperTerms) -> Result<Answer, Fault> {
    let encryptions = roles::encryptions(setup.place());
    match setup.run(encryptions).await? {
        (context, Some(secret)) => roles::lead(context, &terms, &secret)
            .await
            .map(Answer::from),
        (context, None) => roles::follow(context, &terms).await.map(|()| Answer::Done),
    }
}

//! What a check of the readings says to one agent.

use blindfix_protocol::{Check, Residual};
use serde::Serialize;

/// How well the readings behind an estimate agree, as far as its agent may know.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OwnFit {
    /// Whether the estimate can be trusted as far as its covariance says.
    pub verdict: Verdict,
    /// Near 1 if the readings scatter as their sigmas say. It needs a degree of freedom.
    pub variance_factor: Option<f64>,
    /// How many more numbers were measured than estimated, in this agent's part of the network.
    pub degrees_of_freedom: usize,
    /// The neighbours to which this agent's own readings look wrong, and itself if its anchor does.
    pub suspects: Vec<String>,
}

/// The outcome of a check, for one agent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Nothing was measured twice over, so no error would show.
    Unchecked,
    /// The readings agree at least as well as their sigmas say.
    Passed,
    /// The variance factor is too high, or this agent holds a suspect. The estimate may be much
    /// further off than its covariance says.
    Failed,
}

impl OwnFit {
    pub(crate) fn of(
        Check {
            statistics,
            residuals,
        }: &Check,
        agent: &str,
    ) -> Self {
        let other_end = |own: &Residual| match own.from == agent {
            true => own.to.clone(),
            false => own.from.clone(),
        };
        let suspects = residuals.iter().filter(|own| own.suspect);
        let suspects: Vec<String> = suspects.map(other_end).collect();
        let freedom = statistics.freedom;
        Self {
            verdict: match freedom {
                0 => Verdict::Unchecked,
                _ if statistics.passes() && suspects.is_empty() => Verdict::Passed,
                _ => Verdict::Failed,
            },
            variance_factor: (freedom > 0).then(|| statistics.omega / freedom as f64),
            degrees_of_freedom: freedom,
            suspects,
        }
    }
}

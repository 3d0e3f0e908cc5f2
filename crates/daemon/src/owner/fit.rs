//! What a check of the readings says to one agent.

use std::fmt;

use blindfix_protocol::hub::{OwnChecks, OwnTest};
use blindfix_protocol::{Check, Residual};
use blindfix_wire::printable;
use serde::Serialize;

pub(crate) const DOUBT: &str = "the readings have failed their check, so the estimate may be further off than its std dev says";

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
    /// The test of each of this agent's own readings, and of its anchor value.
    pub residuals: Vec<OwnResidual>,
}

/// The test of one of an agent's own readings, or of its anchor value. `Debug` leaves out the residual.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct OwnResidual {
    /// The reading's first end, or the anchor.
    pub from: String,
    /// Its second end, or the anchor again.
    pub to: String,
    /// What the estimates give, less what was read. It is empty for a fixed anchor.
    pub residual: Vec<f64>,
    /// How far the sum of squares falls without it.
    pub statistic: f64,
    /// Whether no loop passes through it, so that no error in it would show.
    pub unchecked: bool,
    /// Whether it looks wrong.
    pub suspect: bool,
}

impl fmt::Debug for OwnResidual {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("OwnResidual");
        shown
            .field("from", &self.from)
            .field("to", &self.to)
            .finish_non_exhaustive()
    }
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
    /// The variance factor is too high, or this agent (on a hub graph, any agent) holds a suspect.
    /// The estimate may be much further off than its covariance says.
    Failed,
}

impl OwnFit {
    pub(crate) fn of(
        Check {
            statistics,
            residuals,
        }: Check,
        agent: &str,
    ) -> Self {
        let own = |Residual {
                       from,
                       to,
                       residual,
                       test,
                       suspect,
                   }| OwnResidual {
            from,
            to,
            residual: residual.as_slice().to_vec(),
            statistic: test.statistic,
            unchecked: test.unchecked,
            suspect,
        };
        let freedom = statistics.freedom;
        let factor = (freedom > 0).then(|| statistics.omega / freedom as f64);
        let residuals = residuals.into_iter().map(own).collect();
        Self::new(
            agent,
            factor,
            freedom,
            freedom > 0 && !statistics.passes(),
            residuals,
        )
    }

    pub(crate) fn of_hub(checks: OwnChecks, agent: &str) -> Self {
        let own = |test: OwnTest| OwnResidual {
            from: agent.to_owned(),
            to: printable(&test.neighbour),
            residual: test.residual,
            statistic: test.statistic,
            unchecked: test.freedom == 0,
            suspect: test.suspect,
        };
        let residuals = checks.tests.into_iter().map(own).collect();
        Self::new(
            agent,
            checks.variance_factor,
            checks.degrees_of_freedom,
            checks.failed,
            residuals,
        )
    }

    fn new(
        agent: &str,
        variance_factor: Option<f64>,
        degrees_of_freedom: usize,
        has_failed: bool,
        residuals: Vec<OwnResidual>,
    ) -> Self {
        let other_end = |own: &OwnResidual| match own.from == agent {
            true => own.to.clone(),
            false => own.from.clone(),
        };
        let suspects = residuals.iter().filter(|own| own.suspect);
        let suspects: Vec<String> = suspects.map(other_end).collect();
        Self {
            verdict: match degrees_of_freedom {
                0 => Verdict::Unchecked,
                _ if has_failed || !suspects.is_empty() => Verdict::Failed,
                _ => Verdict::Passed,
            },
            variance_factor,
            degrees_of_freedom,
            suspects,
            residuals,
        }
    }
}

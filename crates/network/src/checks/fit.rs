//! The result of the checks.

use super::{Squares, Subject, tails};

/// How well the readings fit together, and which do not.
#[derive(Clone, PartialEq)]
pub struct Fit {
    /// The weighted sum of squared residuals, without what was rejected.
    pub omega: f64,
    /// How many more numbers were measured than estimated.
    pub degrees_of_freedom: usize,
    /// What that says of the sigmas, which decides how suspects were found.
    pub sigmas: Sigmas,
    /// What looks wrong and is still in the result, the worst first.
    pub suspects: Vec<Finding>,
    /// What the result leaves out, in the order of rejection.
    pub rejected: Vec<Finding>,
    /// Every row and uncertain anchor that the result holds. Only a trial knows them.
    pub residuals: Vec<Finding>,
    /// The part of its size by which a statistic may be off.
    pub(crate) doubt: f64,
}

/// Whether the readings scatter as their sigmas say, once the suspects are set aside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sigmas {
    /// They scatter no more than that.
    Plausible,
    /// They scatter this many times more, so suspects were found by a test that needs no scale.
    TooSmall(f64),
    /// No sigmas were given, so suspects were found by that same test.
    NotGiven,
}

/// What is known of one reading or anchor. `Debug` shows only which it is.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// Which it is.
    pub subject: Subject,
    /// The agent measured from, or the anchor's name.
    pub from: String,
    /// The agent measured to, or the anchor's name.
    pub to: String,
    /// In a trial, its line in the file of edges or of anchors, or its place in the list.
    pub line: Option<u64>,
    /// In a trial, the estimate less the value. A fixed anchor has none.
    pub residual: Option<Vec<f64>>,
    /// How far the sum of squares falls without it (T).
    pub statistic: f64,
    /// The degrees of freedom of that (q).
    pub freedom: usize,
    /// Whether nothing else measures the same, so that an error in it would not show.
    pub unchecked: bool,
    /// Whether it is among the worst suspects, which the network cannot tell apart.
    pub inseparable: bool,
    /// From 0 to 1: the part of an error in it that shows in its residual. It comes with `residual`,
    /// unless it was rejected.
    pub redundancy: Option<f64>,
}

impl Finding {
    /// One that was stored, for its reader to fill in.
    #[doc(hidden)]
    pub fn restored(subject: Subject, from: String, to: String) -> Self {
        Self {
            subject,
            from,
            to,
            line: None,
            residual: None,
            statistic: 0.0,
            freedom: 0,
            unchecked: false,
            inseparable: false,
            redundancy: None,
        }
    }
}

impl Fit {
    /// One that was stored, or is gathered from several adjustments.
    #[doc(hidden)]
    pub fn restored(
        squares: Squares,
        sigmas: Sigmas,
        suspects: Vec<Finding>,
        residuals: Vec<Finding>,
    ) -> Self {
        let Squares {
            omega,
            degrees_of_freedom,
        } = squares;
        Self {
            omega,
            degrees_of_freedom,
            sigmas,
            suspects,
            rejected: Vec::new(),
            residuals,
            doubt: super::snooping::ROUNDING,
        }
    }

    /// Omega over its degrees of freedom, if it has any: near 1 if readings and sigmas are right.
    pub fn variance_factor(&self) -> Option<f64> {
        (self.degrees_of_freedom > 0).then(|| self.omega / self.degrees_of_freedom as f64)
    }

    /// Whether the variance factor is higher than the sigmas would make it once in 1,000 runs.
    pub fn is_too_high(&self) -> bool {
        self.sigmas != Sigmas::NotGiven
            && !super::statistics::passes(self.omega, self.degrees_of_freedom)
    }

    /// Whether there are suspects, or the variance factor is too high.
    pub fn has_failed(&self) -> bool {
        self.is_too_high() || !self.suspects.is_empty()
    }

    /// Whether a suspect is probably only dragged along: the rest would fit without the worst, and
    /// their whole sum of squares would be less than its statistic is now.
    pub fn is_dragged(&self, suspect: &Finding) -> bool {
        self.suspects.first().is_some_and(|worst| {
            let (rest, doubt) = (self.omega - worst.statistic, self.doubt * worst.statistic);
            let freedom = self.degrees_of_freedom.saturating_sub(worst.freedom);
            !(suspect.inseparable || suspect.subject == worst.subject)
                && suspect.statistic > rest + doubt
                && (self.sigmas != Sigmas::Plausible
                    || super::statistics::passes(rest - doubt, freedom))
        })
    }

    /// Whether the variance factor is lower than the sigmas would make it once in 1,000 runs.
    pub fn is_too_low(&self) -> bool {
        let above = tails::chi_squared(self.omega, self.degrees_of_freedom).exp();
        self.sigmas != Sigmas::NotGiven
            && self.degrees_of_freedom > 0
            && 1.0 - above < super::statistics::SIGNIFICANCE
    }
}

impl std::fmt::Debug for Fit {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Fit")
            .field("variance_factor", &self.variance_factor())
            .field("sigmas", &self.sigmas)
            .field("suspects", &self.suspects)
            .field("rejected", &self.rejected)
            .finish_non_exhaustive()
    }
}

impl std::fmt::Debug for Finding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Finding")
            .field("subject", &self.subject)
            .field("from", &self.from)
            .field("to", &self.to)
            .finish_non_exhaustive()
    }
}

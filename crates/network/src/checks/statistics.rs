//! What one adjustment says in public, and the tests on that.

use super::tails;

/// The chance of a false alarm in one run, and the level of the test of the whole.
pub const SIGNIFICANCE: f64 = 0.001;

/// At that level chi-squared is 10.8 for one degree of freedom, and more for more.
const NEVER_SIGNIFICANT: f64 = 10.0;

/// Statistics that differ by less than this part of their size are the same but for rounding.
pub const SAME: f64 = 1e-6;

/// Suspects whose logarithms of probability differ by less than this part are ranked as equals.
const TIED: f64 = 1e-9;

/// Something that can be wrong. Indices are those of the network before any rejection.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Subject {
    /// An edge or, in a trial, a row, counting from 0.
    Reading(usize),
    /// The uncertain axes of this agent's anchor.
    Anchor(usize),
    /// The fixed axes of this agent's anchor.
    FixedAnchor(usize),
}

/// The test of one subject.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Statistic {
    /// What was tested.
    pub subject: Subject,
    /// How far Omega would fall without it (T).
    pub statistic: f64,
    /// The degrees of freedom of that (q).
    pub freedom: usize,
}

/// A weighted sum of squared residuals, and its degrees of freedom.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Squares {
    /// The sum (Omega).
    pub omega: f64,
    /// How many more numbers were measured than estimated.
    pub degrees_of_freedom: usize,
}

impl Squares {
    /// Near 1 if readings and sigmas are right. There is none without degrees of freedom.
    pub fn variance_factor(&self) -> Option<f64> {
        (self.degrees_of_freedom > 0).then(|| self.omega / self.degrees_of_freedom as f64)
    }

    /// Whether it is higher than the sigmas would make it once in 1,000 runs.
    pub fn is_too_high(&self) -> bool {
        !passes(self.omega, self.degrees_of_freedom)
    }
}

/// The figures of one adjustment.
#[derive(Clone, Debug, PartialEq)]
pub struct Statistics {
    /// The weighted sum of squared residuals.
    pub omega: f64,
    /// Its degrees of freedom (f).
    pub freedom: usize,
    /// How many readings and uncertain anchors there are.
    pub readings: usize,
    /// At least those that [`Test::disclosure`](crate::Test::disclosure) names.
    pub named: Vec<Statistic>,
}

/// Whether a tail probability, given as its logarithm, is too small for one among so many.
pub fn is_significant(log_p: f64, readings: usize) -> bool {
    log_p < libm::log(SIGNIFICANCE / readings.max(1) as f64)
}

/// Whether the sigmas account for a sum of squares.
pub fn passes(omega: f64, freedom: usize) -> bool {
    !is_significant(tails::chi_squared(omega, freedom), 1)
}

impl Statistic {
    /// If the sigmas are right.
    pub(crate) fn log_p(&self) -> f64 {
        tails::chi_squared(self.statistic, self.freedom)
    }

    /// Whatever the sigmas' common scale, given the sum of squares of everything else.
    pub(crate) fn scale_free_log_p(&self, rest: f64, rest_freedom: usize) -> f64 {
        tails::fisher(self.statistic, self.freedom, rest, rest_freedom)
    }
}

impl Statistics {
    /// Whether the sigmas account for the sum of squares.
    pub fn passes(&self) -> bool {
        passes(self.omega, self.freedom)
    }

    /// The suspects, worst first. `doubt` is how much larger a statistic may be than is known.
    pub(crate) fn suspects(&self, scale_free: bool, doubt: f64) -> Vec<Statistic> {
        let log_p = |one: &Statistic| match scale_free {
            true => one.scale_free_log_p(
                self.omega - one.statistic,
                self.freedom.saturating_sub(one.freedom),
            ),
            false => tails::chi_squared(one.statistic * (1.0 + doubt), one.freedom),
        };
        let may_be =
            |one: &&Statistic| scale_free || one.statistic * (1.0 + doubt) > NEVER_SIGNIFICANT;
        let mut ranked: Vec<_> = self
            .named
            .iter()
            .filter(may_be)
            .map(|one| (log_p(one), *one))
            .collect();
        ranked.retain(|&(log_p, _)| is_significant(log_p, self.readings));
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.subject.cmp(&b.1.subject)));
        // Rounding must not decide the order of those that are in series.
        for equals in ranked.chunk_by_mut(|a, b| b.0 - a.0 <= TIED * a.0.abs()) {
            equals.sort_by_key(|(_, one)| one.subject);
        }
        ranked.into_iter().map(|(_, one)| one).collect()
    }
}

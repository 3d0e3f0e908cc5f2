//! An adjustment with its checks, and with or without the blunders that they find.

use std::array::from_fn;
use std::collections::HashSet;

use super::residuals::{Residual, Tested};
use super::{Problem, Value};
use crate::matrix::Column;
use crate::{Covariance, Error, Finding, Fit, Next, Snooping, Subject, Vector};

/// What an adjustment gives. `Debug` leaves out the values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Adjustment<V = Vector> {
    /// One for each point.
    pub estimates: Vec<V>,
    /// One for each point, if the observations' accuracies are right.
    pub covariances: Vec<Covariance>,
    /// The checks, with every residual.
    pub fit: Fit,
    /// How far an estimate may be from the optimum, before it is rounded to its own type.
    pub doubt: f64,
}

impl<V: Value> Problem<V> {
    /// Adjusts, and tests every reading and anchor against the rest. Suspects stay in, unless
    /// `reject_blunders` is set and data snooping can single them out.
    pub fn adjust(&self, reject_blunders: bool) -> Result<Adjustment<V>, Error> {
        let whole = self.tested(&[])?;
        let mut snooping = Snooping::of_problem(&self.design, self.has_sigmas, reject_blunders);
        let (mut next, mut last) = (snooping.next(whole.statistics.clone()), None);
        let tried = loop {
            match next {
                Next::Done(fit) => break fit,
                Next::RunWithout(rejected) => {
                    drop(last);
                    last = (!rejected.is_empty())
                        .then(|| self.tested(&rejected))
                        .transpose()?;
                    next = snooping.next(last.as_ref().unwrap_or(&whole).statistics.clone());
                }
            }
        };
        let snooping = Snooping::of_problem(&self.design, self.has_sigmas, false);
        if reject_blunders {
            return Ok(self.detailed(&snooping, tried, last.unwrap_or(whole)));
        }
        // Only setting suspects aside showed whether they or the sigmas are at fault.
        let mut fit = snooping.fit(&whole.statistics, tried.sigmas);
        // Blunders can hide each other from the test that needs no scale.
        let mut hidden: HashSet<Subject> = tried.rejected.iter().map(|one| one.subject).collect();
        for suspect in &fit.suspects {
            hidden.remove(&suspect.subject);
        }
        let named = whole.statistics.named.iter();
        let hidden = named.filter(|one| hidden.contains(&one.subject));
        fit.suspects.extend(hidden.map(|one| snooping.finding(one)));
        Ok(self.detailed(&snooping, fit, whole))
    }

    /// Adds the lines and the residuals.
    fn detailed(&self, snooping: &Snooping, mut fit: Fit, tested: Tested<V>) -> Adjustment<V> {
        let finding = |one: &Residual| Finding {
            unchecked: one.test.unchecked,
            ..snooping.finding(&one.test.of(one.subject))
        };
        fit.residuals = tested.residuals.iter().map(finding).collect();
        let all = fit.residuals.iter_mut().chain(&mut fit.suspects);
        for finding in all.chain(&mut fit.rejected) {
            let found =
                (tested.residuals).binary_search_by_key(&finding.subject, |one| one.subject);
            finding.redundancy = found.ok().map(|at| tested.residuals[at].test.redundancy);
            let residual = match found {
                Ok(found) => Some(tested.residuals[found].residual),
                Err(_) => self.misclosure(finding.subject, &tested.estimates),
            };
            finding.line = self.given(finding.subject).1;
            finding.residual = residual.map(|residual| residual[..self.design.axes].to_vec());
        }
        Adjustment {
            estimates: tested.estimates,
            covariances: tested.covariances,
            fit,
            doubt: tested.doubt,
        }
    }

    /// The residual of something that was rejected: how far the rest disagree with it.
    fn misclosure(&self, subject: Subject, estimates: &[V]) -> Option<Column> {
        let (from, to) = self.design.ends(subject);
        let from = match subject {
            Subject::Reading(_) => estimates[from].exact(),
            Subject::Anchor(_) => Default::default(),
            Subject::FixedAnchor(_) => return None,
        };
        let (to, value) = (estimates[to].exact(), self.given(subject).0.exact());
        let residual = from_fn(|a| V::real(to[a] - from[a] - value[a]).high * self.unit);
        Some(self.on_given_axes(subject, residual).1)
    }
}

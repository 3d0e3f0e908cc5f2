//! The checks as the field `fit` of any JSON. The field names are a promise, listed in `docs/output.md`.

use blindfix_network::{Finding, Fit, Sigmas, Statistics, Subject, Test};
use serde::Serialize;

/// A fit, ready to be written. It has no `Debug`, since it holds residuals.
#[derive(Serialize)]
pub struct FitJson<'a> {
    variance_factor: Option<f64>,
    degrees_of_freedom: usize,
    #[serde(flatten)]
    whole: Option<OfWholeNetwork<'a>>,
    residuals: Vec<FindingJson<'a>>,
}

/// What only the one who judges the whole network knows.
#[derive(Serialize)]
struct OfWholeNetwork<'a> {
    sum_of_squares: f64,
    sigmas: &'static str,
    sigmas_too_small_by: Option<f64>,
    suspects: Vec<FindingJson<'a>>,
    rejected: Vec<FindingJson<'a>>,
}

/// One reading or anchor of a [`FitJson`].
#[derive(Serialize)]
pub struct FindingJson<'a> {
    from: &'a str,
    to: &'a str,
    residual: Option<&'a [f64]>,
    statistic: f64,
    unchecked: bool,
    #[serde(flatten)]
    rest: SeenBy,
}

#[derive(Serialize)]
#[serde(untagged)]
enum SeenBy {
    Judge {
        kind: &'static str,
        line: Option<u64>,
        degrees_of_freedom: usize,
        inseparable: bool,
    },
    Owner {
        suspect: bool,
    },
}

impl<'a> FitJson<'a> {
    /// What one owner learns: the figures of the whole, and its own residuals.
    pub fn of_owner(statistics: &Statistics, residuals: Vec<FindingJson<'a>>) -> Self {
        Self {
            variance_factor: (statistics.freedom > 0)
                .then(|| statistics.omega / statistics.freedom as f64),
            degrees_of_freedom: statistics.freedom,
            whole: None,
            residuals,
        }
    }
}

impl<'a> From<&'a Fit> for FitJson<'a> {
    fn from(fit: &'a Fit) -> Self {
        let all = |findings: &'a [Finding]| findings.iter().map(FindingJson::from).collect();
        let (sigmas, sigmas_too_small_by) = match fit.sigmas {
            Sigmas::Plausible => ("plausible", None),
            Sigmas::TooSmall(by) => ("too_small", Some(by)),
            Sigmas::NotGiven => ("not_given", None),
        };
        Self {
            variance_factor: fit.variance_factor(),
            degrees_of_freedom: fit.degrees_of_freedom,
            whole: Some(OfWholeNetwork {
                sum_of_squares: fit.omega,
                sigmas,
                sigmas_too_small_by,
                suspects: all(&fit.suspects),
                rejected: all(&fit.rejected),
            }),
            residuals: all(&fit.residuals),
        }
    }
}

impl<'a> FindingJson<'a> {
    /// One of an owner's own readings, between `ends`, or its anchor.
    pub fn of_owner(ends: [&'a str; 2], residual: &'a [f64], test: &Test, suspect: bool) -> Self {
        Self {
            from: ends[0],
            to: ends[1],
            residual: Some(residual),
            statistic: test.statistic,
            unchecked: test.unchecked,
            rest: SeenBy::Owner { suspect },
        }
    }
}

impl<'a> From<&'a Finding> for FindingJson<'a> {
    fn from(one: &'a Finding) -> Self {
        Self {
            from: &one.from,
            to: &one.to,
            residual: one.residual.as_deref(),
            statistic: one.statistic,
            unchecked: one.unchecked,
            rest: SeenBy::Judge {
                kind: match one.subject {
                    Subject::Reading(_) => "reading",
                    Subject::Anchor(_) => "anchor",
                    Subject::FixedAnchor(_) => "fixed_anchor",
                },
                line: one.line,
                degrees_of_freedom: one.freedom,
                inseparable: one.inseparable,
            },
        }
    }
}

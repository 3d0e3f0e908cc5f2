//! The checks as the field `fit` of any JSON. The field names are a promise, listed in `docs/output.md`.

use blindfix_network::{Finding, Fit, Sigmas, Subject};
use serde::Serialize;

/// A fit, ready to be written. It has no `Debug`, since it holds residuals.
#[derive(Serialize)]
pub struct FitJson<'a> {
    variance_factor: Option<f64>,
    degrees_of_freedom: usize,
    sum_of_squares: f64,
    sigmas: &'static str,
    sigmas_too_small_by: Option<f64>,
    suspects: Vec<FindingJson<'a>>,
    rejected: Vec<FindingJson<'a>>,
    residuals: Vec<FindingJson<'a>>,
}

/// One reading or anchor of a [`FitJson`].
#[derive(Serialize)]
pub struct FindingJson<'a> {
    from: &'a str,
    to: &'a str,
    residual: Option<&'a [f64]>,
    statistic: f64,
    unchecked: bool,
    kind: &'static str,
    line: Option<u64>,
    degrees_of_freedom: usize,
    inseparable: bool,
    redundancy: Option<f64>,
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
            sum_of_squares: fit.omega,
            sigmas,
            sigmas_too_small_by,
            suspects: all(&fit.suspects),
            rejected: all(&fit.rejected),
            residuals: all(&fit.residuals),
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
            kind: match one.subject {
                Subject::Reading(_) => "reading",
                Subject::Anchor(_) => "anchor",
                Subject::FixedAnchor(_) => "fixed_anchor",
            },
            line: one.line,
            degrees_of_freedom: one.freedom,
            inseparable: one.inseparable,
            redundancy: one.redundancy,
        }
    }
}

//! Headings that speak of accuracy on an axis, or between two.

use super::heading::{AxisName, Heading, without};
use super::is_listed;
use super::role::{Claim, Rank, Role};

/// What may stand before or after an axis, or a pair of axes, to speak of its accuracy.
pub const SIGMAS: &str = "sigma σ sd std stdev stddev sig s stderr se error err uncertainty unc";
const VARIANCES: &str = "var variance";
const COVARIANCES: &str = "c cov covar covariance q var";
const CORRELATIONS: &str = "corr correlation rho ρ r";
/// Parts of headings that speak of accuracy, but not as a standard deviation or a covariance.
const ACCURACY_WORDS: &str = "sig σ std dev err var weight accura precis uncert rms";

/// What a heading such as `sigma_x`, `cxy` or `corr_en` claims to be.
pub fn accuracy(key: &str) -> Option<Claim> {
    let claim = |role, name: AxisName, is_upper: bool| {
        let rank = match (is_upper, name.is_compass) {
            (true, false) => Rank::Documented,
            (true, true) => Rank::Usual,
            (false, _) => Rank::Possible,
        };
        Claim {
            role,
            rank,
            name: Some(name),
        }
    };
    let single = |affixes, role: fn(usize) -> Role| {
        let is_plural = |rest: &str| key.strip_suffix('s') == Some(rest);
        let mut rests = without(key, affixes).filter(|rest| !is_plural(rest));
        let name = rests.find_map(|rest| AxisName::of(if rest == "d" { "down" } else { rest }))?;
        Some(claim(role(name.axis), name, true))
    };
    let pair = |affixes: &'static str, role: fn(usize, usize) -> Role| {
        let mut rests = affixes
            .split(' ')
            .filter_map(|affix| key.strip_prefix(affix));
        let (a, b) = rests.find_map(AxisName::pair)?;
        // "run" and "red" are words, not correlations.
        let is_word = key.starts_with('r') && key.len() == 3 && a.is_compass;
        let role = role(a.axis.min(b.axis), a.axis.max(b.axis));
        (a.is_compass == b.is_compass && !is_word).then(|| claim(role, a, a.axis <= b.axis))
    };
    let is_between_axes = |claim: &Claim| !matches!(claim.role, Role::Correlation(a, b) if a == b);
    single(SIGMAS, Role::AxisSigma)
        .or_else(|| pair(COVARIANCES, Role::Covariance))
        .or_else(|| single(VARIANCES, |axis| Role::Covariance(axis, axis)))
        .or_else(|| pair(CORRELATIONS, Role::Correlation).filter(is_between_axes))
}

/// Whether a heading without a role may be meant as the rows' accuracy.
pub fn speaks_of_accuracy(heading: &Heading) -> bool {
    let key = heading.key.as_str();
    let is_entry = |rest: &str| rest.len() == 2 && rest.bytes().all(|byte| byte.is_ascii_digit());
    heading.resembles("sigma")
        || ACCURACY_WORDS.split(' ').any(|word| key.contains(word))
        || heading.has_word("sd cov covariance")
        || without(key, COVARIANCES).any(is_entry) && key.len() <= 5
        || mixes_two_axes(heading)
}

/// Whether a heading is like `sigma_xy`, which programs use for a covariance, for its root, and
/// for the sigma of both axes.
pub fn mixes_two_axes(heading: &Heading) -> bool {
    let mut rests = SIGMAS
        .split(' ')
        .filter_map(|affix| heading.key.strip_prefix(affix));
    rests.any(|rest| AxisName::pair(rest).is_some_and(|(a, b)| a.is_compass == b.is_compass))
        && !is_listed(&heading.key, "sun seen sue")
}

//! The checks in plain words.

use blindfix_network::{Finding, Fit, Sigmas, Subject};

use crate::number::{count, exact, rough, two_digits};
use crate::text::list;

/// More suspects than this are counted, not described; the JSON has them all.
const MOST_DESCRIBED: usize = 5;

/// A fit's suspects, sorted by what there is to say of them.
struct Suspects<'a> {
    alike: Vec<&'a Finding>,
    others: Vec<&'a Finding>,
    dragged: usize,
}

impl<'a> Suspects<'a> {
    fn of(fit: &'a Fit) -> Self {
        let own = fit.suspects.iter().filter(|one| !fit.is_dragged(one));
        let (alike, others): (Vec<_>, Vec<_>) = own.partition(|one| one.inseparable);
        let dragged = fit.suspects.len() - alike.len() - others.len();
        Self {
            alike,
            others,
            dragged,
        }
    }
}

/// What the user should be told on standard error, if anything: one sentence for each warning.
pub fn fit_warnings(fit: &Fit) -> Vec<String> {
    let rejected = |one| format!("rejected {}{}", subject(one), evidence(fit, one));
    let mut warnings: Vec<String> = fit.rejected.iter().map(rejected).collect();
    if fit.is_too_high() {
        warnings.push(verdict(fit));
    }
    let Suspects { alike, others, .. } = Suspects::of(fit);
    match alike[..] {
        [] => {}
        [only] => warnings.push(format!(
            "{} is a suspect, but the network cannot do without it; check it",
            subject(only)
        )),
        _ => warnings.push(format!(
            "one of these is probably wrong, but the network cannot tell which, so none is \
             rejected: {}; check each, or measure another loop through them",
            labels(alike.iter().copied())
        )),
    }
    let suspect = |(rank, &one): (usize, &&Finding)| {
        let advice = match one.subject {
            _ if rank > 0 || !alike.is_empty() => ", perhaps only because of a worse one",
            Subject::FixedAnchor(_) => "; check its value, or give it a sigma",
            _ => "; check its names, value, sign and sigma",
        };
        format!(
            "{} is a suspect{}{advice}",
            subject(one),
            evidence(fit, one)
        )
    };
    warnings.extend(others.iter().take(MOST_DESCRIBED).enumerate().map(suspect));
    if let Some(more @ 1..) = others.len().checked_sub(MOST_DESCRIBED) {
        warnings.push(format!(
            "--json and --report list {}",
            count(more as u64, "more suspect")
        ));
    }
    warnings
}

/// Labelled lines for the table and the page.
pub(crate) fn facts(fit: &Fit) -> Vec<(&'static str, String)> {
    let mut facts = vec![("Fit", verdict(fit))];
    let Suspects {
        alike,
        others,
        dragged,
    } = Suspects::of(fit);
    let remark = if alike.len() > 1 {
        ", which cannot be told apart"
    } else {
        ""
    };
    let parts = [
        (!alike.is_empty()).then(|| labels(alike.into_iter()) + remark),
        (!others.is_empty()).then(|| labels(others.into_iter())),
        (dragged > 0).then(|| {
            format!(
                "{dragged} more {} probably dragged along",
                if dragged == 1 { "is" } else { "are" }
            )
        }),
    ];
    if !fit.suspects.is_empty() {
        facts.push((
            "Suspects",
            parts.into_iter().flatten().collect::<Vec<_>>().join("; "),
        ));
    }
    if !fit.rejected.is_empty() {
        facts.push(("Rejected", labels(fit.rejected.iter())));
    }
    let unchecked = fit.residuals.iter().filter(|one| one.unchecked);
    if fit.degrees_of_freedom > 0 && unchecked.clone().next().is_some() {
        facts.push((
            "Unchecked",
            format!("an error would not show in {}", labels(unchecked)),
        ));
    }
    facts
}

pub(crate) fn verdict(fit: &Fit) -> String {
    let Some(factor) = fit.variance_factor() else {
        return "unchecked: no loop closes and nothing is measured twice, so no error would show"
            .into();
    };
    let meaning = match fit.sigmas {
        Sigmas::NotGiven => format!(
            "no sigmas were given, and a reading scatters by about {}",
            exact(two_digits(factor.sqrt()))
        ),
        Sigmas::TooSmall(by) => format!(
            "the sigmas look too small by a factor of {}",
            exact(two_digits(by))
        ),
        Sigmas::Plausible if fit.is_too_high() => "the readings contradict each other".to_owned(),
        Sigmas::Plausible if fit.is_too_low() => {
            "the readings agree better than their sigmas say".to_owned()
        }
        Sigmas::Plausible if fit.suspects.is_empty() => {
            "the readings agree as well as their sigmas say".to_owned()
        }
        Sigmas::Plausible => "most readings agree as well as their sigmas say".to_owned(),
    };
    let freedom = count(fit.degrees_of_freedom as u64, "degree");
    format!(
        "variance factor {} on {freedom} of freedom: {meaning}",
        variance_factor(factor)
    )
}

/// Three digits, or all that are before the point.
pub(crate) fn variance_factor(factor: f64) -> String {
    match factor {
        1e3..1e6 => format!("{factor:.0}"),
        _ => rough(factor),
    }
}

/// The root of the statistic, which on one axis is the residual in its own standard deviations.
/// Without sigmas it is relative to the readings' scatter.
pub(crate) fn standardised(fit: &Fit, one: &Finding) -> f64 {
    let scale = fit
        .variance_factor()
        .filter(|&factor| fit.sigmas == Sigmas::NotGiven && factor > 0.0);
    (one.statistic / scale.unwrap_or(1.0)).sqrt()
}

fn subject(one: &Finding) -> String {
    name(one) + &place(one)
}

pub(crate) fn name(one: &Finding) -> String {
    match one.subject {
        Subject::Reading(_) => format!("the reading from {:?} to {:?}", one.from, one.to),
        Subject::Anchor(_) => format!("the anchor {:?}", one.to),
        Subject::FixedAnchor(_) => format!("the fixed anchor {:?}", one.to),
    }
}

fn place(one: &Finding) -> String {
    match (one.line, one.subject) {
        (None, _) => String::new(),
        (Some(line), Subject::Reading(_)) => format!(" (line {line})"),
        (Some(line), _) => format!(" (line {line} of the anchors)"),
    }
}

/// No residual is given: a warning may end up in a log.
fn evidence(fit: &Fit, one: &Finding) -> String {
    match fit.sigmas {
        Sigmas::NotGiven => ": it stands out from the scatter of the rest".to_owned(),
        _ => format!(
            ": it misfits by {} standard deviations",
            exact(two_digits(one.statistic.sqrt()))
        ),
    }
}

fn labels<'a>(findings: impl Iterator<Item = &'a Finding>) -> String {
    let label = |one: &Finding| match one.subject {
        Subject::Reading(_) => format!("{} to {}{}", one.from, one.to, place(one)),
        _ => format!("anchor {}{}", one.to, place(one)),
    };
    let labels: Vec<String> = findings.map(label).collect();
    list(labels.iter().map(String::as_str), MOST_DESCRIBED)
}

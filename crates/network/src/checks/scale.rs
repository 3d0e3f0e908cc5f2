//! Whether a sum of squares that is too large comes from a few blunders, or from the sigmas.

use std::collections::HashSet;

use super::statistics::{SAME, is_significant, passes};
use super::{Sigmas, Statistic, Statistics};
use crate::Design;

/// With more points than this set aside, a suspect that does not stand out ends the search.
const MOST_POINTS_ON_TRUST: usize = 8;

/// The sum of squares and the degrees of freedom that are left without some suspects.
#[derive(Clone, Copy)]
struct Rest {
    omega: f64,
    freedom: usize,
}

/// Sets the suspects aside one by one, worst first, until the rest fit their sigmas.
///
/// It needs no further adjustment, since Omega falls by each suspect's statistic. That is exact for
/// the worst, and nearly so for others that lie apart from it. Those others count only if they stand
/// out whatever the sigmas' scale. `doubt` is the part by which a statistic may be larger than known.
pub fn judge_sigmas(design: &Design, statistics: &Statistics, doubt: f64) -> Sigmas {
    let &Statistics { omega, freedom, .. } = statistics;
    if passes(omega, freedom) {
        return Sigmas::Plausible;
    }
    let mut rest = Rest { omega, freedom };
    let mut without_blunders = rest;
    let mut points_set_aside = HashSet::new();
    let mut previous: Option<Statistic> = None;
    for suspect in statistics.suspects(false, doubt) {
        let (from, to) = design.ends(suspect.subject);
        if let Some(previous) = previous {
            let leaves_too_few = 3 * rest.freedom.saturating_sub(suspect.freedom) < 2 * freedom;
            if leaves_too_few {
                break;
            }
            // A blunder drags along its neighbours, and the readings in series with it.
            let is_neighbour = points_set_aside.contains(&from) || points_set_aside.contains(&to);
            let gap = (suspect.statistic - previous.statistic).abs();
            let is_in_series = gap <= SAME * suspect.statistic;
            if is_neighbour || is_in_series || suspect.statistic > rest.omega {
                continue;
            }
        }
        let is_worst = previous.replace(suspect).is_none();
        points_set_aside.extend([from, to]);
        rest.omega -= suspect.statistic;
        rest.freedom = rest.freedom.saturating_sub(suspect.freedom);

        let log_p = suspect.scale_free_log_p(rest.omega, rest.freedom);
        let stands_out = is_significant(log_p, statistics.readings);
        let least_omega = rest.omega - doubt * (omega - rest.omega);
        if (is_worst || stands_out) && passes(least_omega, rest.freedom) {
            return Sigmas::Plausible;
        } else if stands_out {
            without_blunders = rest;
        } else if points_set_aside.len() > MOST_POINTS_ON_TRUST {
            break;
        }
    }
    Sigmas::TooSmall((without_blunders.omega / without_blunders.freedom as f64).sqrt())
}

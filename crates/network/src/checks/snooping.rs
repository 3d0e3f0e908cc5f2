//! Data snooping: which suspects to reject, decided from public figures alone.
//!
//! Rejecting the worst suspect until none is left strips good readings whenever the sigmas are too
//! small. So rejections are provisional, and stand only up to the last one that is borne out.

use super::bridges::bridges;
use super::scale::judge_sigmas;
use super::statistics::{SAME, is_significant, passes};
use super::{Finding, Fit, Sigmas, Statistic, Statistics, Subject};
use crate::{Design, MAX_AXES, Topology};

/// How much larger than its first two digits a statistic can be.
const TWO_DIGITS: f64 = 0.05;
/// The same for a statistic that is known in full.
pub(super) const ROUNDING: f64 = 1e-12;
/// Rejections that nothing bears out stop at this over the number of readings, to bound the work.
const PATIENCE: usize = 100_000;
const LEAST_PATIENCE: usize = 4;

/// The rule that trials and launchers share. It is told of each adjustment, and says what is next.
#[derive(Clone, Debug)]
pub struct Snooping<'a> {
    design: &'a Design,
    has_sigmas: bool,
    /// How much larger a statistic may be than is known.
    doubt: f64,
    /// The most rejections still to be tried.
    tries: usize,
    /// The degrees of freedom before any rejection.
    freedom: usize,
    rejected: Vec<Statistic>,
    /// How many of those stand.
    standing: usize,
}

/// What to do after an adjustment.
#[derive(Clone, Debug, PartialEq)]
pub enum Next {
    /// Adjust again, without all of these and nothing else. The list may have become shorter.
    RunWithout(Vec<Subject>),
    /// The last adjustment is the result.
    Done(Fit),
}

impl<'a> Snooping<'a> {
    /// For a launcher, whose readings are the edges and who learns statistics to two digits.
    /// Unless it may `reject`, the first adjustment is the last.
    pub fn new(topology: &'a Topology, reject: bool) -> Self {
        Self::of_design(topology.design(), reject)
    }

    fn of_design(design: &'a Design, reject: bool) -> Self {
        Self {
            design,
            has_sigmas: true,
            doubt: TWO_DIGITS,
            tries: if reject { usize::MAX } else { 0 },
            freedom: 0,
            rejected: Vec::new(),
            standing: 0,
        }
    }

    /// For whoever holds every residual. To know only the kind of trouble, a few rejections are enough.
    pub(crate) fn of_problem(design: &'a Design, has_sigmas: bool, to_the_end: bool) -> Self {
        let mut snooping = Self::of_design(design, true);
        (snooping.has_sigmas, snooping.doubt) = (has_sigmas, ROUNDING);
        if !to_the_end {
            snooping.tries = snooping.patience();
        }
        snooping
    }

    fn patience(&self) -> usize {
        (PATIENCE / self.design.edges.len().max(1)).max(LEAST_PATIENCE)
    }

    /// Takes the figures of the whole network at first, and then of what was last asked for.
    /// Entries that make no sense are ignored, and of two for one subject the worse counts.
    pub fn next(&mut self, mut statistics: Statistics) -> Next {
        self.tidy(&mut statistics.named);
        let Statistics {
            omega,
            freedom,
            readings,
            ..
        } = statistics;
        match self.rejected.last() {
            None => self.freedom = freedom,
            Some(last) => {
                let is_confirmed =
                    is_significant(last.scale_free_log_p(omega, freedom), readings + 1);
                if is_confirmed || !self.has_sigmas || passes(omega, freedom) {
                    self.standing = self.rejected.len();
                }
            }
        }
        if let Some(worst) = self.rejectable(&statistics) {
            self.rejected.push(worst);
            self.tries -= 1;
        } else if self.standing < self.rejected.len() {
            self.rejected.truncate(self.standing);
            self.tries = 0;
        } else {
            return Next::Done(self.fit(&statistics, self.sigmas(&statistics)));
        }
        Next::RunWithout(self.rejected.iter().map(|one| one.subject).collect())
    }

    fn tidy(&self, named: &mut Vec<Statistic>) {
        let exists = |subject: Subject| match subject {
            Subject::Reading(index) => index < self.design.edges.len(),
            Subject::Anchor(agent) | Subject::FixedAnchor(agent) => {
                self.design.anchors.get(agent).is_some_and(Option::is_some)
            }
        };
        named.retain(|one| {
            exists(one.subject)
                && one.statistic.is_finite()
                && (1..=MAX_AXES).contains(&one.freedom)
                && self.rejected.iter().all(|gone| gone.subject != one.subject)
        });
        named.sort_by(|a, b| {
            a.subject
                .cmp(&b.subject)
                .then(b.statistic.total_cmp(&a.statistic))
        });
        named.dedup_by_key(|one| one.subject);
    }

    fn rejectable(&self, statistics: &Statistics) -> Option<Statistic> {
        if self.tries == 0 || self.rejected.len() - self.standing >= self.patience() {
            return None;
        }
        let suspects = statistics.suspects(!self.has_sigmas, self.doubt);
        let worst = *suspects.first()?;
        let spent: usize = self
            .rejected
            .iter()
            .chain([&worst])
            .map(|one| one.freedom)
            .sum();
        let can_leave = match worst.subject {
            Subject::Reading(_) => true,
            Subject::FixedAnchor(_) => false,
            Subject::Anchor(agent) => {
                let mut anchor = self.design.anchor(agent).into_iter();
                anchor.all(|anchor| !(0..self.design.axes()).any(|axis| anchor.fixes(axis)))
            }
        };
        (can_leave && 3 * spent <= self.freedom && self.inseparable(&suspects).is_empty())
            .then_some(worst)
    }

    /// The worst suspect with all that cannot be told from it; empty if it stands alone.
    fn inseparable(&self, suspects: &[Statistic]) -> Vec<Subject> {
        let Some(worst) = suspects.first() else {
            return Vec::new();
        };
        let is_as_bad = |one: &&Statistic| {
            matches!(one.subject, Subject::FixedAnchor(_))
                && one.log_p() <= worst.log_p() * (1.0 - SAME)
        };
        let mut all: Vec<Subject> = suspects[1..]
            .iter()
            .filter(is_as_bad)
            .map(|one| one.subject)
            .collect();
        all.extend((0..self.design.axes()).flat_map(|axis| self.in_series(worst.subject, axis)));
        if !all.is_empty() {
            all.push(worst.subject);
        }
        all.sort_unstable();
        all.dedup();
        all
    }

    /// What would be a bridge on this axis without `worst`, or `worst` itself if it is one already.
    fn in_series(&self, worst: Subject, axis: usize) -> Vec<Subject> {
        let ground = self.design.names.len();
        let readings = (self.design.edges.iter().enumerate())
            .map(|(index, edge)| (Subject::Reading(index), (edge.from, edge.to)));
        let anchors = self
            .design
            .anchors()
            .filter(|(_, anchor)| anchor.gives(axis));
        let anchors = anchors.map(|(agent, anchor)| match anchor.fixes(axis) {
            true => (Subject::FixedAnchor(agent), (ground, agent)),
            false => (Subject::Anchor(agent), (ground, agent)),
        });
        let is_gone = |subject| self.rejected.iter().any(|gone| gone.subject == subject);
        let (subjects, mut edges): (Vec<_>, Vec<_>) = (readings.chain(anchors))
            .map(|(subject, ends)| (subject, (!is_gone(subject)).then_some(ends)))
            .unzip();
        let Some(position) = subjects.iter().position(|&subject| subject == worst) else {
            return Vec::new();
        };
        // A block's points are joined twice over, so that it is never among the bridges.
        for block in &self.design.blocks {
            let ground = (!block.floats()[axis]).then_some(&ground);
            let others = block.points()[1..].iter().chain(ground);
            edges.extend(others.flat_map(|&other| [Some((block.points()[0], other)); 2]));
        }
        let before = bridges(ground + 1, &edges);
        if before[position] {
            return vec![worst];
        }
        edges[position] = None;
        let after = bridges(ground + 1, &edges);
        let new = (0..edges.len()).filter(|&edge| after[edge] && !before[edge]);
        new.map(|edge| subjects[edge]).collect()
    }

    fn sigmas(&self, statistics: &Statistics) -> Sigmas {
        match self.has_sigmas {
            true => judge_sigmas(self.design, statistics, self.doubt),
            false => Sigmas::NotGiven,
        }
    }

    pub(crate) fn fit(&self, statistics: &Statistics, sigmas: Sigmas) -> Fit {
        let suspects = statistics.suspects(sigmas != Sigmas::Plausible, self.doubt);
        let inseparable = self.inseparable(&suspects);
        let suspect = |one: &Statistic| Finding {
            inseparable: inseparable.binary_search(&one.subject).is_ok(),
            ..self.finding(one)
        };
        Fit {
            omega: statistics.omega,
            degrees_of_freedom: statistics.freedom,
            sigmas,
            suspects: suspects.iter().map(suspect).collect(),
            rejected: self.rejected.iter().map(|one| self.finding(one)).collect(),
            residuals: Vec::new(),
            doubt: self.doubt,
        }
    }

    pub(crate) fn finding(&self, one: &Statistic) -> Finding {
        let (from, to) = self.design.ends(one.subject);
        let [from, to] = [from, to].map(|point| self.design.names[point].clone());
        Finding {
            statistic: one.statistic,
            freedom: one.freedom,
            ..Finding::restored(one.subject, from, to)
        }
    }
}

//! The warnings of a tracking run, summed up so that they do not flood.

use std::collections::HashMap;

use blindfix_network::Fit;

use crate::epoch::EpochSummary;
use crate::fit::{fit_warnings, name};
use crate::number::{count, grouped};
use crate::text::printable;

/// Only so many epochs get all their warnings, each for a cause that is new.
const MOST_IN_FULL: u64 = 3;
/// The causes that the sum names, the most frequent first.
const MOST_CAUSES: usize = 10;
/// A run may never end, so the sum is also given at this many faulty epochs, and at ten times
/// as many, and so on.
const FIRST_INTERIM: u64 = 100;

/// Decides which warnings are given as the epochs end, and which only in sum.
#[derive(Debug, Default)]
pub struct Tally {
    epochs: u64,
    without_estimates: u64,
    /// The epochs whose check has something to warn of.
    faulty: u64,
    in_full: u64,
    causes: HashMap<String, Occurrences>,
    is_quiet: bool,
}

#[derive(Debug)]
struct Occurrences {
    epochs: u64,
    /// How many causes appeared before it.
    rank: usize,
    first_epoch: String,
}

impl Tally {
    /// One that warns only at the end, for a table that is redrawn in place.
    pub fn quiet() -> Self {
        Self {
            is_quiet: true,
            ..Self::default()
        }
    }

    /// Counts the next epoch, and returns the warnings to give now.
    pub fn push(&mut self, epoch: &EpochSummary) -> Vec<String> {
        self.epochs += 1;
        self.without_estimates += u64::from(!epoch.gave_an_estimate());
        let Some(fit) = epoch.summary.fit().filter(|fit| is_faulty(fit)) else {
            return Vec::new();
        };
        self.faulty += 1;
        let (label, known) = (printable(&epoch.label), self.causes.len());
        for cause in causes(fit) {
            let first = Occurrences {
                epochs: 0,
                rank: self.causes.len(),
                first_epoch: label.clone(),
            };
            self.causes.entry(cause).or_insert(first).epochs += 1;
        }
        if self.is_quiet {
            Vec::new()
        } else if self.causes.len() > known && self.in_full < MOST_IN_FULL {
            self.in_full += 1;
            let warnings = fit_warnings(fit).into_iter();
            warnings
                .map(|text| format!("epoch {label}: {text}"))
                .collect()
        } else if self.faulty >= FIRST_INTERIM && self.faulty == 10u64.pow(self.faulty.ilog10()) {
            vec![format!("so far {}", self.sum_of_checks())]
        } else {
            Vec::new()
        }
    }

    /// The warnings to give when the run has ended.
    pub fn conclude(&self) -> Vec<String> {
        let checks = (self.faulty > self.in_full).then(|| self.sum_of_checks());
        let empty = (self.without_estimates > 0).then(|| {
            format!(
                "{} gave nobody an estimate",
                self.share(self.without_estimates)
            )
        });
        checks.into_iter().chain(empty).collect()
    }

    fn share(&self, epochs: u64) -> String {
        format!("{} of {}", grouped(epochs), count(self.epochs, "epoch"))
    }

    fn sum_of_checks(&self) -> String {
        let mut causes: Vec<_> = self.causes.iter().collect();
        causes.sort_by_key(|(_, seen)| (std::cmp::Reverse(seen.epochs), seen.rank));
        let describe = |&(cause, seen): &(&String, &Occurrences)| match seen.epochs {
            1 => format!("{cause} in epoch {}", seen.first_epoch),
            epochs => format!(
                "{cause} in {}, first in epoch {}",
                count(epochs, "epoch"),
                seen.first_epoch
            ),
        };
        let mut parts: Vec<String> = causes.iter().take(MOST_CAUSES).map(describe).collect();
        if let Some(more @ 1..) = causes.len().checked_sub(MOST_CAUSES) {
            parts.push(format!("and {} more", grouped(more as u64)));
        }
        format!(
            "the checks found fault with {}: {}; --json has the fit of each",
            self.share(self.faulty),
            parts.join("; ")
        )
    }
}

pub(crate) fn is_faulty(fit: &Fit) -> bool {
    fit.has_failed() || !fit.rejected.is_empty()
}

/// What is wrong with an epoch, in words that are the same for every epoch that shares the fault.
fn causes(fit: &Fit) -> Vec<String> {
    let rejected = fit.rejected.iter();
    let mut causes: Vec<String> = rejected
        .map(|one| format!("{} was rejected", name(one)))
        .collect();
    // The lesser suspects are mostly dragged along by the worst.
    let ranked = fit.suspects.iter().enumerate();
    let worst = ranked.filter(|(rank, one)| *rank == 0 || one.inseparable);
    causes.extend(worst.map(|(_, one)| format!("{} was a suspect", name(one))));
    if fit.suspects.is_empty() && fit.is_too_high() {
        causes.push("the readings scattered more than their sigmas say".to_owned());
    }
    causes.sort();
    causes.dedup();
    causes
}

//! The study's results as text.

use std::fmt::Write;

use super::{Case, NOISY_STATES, Run, Study, Variant};
use crate::Spread;

/// The paper's threshold for a good estimate, and the default tolerance of `sealed`.
const THRESHOLDS: [f64; 2] = [1e-2, 1e-6];

impl Study {
    /// One line for each variant, as a Markdown table.
    pub fn table(&self) -> String {
        let mut table = String::from(
            "| protocol | reset  | arithmetic     | leader < 1e-2 | leader < 1e-6 | all < 1e-6 | median error | median steps | overflows | beyond delta |\n\
             |----------|--------|----------------|--------------:|--------------:|-----------:|-------------:|-------------:|----------:|-------------:|\n",
        );
        let Some(first) = self.cases.first() else {
            return table;
        };
        for (index, Run { variant, .. }) in first.runs.iter().enumerate() {
            let runs = || self.cases.iter().map(|case| &case.runs[index]);
            let share = |error: fn(&Run) -> f64, threshold: f64| {
                let good = runs().filter(|run| error(run) < threshold).count();
                format!("{:.1}%", 100.0 * good as f64 / self.cases.len() as f64)
            };
            let count = |flag: fn(&Run) -> Option<bool>| match runs().any(|run| flag(run).is_some())
            {
                true => runs()
                    .filter(|run| flag(run) == Some(true))
                    .count()
                    .to_string(),
                false => "-".to_owned(),
            };
            let _ = writeln!(
                table,
                "| {:8} | {:6} | {:14} | {:>13} | {:>13} | {:>10} | {:>12.1e} | {:>12} | {:>9} | {:>12} |",
                variant.protocol,
                variant.reset,
                variant.arithmetic,
                share(|run| run.leader_error, THRESHOLDS[0]),
                share(|run| run.leader_error, THRESHOLDS[1]),
                share(|run| run.worst_error, THRESHOLDS[1]),
                median(runs().map(|run| run.leader_error)),
                median(runs().map(|run| f64::from(run.steps))),
                count(|run| run.overflow),
                count(|run| run.within_delta.map(|within| !within)),
            );
        }
        table
    }

    /// The median standard deviations of the optimum and of each reset, as a Markdown table.
    pub fn noise_table(&self) -> String {
        let mut table = String::from(
            "| states                | leader's std dev | times optimum | overall std dev | times optimum |\n\
             |-----------------------|-----------------:|--------------:|----------------:|--------------:|\n",
        );
        if self.cases.is_empty() {
            return table;
        }
        for (index, states) in NOISY_STATES.iter().enumerate() {
            let medians = |of: fn(&Spread) -> f64| {
                let size = |case: &Case| of(&case.spreads[index]);
                let ratio = |case: &Case| size(case) / of(&case.spreads[0]);
                let cases = || self.cases.iter();
                (median(cases().map(size)), median(cases().map(ratio)))
            };
            let (leader, overall) = (medians(|it| it.leader), medians(|it| it.overall));
            let _ = writeln!(
                table,
                "| {states:21} | {:>16.3} | {:>13.2} | {:>15.3} | {:>13.2} |",
                leader.0, leader.1, overall.0, overall.1,
            );
        }
        table
    }

    /// One row for each network and variant.
    pub fn csv(&self) -> String {
        let mut csv = String::from(
            "case,agents,edges,k_iter,protocol,reset,arithmetic,steps,leader_error,worst_error,overflow,within_delta\n",
        );
        let flag = |flag: Option<bool>| flag.map(|flag| flag.to_string()).unwrap_or_default();
        for (
            number,
            Case {
                agents,
                edges,
                k_iter,
                runs,
                ..
            },
        ) in (1..).zip(&self.cases)
        {
            for run in runs {
                let Variant {
                    protocol,
                    arithmetic,
                    reset,
                } = &run.variant;
                let _ = writeln!(
                    csv,
                    "{number},{agents},{edges},{k_iter},{protocol},{reset},{arithmetic},{},{:e},{:e},{},{}",
                    run.steps,
                    run.leader_error,
                    run.worst_error,
                    flag(run.overflow),
                    flag(run.within_delta),
                );
            }
        }
        csv
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

//! A trial's checks of its rows.

use blindfix::Error;
use blindfix_network::{Adjustment, Fit, Subject};
use blindfix_report::{Summary, fit_warnings};
use clap::Args;

use super::source::{Loaded, Source};
use crate::output::{note, warn};
use crate::slow_trial::mention_adjust;

#[derive(Args)]
pub struct RowChecks {
    /// Leave out the readings that the checks single out as wrong
    #[arg(long, help_heading = "Checks")]
    pub reject_blunders: bool,
}

impl RowChecks {
    /// Loads the files, adjusts and checks their rows, warns, and takes out what is rejected.
    pub fn load(&self, source: &Source) -> Result<(Loaded, Option<Adjustment>), Error> {
        let mut loaded = source.load()?;
        mention_adjust(&loaded.network);
        let adjustment = match loaded.network.problem()?.adjust(self.reject_blunders) {
            Ok(adjustment) => adjustment,
            Err(cause) if self.reject_blunders => return Err(cause.into()),
            Err(cause) => {
                warn(format_args!("the readings are unchecked, because {cause}"));
                return Ok((loaded, None));
            }
        };
        if !adjustment.fit.rejected.is_empty() {
            loaded.network = loaded.network.without_rejected(&adjustment.fit)?;
            loaded.bound = loaded.network.checked_bound(source.bound)?;
        }
        self.warn_of(&adjustment.fit);
        Ok((loaded, Some(adjustment)))
    }

    pub fn warn_of(&self, fit: &Fit) {
        fit_warnings(fit).iter().for_each(warn);
        let worst = fit.suspects.first();
        if worst
            .is_some_and(|one| !one.inseparable && !matches!(one.subject, Subject::FixedAnchor(_)))
        {
            note(match self.reject_blunders {
                true => {
                    "the suspects stay in: the network has too few spare readings to show that leaving them out is right"
                }
                false => {
                    "the suspects stay in; --reject-blunders leaves out those that can be singled out"
                }
            });
        }
    }
}

/// A trial's result, with what only a holder of every reading can add.
pub fn with_central(mut summary: Summary, central: Option<Adjustment>) -> Summary {
    (summary.optimum, summary.row_fit) = central.map(|one| (one.estimates, one.fit)).unzip();
    summary
}

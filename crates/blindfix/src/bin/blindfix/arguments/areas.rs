//! A trial whose table is split into areas.

use blindfix::Error;
use blindfix_network::Adjustment;
use blindfix_protocol::hub::AreasTrial;
use blindfix_protocol::{Choices, HubPlan};
use clap::Args;

use super::source::Source;
use crate::output::{note, warn};

/// A larger network is not also solved centrally, which is what areas are there to spare.
const MOST_POINTS_COMPARED: usize = 10_000;

#[derive(Args)]
pub struct Areas {
    /// Give each owner all the rows that have its name in this column; it implies --protocol hub
    #[arg(long = "areas", value_name = "COLUMN")]
    pub column: Option<String>,
}

impl Areas {
    /// Loads and splits the files, if a column was given.
    pub fn load(
        &self,
        source: &Source,
        choices: &Choices,
    ) -> Result<Option<(HubPlan, AreasTrial)>, Error> {
        let Some(column) = &self.column else {
            return Ok(None);
        };
        choices.check_for_areas()?;
        if source.leader.is_some() {
            return Err(Error::Input(
                "--leader means nothing for areas: every point is shown; leave it out".into(),
            ));
        }
        let (network, owners) = source.load_areas(column)?;
        let (plan, trial) = choices.plan_areas(network.problem()?, &owners, source.bound)?;
        if let Some(held) = trial.held {
            note(format_args!(
                "on each axis without an anchor, the first shared point, {:?}, is held at zero",
                plan.names()[held]
            ));
        }
        Ok(Some((plan, trial)))
    }

    /// The central adjustment to compare a trial of areas with, unless that is too large.
    pub fn central(trial: &AreasTrial) -> Option<Adjustment> {
        if trial.whole.design().names().len() > MOST_POINTS_COMPARED {
            return None;
        }
        let central = trial.whole.adjust(false);
        let central = central.inspect_err(|cause| {
            warn(format_args!(
                "there is no central solution to compare with, because {cause}"
            ))
        });
        let central = central.ok()?;
        blindfix_report::fit_warnings(&central.fit)
            .iter()
            .for_each(warn);
        Some(central)
    }
}

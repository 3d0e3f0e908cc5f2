//! From the daemons' last reports to a run's outcome.

use blindfix_network::Vector;
use blindfix_protocol::{Estimate, Outcome};
use blindfix_wire::pb::progress::Outcome as Reported;

use crate::diagnosis::Sighting;
use crate::error::Error;

/// Adds each daemon's traffic to `outcome`, and its estimate or the fact that it keeps one.
pub(crate) fn gather(outcome: &mut Outcome, sightings: &[Sighting]) -> Result<(), Error> {
    let topology = outcome.plan.topology();
    for (agent, seen) in sightings.iter().enumerate() {
        let Some(report) = &seen.progress else {
            continue;
        };
        outcome.messages = outcome.messages.saturating_add(report.messages);
        outcome.bytes = outcome.bytes.saturating_add(report.bytes);
        match &report.outcome {
            Some(Reported::Kept(_)) => outcome.kept.push(agent),
            Some(Reported::Estimate(sent)) => {
                let value = Vector::new(&sent.value).ok();
                let value = value.filter(|value| value.axes() == topology.axes());
                let value = value.ok_or_else(|| Error::Stopped {
                    agent: topology.name(agent).to_owned(),
                    why: "its result is malformed".into(),
                })?;
                let brief = outcome.plan.brief(agent);
                let std_dev = brief.place().map_or(0.0, |place| place.std_dev);
                outcome.estimates[agent] =
                    Some(Estimate::with_std_dev(value, std_dev, sent.precision));
            }
            _ => {}
        }
    }
    Ok(())
}

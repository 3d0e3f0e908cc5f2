//! From the daemons' last reports to a run's outcome.

use blindfix_network::Vector;
use blindfix_protocol::{Brief, Estimate, Outcome, Plan};
use blindfix_wire::pb;
use blindfix_wire::pb::progress::Outcome as Reported;

use crate::error::Error;

/// Adds each daemon's traffic to `outcome`, and its estimate or the fact that it keeps one.
pub(crate) fn gather<'a>(
    outcome: &mut Outcome,
    reports: impl Iterator<Item = Option<&'a pb::Progress>>,
) -> Result<(), Error> {
    for (agent, report) in reports.enumerate() {
        let Some(report) = report else {
            continue;
        };
        outcome.messages = outcome.messages.saturating_add(report.messages);
        outcome.bytes = outcome.bytes.saturating_add(report.bytes);
        match &report.outcome {
            Some(Reported::Kept(_)) => outcome.kept.push(agent),
            Some(Reported::Estimate(sent)) => {
                let estimate =
                    estimate(&outcome.plan, agent, sent).ok_or_else(|| Error::Stopped {
                        agent: outcome.plan.topology().name(agent).to_owned(),
                        why: "its result is malformed".into(),
                    })?;
                outcome.estimates[agent] = Some(estimate);
            }
            _ => {}
        }
    }
    Ok(())
}

fn estimate(plan: &Plan, agent: usize, sent: &pb::Estimate) -> Option<Estimate> {
    let axes = plan.topology().axes();
    let value = Vector::new(&sent.value)
        .ok()
        .filter(|value| value.axes() == axes)?;
    match plan.brief(agent) {
        Brief::Sealed(place, _) | Brief::Paper(place, _) => {
            Some(Estimate::with_std_dev(value, place.std_dev, sent.precision))
        }
        // The covariance depends on the census, and each agent has worked out its own.
        Brief::Direct(_) => {
            let entries = &sent.covariance;
            let rows = entries.chunks(axes).map(<[f64]>::to_vec).collect();
            (entries.len() == axes * axes && entries.iter().all(|entry| entry.is_finite()))
                .then(|| Estimate::with_covariance(sent.value.clone(), rows, sent.precision))
        }
    }
}

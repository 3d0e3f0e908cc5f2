//! What a single `direct` run and an epoch of tracking do alike.

use blindfix_network::Statistics;
use blindfix_protocol::{Coordinator, Holdings, Order, ValidCensus};
use blindfix_wire::pb::progress::Outcome;
use blindfix_wire::printable;

use crate::error::Error;
use crate::session::Session;

fn stopped(session: &Session, agent: usize, why: &str) -> Error {
    Error::Stopped {
        agent: session.setup.graph.topology.name(agent).to_owned(),
        why: printable(why),
    }
}

/// Why an agent could not do phase `number`, if it says that it could not.
pub(crate) fn setback(session: &Session, agent: usize, number: u32) -> Result<(), Error> {
    match session
        .report_of(agent, number)
        .and_then(|report| report.outcome.as_ref())
    {
        Some(Outcome::Setback(why)) => Err(stopped(session, agent, why)),
        _ => Ok(()),
    }
}

/// An agent's answer to the order to freeze, which was phase `number`.
pub(crate) fn holdings(
    session: &Session,
    coordinator: &Coordinator,
    agent: usize,
    number: u32,
) -> Result<Holdings, Error> {
    setback(session, agent, number)?;
    let holdings = match session
        .report_of(agent, number)
        .and_then(|report| report.outcome.clone())
    {
        Some(Outcome::Holdings(holdings)) => Holdings::try_from(holdings).ok(),
        _ => None,
    };
    holdings
        .filter(|holdings| coordinator.is_well_formed(agent, holdings))
        .ok_or_else(|| stopped(session, agent, "its entries for the census are malformed"))
}

/// Sends the census to everyone in it, as phase `number`.
pub(crate) fn start_pass(
    session: &Session,
    coordinator: &mut Coordinator,
    census: &ValidCensus,
    number: u32,
) {
    let agents = (0..session.sightings.len()).filter(|&agent| census.includes(agent));
    let orders = agents.map(|agent| (agent, Order::Pass(coordinator.pass(census, number, agent))));
    session.start(number, orders, &census.edges_in_use());
}

/// What an agent has said of the check in phase `number`.
pub(crate) fn disclosed(session: &Session, agent: usize, number: u32) -> Option<Statistics> {
    session
        .report_of(agent, number)?
        .check
        .as_ref()
        .map(Into::into)
}

/// Returns whether there was anything to say.
pub(crate) fn warn_of_uncompared(census: &ValidCensus) -> bool {
    let count = census.uncompared();
    if count > 0 {
        tracing::warn!(
            "both ends hold a reading of {count} of the edges, and the two went uncompared; --check would find a wrong sign"
        );
    }
    count > 0
}

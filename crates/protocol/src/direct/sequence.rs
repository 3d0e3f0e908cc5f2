//! The launcher's side of one run or epoch of `direct`: a census, and then its passes.
//!
//! Like a role, it is straight-line `async` code that does no I/O. A launch, tracking and the
//! simulator differ only in the [`Carrier`] that takes the orders to the agents.

use blindfix_network::{Fit, Next, Snooping, Statistics};

use super::checked_network::CheckedNetwork;
use super::coordinator::{Coordinator, ValidCensus};
use crate::census::Holdings;
use crate::fault::Fault;

/// Takes a coordinator's orders to the agents, and brings back their answers.
pub trait Carrier {
    /// Why it could not, or why the sequence cannot go on.
    type Error: From<Fault>;

    /// It outlasts the sequence, since keys serve many epochs.
    fn coordinator(&mut self) -> &mut Coordinator;

    /// Delivers [`Coordinator::freeze`] to each agent that can be reached.
    fn freeze(&mut self) -> impl Future<Output = Result<Frozen, Self::Error>>;

    /// Sees the census before any pass, and may refuse to go on with it.
    fn approve(&mut self, _census: &ValidCensus) -> Result<(), Self::Error> {
        Ok(())
    }

    /// Delivers [`Coordinator::pass`] to each agent of `census`, and waits until all have done it.
    fn pass(&mut self, census: &ValidCensus) -> impl Future<Output = Result<(), Self::Error>>;

    /// What `agent` disclosed of its check in the latest pass.
    fn disclosed(&self, agent: usize) -> Option<Statistics>;
}

/// The answers to the order to freeze.
pub struct Frozen {
    /// For each agent that gave them, its well-formed entries.
    pub holdings: Vec<Option<Holdings>>,
    /// The edges whose links are known to be down, in rising order.
    pub down_links: Vec<usize>,
}

/// What the sequence knows at its end. The estimates are in the agents' answers to the last pass.
pub struct Conclusion {
    /// The census, before anything was rejected.
    pub census: ValidCensus,
    /// The edges that the last pass did without.
    pub unused_edges: Vec<usize>,
    /// The verdict, if the run checks its readings.
    pub fit: Option<Fit>,
}

/// Takes a census and sums its shares: once, or again and again while blunders are sought.
pub async fn coordinate<C: Carrier>(
    carrier: &mut C,
    reject_blunders: bool,
) -> Result<Conclusion, C::Error> {
    let frozen = carrier.freeze().await?;
    let coordinator = carrier.coordinator();
    let census = coordinator.take_census(frozen.holdings, &frozen.down_links);
    let census = coordinator.validate(census)?;
    carrier.approve(&census)?;

    let (last, fit) = match CheckedNetwork::of(&census)? {
        Some(network) => {
            let (last, fit) = check(carrier, &census, &network, reject_blunders).await?;
            (last, Some(fit))
        }
        None => {
            carrier.pass(&census).await?;
            (census.clone(), None)
        }
    };
    Ok(Conclusion {
        census,
        unused_edges: last.unused_edges(),
        fit,
    })
}

/// Passes are provisional until no more is to be rejected, so that owners get one estimate.
/// Returns the census of the last.
async fn check<C: Carrier>(
    carrier: &mut C,
    first: &ValidCensus,
    network: &CheckedNetwork,
    reject_blunders: bool,
) -> Result<(ValidCensus, Fit), C::Error> {
    let mut snooping = Snooping::new(network.topology(), reject_blunders);
    let mut current = first.clone();
    current.provisional = reject_blunders;
    let fit = loop {
        carrier.pass(&current).await?;
        let statistics = network.gather(&current, |agent| carrier.disclosed(agent))?;
        let subjects = match snooping.next(statistics) {
            Next::RunWithout(subjects) => subjects,
            Next::Done(fit) => break network.renumbered(fit),
        };
        let census = network.without(first.census(), subjects);
        current = carrier.coordinator().validate(census)?;
        // A rejection that splits a part could leave agents without a result, and their
        // readings' absence would seem to confirm it. Then suspects are only named.
        if current.members().len() < network.topology().agents() {
            (snooping, current) = (Snooping::new(network.topology(), false), first.clone());
        }
        current.provisional = true;
    };
    if std::mem::take(&mut current.provisional) {
        carrier.pass(&current).await?;
    }
    Ok((current, fit))
}

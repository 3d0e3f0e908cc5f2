//! Drives the blindfix state machines in one process, encrypted or on plain integers.

mod floating;
mod hub;
mod identities;
mod reset_noise;
mod simulator;
mod study;
mod trace;

use blindfix_network::Network;
use blindfix_paillier::{PublicKey, SecretKey};
use blindfix_protocol::hub::EpochRecord;
use blindfix_protocol::{HubPlan, Outcome, Plan};

pub use floating::floating_point_run;
pub use hub::{run_areas, run_hub};
pub use reset_noise::{ResetNoise, Spread};
pub use simulator::{Envelope, Error, Medium, Simulator};
pub use study::{Study, study};
pub use trace::{Point, deviations, trace};

/// Runs `plan` with a real key, on every core. `progress` is told the steps taken so far.
pub fn encrypted(
    network: &Network,
    plan: &Plan,
    progress: impl FnMut(u32),
) -> Result<Outcome, Error> {
    let size = plan.key_size();
    let key = Box::new(move || SecretKey::generate(size).into());
    Simulator::<PublicKey>::with_key(network, plan, key, rand::make_rng())?
        .on_every_core()
        .run(progress)
}

/// Runs `plan` on the integers that the ciphertexts would hold. The result is reproducible.
pub fn plain(network: &Network, plan: &Plan, progress: impl FnMut(u32)) -> Result<Outcome, Error> {
    Simulator::plain(network, plan)?.run(progress)
}

/// Runs a trial of `hub` on the rows of `network`.
pub fn hub(network: &Network, plan: &HubPlan) -> Result<EpochRecord, Error> {
    let deal = plan.deal(network.problem()?)?;
    Ok(deal.complete(run_hub(&plan.terms, plan.names(), deal.batches())?)?)
}
